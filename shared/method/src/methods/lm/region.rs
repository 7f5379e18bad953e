//! The trust region: how far each coordinate may move.

use nalgebra::DVector;

use super::{GOOD, Iterate};
use crate::oracle::Axis;

/// A step that gains less than this share of its prediction narrows the region.
pub(super) const FAIR: f64 = 0.25;
/// Below 1, so that a first step cannot zero a factor and with it the effect of other parameters.
const FIRST_RADIUS: f64 = 0.5;
/// A coordinate that is set in closed form cannot be led astray, so it may move this many times as far.
const MULTIPLIER_FREEDOM: f64 = 10.0;

/// What one unit of radius is along each coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scaling {
    /// A decade, or the parameter's own size. Free of units, like `Diagonal`, but a parameter that
    /// the data hardly feel is not thrown onto a plateau from which it cannot return.
    Relative,
    /// One unit of the coordinate: Levenberg's rule.
    Identity,
    /// The inverse of the longest that the Jacobian's column has been: Moré's form of Marquardt's rule.
    Diagonal,
}

impl Scaling {
    pub(super) const CHOICES: &[(&str, Scaling)] =
        &[("relative", Scaling::Relative), ("identity", Scaling::Identity), ("diagonal", Scaling::Diagonal)];

    /// What to try when stuck. A parameter's size can mislead, as with a start of 1e-30.
    pub(super) fn fallbacks(self) -> impl Iterator<Item = Scaling> {
        [Scaling::Identity, Scaling::Diagonal].into_iter().filter(move |_| self == Scaling::Relative)
    }
}

pub(super) struct TrustRegion {
    pub(super) scales: Vec<f64>,
    pub(super) radius: f64,
    /// Where the search for the next step's damping begins.
    pub(super) damping_hint: f64,
    scaling: Scaling,
    first_objective: f64,
    /// The largest that each coordinate has been, within the width of its bounds.
    sizes: Vec<f64>,
    /// The coordinates that each trial sets in closed form.
    multipliers: Vec<usize>,
}

impl TrustRegion {
    pub(super) fn new(scaling: Scaling, at: &Iterate, axes: &[Axis], multipliers: &[usize]) -> TrustRegion {
        let size_of_zero = |(axis, &x): (&Axis, &f64)| if x == 0.0 { axis.extent() } else { 0.0 };
        let mut region = TrustRegion {
            scales: vec![f64::MAX; axes.len()],
            radius: FIRST_RADIUS,
            damping_hint: 0.1,
            scaling,
            multipliers: multipliers.to_vec(),
            first_objective: at.size,
            sizes: axes.iter().zip(&at.point).map(size_of_zero).collect(),
        };
        region.reshape(at, axes);
        region
    }

    pub(super) fn reshape(&mut self, at: &Iterate, axes: &[Axis]) {
        for (index, axis) in axes.iter().enumerate() {
            let size = at.point[index].abs().min(axis.high - axis.low);
            self.sizes[index] = self.sizes[index].max(size);
            // The move that alone could change the residuals by their whole length.
            let reach = |objective: f64| objective.sqrt() / at.linear.lengths[index];
            self.scales[index] = match self.scaling {
                Scaling::Identity => 1.0,
                Scaling::Diagonal => self.scales[index].min(reach(self.first_objective)),
                Scaling::Relative if axis.log => 1.0,
                // Near zero its size says nothing, and it must be able to change sign.
                Scaling::Relative => size.max(reach(at.size).min(self.sizes[index])),
            };
        }
        if self.scaling == Scaling::Relative {
            self.multipliers.iter().for_each(|&index| self.scales[index] *= MULTIPLIER_FREEDOM);
        }
    }

    pub(super) fn length(&self, step: &DVector<f64>) -> f64 {
        let scaled = step.iter().zip(&self.scales).map(|(step, scale)| step / scale.max(f64::MIN_POSITIVE));
        scaled.map(|part| part * part).sum::<f64>().sqrt()
    }

    /// After a step that was taken, and gained `share` of its prediction.
    pub(super) fn adapt(&mut self, step: &DVector<f64>, share: f64) {
        if share < FAIR {
            self.shrink(step, 0.5);
        } else if share > GOOD {
            self.radius = self.radius.max(2.0 * self.length(step));
        }
    }

    pub(super) fn shrink(&mut self, step: &DVector<f64>, factor: f64) {
        self.radius = factor * self.radius.min(self.length(step));
    }
}
