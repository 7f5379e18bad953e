//! The shape of the trust region: how far each coordinate may move for one unit of radius.

use super::Iterate;
use crate::oracle::Axis;

#[derive(Clone, Copy, Debug)]
pub(super) enum Scaling {
    /// A decade, or the largest size the parameter has had. Free of units, like `Diagonal`, but a
    /// parameter that the data hardly feel is not thrown onto a plateau from which it cannot return.
    Relative,
    /// One unit of the coordinate: Levenberg's rule.
    Identity,
    /// The inverse of the longest that the Jacobian's column has been: Moré's form of Marquardt's rule.
    Diagonal,
}

impl Scaling {
    pub(super) const CHOICES: &[(&str, Scaling)] =
        &[("relative", Scaling::Relative), ("identity", Scaling::Identity), ("diagonal", Scaling::Diagonal)];

    pub(super) fn first(self, at: &Iterate, axes: &[Axis]) -> Vec<f64> {
        let scale = |(index, axis): (usize, &Axis)| {
            // The move that alone could change the residuals by their whole length.
            let reach = at.objective().sqrt() / at.linear.lengths[index];
            let reach = if reach.is_normal() { reach } else { 1.0 };
            match self {
                Scaling::Identity => 1.0,
                Scaling::Diagonal => reach,
                Scaling::Relative if axis.log => 1.0,
                Scaling::Relative if at.point[index] == 0.0 => reach.min(axis.extent()),
                Scaling::Relative => at.point[index].abs().min(axis.high - axis.low),
            }
        };
        axes.iter().enumerate().map(scale).collect()
    }

    pub(super) fn update(self, scales: &mut [f64], first_objective: f64, at: &Iterate, axes: &[Axis]) {
        for (index, (scale, axis)) in scales.iter_mut().zip(axes).enumerate() {
            match self {
                Scaling::Diagonal => *scale = scale.min(first_objective.sqrt() / at.linear.lengths[index]),
                Scaling::Relative if !axis.log => {
                    *scale = scale.max(at.point[index].abs().min(axis.high - axis.low));
                }
                _ => {}
            }
        }
    }
}
