//! How far a point is from stationary, whatever the units of the objective and the variables.

use super::vectors::largest;
use super::visit::Visit;
use crate::Stop;
use crate::oracle::{Axis, Oracle};

/// A search that rounding or the model's noise has stopped has converged if it came this near.
const NEAR_ENOUGH: f64 = 1e-4;
/// Steps that gain nothing visible may still refine the last digits, but only so many in a row.
pub(super) const MOST_IDLE_STEPS: usize = 5;

pub(super) struct Gauge {
    /// For each coordinate, a move that is large.
    pub(super) units: Vec<f64>,
    /// A change of the objective over such a move that is large.
    pub(super) scale: f64,
    first_slope: Option<f64>,
}

impl Gauge {
    pub(super) fn new() -> Gauge {
        Gauge { units: Vec::new(), scale: 1.0, first_slope: None }
    }

    pub(super) fn units_at(axes: &[Axis], point: &[f64]) -> Vec<f64> {
        let unit = |(axis, coordinate): (&Axis, &f64)| {
            let least = axis.extent().clamp(f64::MIN_POSITIVE, 1.0);
            if axis.log { least } else { coordinate.abs().min(axis.high - axis.low).max(least) }
        };
        axes.iter().zip(point).map(unit).collect()
    }

    pub(super) fn move_to(&mut self, axes: &[Axis], here: &Visit, gradient: &[f64]) {
        self.units = Gauge::units_at(axes, &here.point);
        let slope = largest(gradient.iter().zip(&self.units).map(|(entry, unit)| entry * unit));
        // The slope vanishes at a free minimum. The first one stands in, unless it was a cliff's.
        let floor = self.first_slope.get_or_insert(slope).min(here.score.objective.abs().max(1.0));
        self.scale = Some(slope.max(floor)).filter(|&scale| scale > 0.0).unwrap_or(1.0);
    }

    /// The greatest part of `gradient` that no bound holds back.
    pub(super) fn residual(&self, axes: &[Axis], point: &[f64], gradient: &[f64]) -> f64 {
        largest(axes.iter().enumerate().map(|(index, axis)| {
            let (slope, unit) = (gradient[index], self.units[index]);
            let room = if slope > 0.0 { point[index] - axis.low } else { axis.high - point[index] };
            let (pull, room) = (slope.abs() * unit / self.scale, room / unit);
            if room < pull { room } else { pull }
        }))
    }
}

/// For a search that no step helps any more.
pub(super) fn verdict(residual: f64) -> Stop {
    if residual <= NEAR_ENOUGH { Stop::Converged } else { Stop::Stalled }
}

/// Where no search has led, this is more likely a plateau than a minimum.
pub(super) fn is_flat(oracle: &Oracle, here: &Visit, gradient: &[f64]) -> bool {
    oracle.record.iterations == 0
        && here.score.violation == 0.0
        && here.terms.iter().any(|&term| term != 0.0)
        && gradient.iter().all(|&entry| entry == 0.0)
}
