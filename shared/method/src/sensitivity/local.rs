//! Derivatives at one point, by differences of the fourth order that stay inside the bounds.
//!
//! The design is the point, then four steps along each parameter.

use std::ops::Range;

use super::LocalSlopes;
use crate::{Distribution, Shape};

/// Long beside a solver's error, which it divides, and short enough that its fourth power is nothing.
const RELATIVE_STEP: f64 = 1e-3;
const STEPS: usize = 4;
/// A derivative is in doubt where its error may be above this share of it...
const RELATIVE_DOUBT: f64 = 0.01;
/// ...unless, over the parameter's whole size, that error is below this share of the response.
const NEGLIGIBLE_DOUBT: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Local {
    point: Vec<f64>,
    axes: Vec<Axis>,
}

#[derive(Clone, Debug)]
struct Axis {
    /// The last two are the nearest on one side.
    values: [f64; STEPS],
    /// The larger of the parameter's value and its range.
    size: f64,
}

impl Axis {
    fn new(distribution: &Distribution, value: f64) -> Axis {
        let (min, max) = (distribution.variable.min, distribution.variable.max);
        let sd = match distribution.shape {
            Shape::Normal(normal) if !distribution.variable.log => Some(normal.sd),
            _ => None,
        };
        let range = Some(max - min).filter(|range| range.is_finite()).into_iter().chain(sd).reduce(f64::min);
        let own = if value == 0.0 { range.unwrap_or(1.0) } else { value.abs() };
        let step = RELATIVE_STEP * own.min(range.unwrap_or(own));
        let multiples = if value - 2.0 * step < min {
            [4.0, 3.0, 2.0, 1.0]
        } else if value + 2.0 * step > max {
            [-4.0, -3.0, -2.0, -1.0]
        } else {
            [-2.0, -1.0, 2.0, 1.0]
        };
        Axis {
            values: multiples.map(|multiple| (value + multiple * step).clamp(min, max)),
            size: own.max(range.unwrap_or(own)),
        }
    }
}

impl Local {
    pub fn new(distributions: &[Distribution], point: Vec<f64>) -> Local {
        let axes = distributions.iter().zip(&point).map(|(each, &value)| Axis::new(each, value)).collect();
        Local { point, axes }
    }

    pub fn point(&self) -> &[f64] {
        &self.point
    }

    pub(super) fn point_count(&self) -> usize {
        1 + STEPS * self.point.len()
    }

    pub(super) fn append_points(&self, wanted: Range<usize>, values: &mut Vec<f64>) {
        for position in wanted {
            let start = values.len();
            values.extend(&self.point);
            if let Some(step) = position.checked_sub(1) {
                values[start + step / STEPS] = self.axes[step / STEPS].values[step % STEPS];
            }
        }
    }

    /// From one response at each point of the design, NaN where it failed. Also gives the parameters whose
    /// derivative is missing or in doubt. `None` where the point itself failed.
    pub fn slopes(&self, responses: &[f64]) -> Option<(LocalSlopes, Vec<usize>)> {
        let value = Some(responses[0]).filter(|value| value.is_finite())?;
        let mut slopes = LocalSlopes { value, derivatives: Vec::new(), elasticities: Vec::new() };
        let mut doubtful = Vec::new();
        for (parameter, (axis, responses)) in self.axes.iter().zip(responses[1..].chunks(STEPS)).enumerate() {
            let centre = self.point[parameter];
            let steps: Vec<(f64, f64)> = (axis.values.iter().zip(responses))
                .filter(|(_, response)| response.is_finite())
                .map(|(stepped, response)| (stepped - centre, response - value))
                .collect();
            let derivative = (steps.len() >= 2).then(|| slope(&steps)).filter(|slope| slope.is_finite());
            let is_sure = derivative.is_some_and(|derivative| {
                // A rougher slope from one side differs at a kink or a jump, and where noise swamps the steps.
                let error = (derivative - slope(&steps[steps.len() / 2..])).abs();
                let largest = steps.iter().map(|(_, rise)| rise.abs()).fold(value.abs(), f64::max);
                error <= RELATIVE_DOUBT * derivative.abs() || error * axis.size <= NEGLIGIBLE_DOUBT * largest
            });
            doubtful.extend((!is_sure).then_some(parameter));
            // Adding zero turns -0 into 0.
            let elasticity = derivative.map(|derivative| derivative * centre / value + 0.0);
            slopes.derivatives.push(derivative);
            slopes.elasticities.push(elasticity.filter(|elasticity| elasticity.is_finite()));
        }
        Some((slopes, doubtful))
    }
}

/// At the origin, of the polynomial through it and each `(run, rise)`: the secants, extrapolated to no run.
fn slope(steps: &[(f64, f64)]) -> f64 {
    let term = |(index, &(run, rise)): (usize, &(f64, f64))| {
        let others = steps.iter().enumerate().filter(|(other, _)| *other != index);
        others.fold(rise / run, |term, (_, &(other, _))| term * (other / (other - run)))
    };
    steps.iter().enumerate().map(term).sum::<f64>() + 0.0
}
