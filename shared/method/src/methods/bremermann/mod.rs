//! Bremermann's method: along a random line, jump to the minimum of the quartic through five values.

mod quartic;
#[cfg(test)]
mod tests;

use super::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use super::options::{FRACTION, Options, POSITIVE};
use super::population::{random_point, settled};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Minimization, Refusal, Stop, Stream};

const OFFSETS: [f64; 4] = [-2.0, -1.0, 1.0, 2.0];
/// The range of a spacing that adapts. It begins at the widest.
const WIDEST: f64 = 0.1;
const NARROWEST: f64 = 1e-9;

#[derive(Debug)]
pub(super) struct Bremermann {
    /// The spacing of the five points. By default it follows the length of the moves.
    step: Option<f64>,
    iterations: usize,
    patience: Option<usize>,
    tolerance: f64,
}

impl Bremermann {
    pub(super) fn new(options: &mut Options) -> Self {
        Bremermann {
            step: options.number("step", POSITIVE).given(),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(10_000),
            patience: options.count("patience", 1..=MAX_ITERATIONS).given(),
            tolerance: options.number("tolerance", FRACTION).or(1e-8),
        }
    }

    async fn minimize(&self, oracle: &mut Oracle, stage: Stage) -> Result<Stop, Exhausted> {
        let Stage { mut point, mut stream } = stage;
        let mut value = objectives(oracle, std::slice::from_ref(&point)).await?[0];
        let mut spacing = self.step.unwrap_or(WIDEST);
        let patience = self.patience.unwrap_or(50 + 10 * point.len());
        let (mut mark, mut idle, mut has_seen_a_difference) = (value, 0, false);
        for _ in 0..self.iterations {
            oracle.record.iterations += 1;
            if value.is_infinite() && idle > 0 {
                // There is nothing to interpolate around a point that fails.
                point = random_point(&oracle.axes, &mut stream);
                value = objectives(oracle, std::slice::from_ref(&point)).await?[0];
            }
            let direction = direction(&point, &oracle.axes, &mut stream);
            let along = |offset: f64, axes: &[Axis]| -> Vec<f64> {
                let moved = point.iter().zip(&direction).map(|(x, slope)| x + offset * spacing * slope);
                moved.zip(axes).map(|(x, axis)| axis.clamp(x)).collect()
            };
            let values = objectives(oracle, &OFFSETS.map(|offset| along(offset, &oracle.axes))).await?;
            let mut tried: Vec<(f64, f64)> = OFFSETS.into_iter().zip(values.iter().copied()).collect();
            if let Some(offset) = quartic::lowest_minimum([values[0], values[1], value, values[2], values[3]])
            {
                tried.push((offset, objectives(oracle, &[along(offset, &oracle.axes)]).await?[0]));
            }
            has_seen_a_difference |= tried.iter().any(|&(_, found)| found.is_finite() && found != value);

            let best =
                tried.into_iter().filter(|&(_, found)| found < value).min_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((offset, found)) = best {
                (point, value) = (along(offset, &oracle.axes), found);
            }
            if self.step.is_none() && value.is_finite() {
                spacing *= best.map_or(0.5, |(offset, _)| (2.0 * offset.abs()).sqrt().max(0.5));
                spacing = if spacing < NARROWEST { WIDEST } else { spacing.min(WIDEST) };
            }
            let has_gained = mark - value > self.tolerance * value.abs();
            (mark, idle) = if has_gained { (value, 0) } else { (mark, idle + 1) };
            if idle >= patience {
                return Ok(settled(oracle, has_seen_a_difference));
            }
        }
        Ok(Stop::MaxIterations)
    }
}

/// Infinite for a point that fails.
async fn objectives(oracle: &mut Oracle, points: &[Vec<f64>]) -> Result<Vec<f64>, Exhausted> {
    let scores = oracle.scores(points).await?;
    Ok(scores.into_iter().map(|score| score.map_or(f64::INFINITY, |score| score.objective)).collect())
}

/// Normal, and for half of the lines in units of each value's own size, which the bounds may say little
/// about. A bound puts a kink in any line that crosses it, so half run along the bounds that the point is on.
fn direction(point: &[f64], axes: &[Axis], stream: &mut Stream) -> Vec<f64> {
    let [is_relative, keeps_to_bounds] = [(); 2].map(|()| stream.uniform() < 0.5);
    let components = point.iter().zip(axes).map(|(&x, axis)| {
        let wide = if axis.is_bounded() { axis.extent() } else { axis.magnitude(x) };
        let unit = if is_relative && !axis.log { wide.min(x.abs()) } else { wide };
        if keeps_to_bounds && (x == axis.low || x == axis.high) { 0.0 } else { unit * stream.normal() }
    });
    components.collect()
}

impl Algorithm for Bremermann {
    fn role(&self) -> Role {
        Role::Global
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        (!problem.form.equalities().is_empty()).then(|| {
            let reason = "`bremermann` cannot honour constraints other than bounds";
            (reason.into(), "use `auto`, `augmented-lagrangian` or `cma-es`".into())
        })
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage))
    }
}
