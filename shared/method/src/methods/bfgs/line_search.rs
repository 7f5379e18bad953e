//! A search for Wolfe's conditions, along a line that bends where it meets a bound.

use nalgebra::DVector;

use super::smooth::{Iterate, Smooth, finite_value};
use crate::oracle::{Axis, Exhausted};

/// A step must gain this share of what the first slope promises, and leave at most that of the slope.
const SUFFICIENT_GAIN: f64 = 1e-4;
const REMAINING_SLOPE: f64 = 0.9;
const EXPANSION: f64 = 4.0;
const MAX_TRIALS: usize = 60;
/// Once some step has gained, a flatter slope is worth only so many more refusals.
const MAX_REFINEMENTS: usize = 4;

pub(super) struct Line<'a> {
    pub(super) from: &'a Iterate,
    pub(super) direction: &'a DVector<f64>,
    pub(super) axes: &'a [Axis],
}

pub(super) struct Searched {
    pub(super) next: Option<Iterate>,
    /// Where a parabola through the first trial that was too long has its minimum, in lengths of the direction.
    pub(super) vertex: Option<f64>,
}

impl Line<'_> {
    /// Gives up when `is_negligible` holds of a step and the gain that it promises.
    pub(super) async fn search(
        &self,
        function: &mut impl Smooth,
        is_negligible: impl Fn(&DVector<f64>, f64) -> bool,
    ) -> Result<Searched, Exhausted> {
        let from = self.from;
        let first_slope = self.slope(from);
        let mut found = Searched { next: None, vertex: None };
        let (mut short, mut long, mut length, mut refinements) = (0.0, f64::INFINITY, 1.0, 0);
        for _ in 0..MAX_TRIALS {
            let point = self.point(length);
            let step = from.step_to(&point);
            let base = found.next.as_ref().unwrap_or(from);
            if point == base.point || is_negligible(&step, -first_slope * length) {
                break;
            }
            let (base_value, base_slope) = (base.value, self.slope(base));
            let promised = (-from.gradient.dot(&step)).max(0.0);
            let evaluated = finite_value(function, &point).await?;
            let value = evaluated.as_ref().map(|(value, _)| *value);
            let has_gained =
                value.is_some_and(|value| value < base_value.min(from.value - SUFFICIENT_GAIN * promised));
            // Where rounding hides the gain, the slope still shows it (Hager and Zhang 2005).
            let is_hidden = promised <= from.rounding()
                && value.is_some_and(|value| value <= from.value + from.rounding());
            let trial = match evaluated {
                Some(evaluated) if has_gained || is_hidden => {
                    Iterate::differentiate(function, point, evaluated).await?
                }
                _ => None,
            };
            match trial.filter(|trial| has_gained || self.slope(trial) <= -REMAINING_SLOPE * first_slope) {
                Some(trial) => {
                    let is_flatter = self.slope(&trial) >= REMAINING_SLOPE * first_slope;
                    found.next = Some(trial);
                    if is_flatter {
                        break;
                    }
                    short = length;
                    length = if long.is_finite() { (short + long) / 2.0 } else { EXPANSION * short };
                }
                None => {
                    long = length;
                    let fall = -base_slope * (long - short);
                    let vertex = value.map(|value| 0.5 * fall / (value - base_value + fall));
                    let vertex = vertex.filter(|&share| share >= 0.0);
                    found.vertex = found.vertex.or(vertex.map(|share| short + share * (long - short)));
                    length = short + vertex.unwrap_or(0.25).clamp(0.05, 0.5) * (long - short);
                    refinements += usize::from(found.next.is_some());
                    if refinements == MAX_REFINEMENTS {
                        break;
                    }
                }
            }
        }
        Ok(found)
    }

    fn point(&self, length: f64) -> Vec<f64> {
        let moves = self.from.point.iter().zip(self.direction.iter()).zip(self.axes);
        moves.map(|((x, change), axis)| axis.clamp(x + length * change)).collect()
    }

    /// Onwards from `at`, where a coordinate that has met its bound moves no further.
    fn slope(&self, at: &Iterate) -> f64 {
        let moving = (0..self.axes.len()).filter(|&index| {
            let axis = &self.axes[index];
            at.point[index] != if self.direction[index] < 0.0 { axis.low } else { axis.high }
        });
        moving.map(|index| at.gradient[index] * self.direction[index]).sum()
    }
}
