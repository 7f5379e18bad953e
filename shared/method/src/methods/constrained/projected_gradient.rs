//! `projected-gradient`, with Armijo's rule along the projection's arc (Bertsekas 1976; Moyano 2016, 3.3).

use super::gauge::{Gauge, MOST_IDLE_STEPS, is_flat, verdict};
use super::projection::project;
use super::rows::{Row, linear_rows, use_the_general_method};
use super::vectors::{add_multiple, difference, dot, largest};
use super::visit::Visit;
use super::{MOST_HALVINGS, ROUNDING, SUFFICIENT_GAIN};
use crate::methods::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use crate::methods::options::{Options, POSITIVE};
use crate::oracle::{Exhausted, Oracle};
use crate::{Minimization, Refusal, Stop};

const NAME: &str = "projected-gradient";
/// How much longer the next trial is where a step met no curvature.
const GROWTH: f64 = 4.0;
/// In the gauge's units, before projection. A longer one would only cancel digits.
const LONGEST_STEP: f64 = 1e6;

#[derive(Debug)]
pub(crate) struct ProjectedGradient {
    /// Each iteration's first trial. Without it, Barzilai and Borwein's.
    step: Option<f64>,
    tolerance: f64,
    iterations: usize,
}

impl ProjectedGradient {
    pub(in crate::methods) fn new(options: &mut Options) -> Self {
        ProjectedGradient {
            step: options.number("step", POSITIVE).given(),
            tolerance: options.number("tolerance", POSITIVE).or(1e-8),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(10_000),
        }
    }

    async fn minimize(&self, oracle: &mut Oracle, mut point: Vec<f64>) -> Result<Stop, Exhausted> {
        let Ok(mut rows) = linear_rows(&oracle.problem, NAME) else { return Ok(Stop::Failed) };
        let budget = rows.pop();
        project(&oracle.axes, budget.as_ref(), &mut point);
        let Some(mut here) = Visit::to(oracle, point).await? else { return Ok(Stop::Failed) };
        let Some((mut gradient, _)) = here.gradients(oracle, 0).await? else { return Ok(Stop::Stalled) };
        if here.score.violation > 0.0 {
            return Ok(Stop::Stalled);
        }
        if is_flat(oracle, &here, &gradient) {
            return Ok(Stop::ZeroJacobian);
        }
        let (mut gauge, mut spectral, mut idle_steps) = (Gauge::new(), None, 0);
        for _ in 0..self.iterations {
            gauge.move_to(&oracle.axes, &here, &gradient);
            let unit_step =
                1.0 / largest(gradient.iter().zip(&gauge.units).map(|(entry, unit)| entry / unit));
            let automatic = spectral.unwrap_or(unit_step).min(LONGEST_STEP * unit_step).min(f64::MAX);
            let arc = Arc { from: &here, gradient: &gradient, budget: budget.as_ref() };
            let step = self.step.unwrap_or(automatic);
            let (trial, multiplier) = arc.at(oracle, step);
            let residual = arc.residual(oracle, &gauge, multiplier);
            let is_over = residual <= self.tolerance || idle_steps >= MOST_IDLE_STEPS;
            let found = if is_over { None } else { arc.search(oracle, step, trial).await? };
            let Some((next, next_gradient, step)) = found else {
                here.settle(oracle, &[multiplier]);
                return Ok(if residual <= self.tolerance { Stop::Converged } else { verdict(residual) });
            };
            oracle.record.iterations += 1;
            let moved = difference(&next.point, &here.point);
            let bend = dot(&moved, &difference(&next_gradient, &gradient));
            spectral = Some(if bend > 0.0 { dot(&moved, &moved) / bend } else { GROWTH * step });
            let has_gained =
                here.score.objective - next.score.objective > ROUNDING * here.score.objective.abs();
            idle_steps = if has_gained { 0 } else { idle_steps + 1 };
            (here, gradient) = (next, next_gradient);
        }
        Ok(Stop::MaxIterations)
    }
}

/// The projections of the steps down a gradient.
struct Arc<'a> {
    from: &'a Visit,
    gradient: &'a [f64],
    budget: Option<&'a Row>,
}

impl Arc<'_> {
    /// The point, and an estimate of the budget's multiplier that is exact at a stationary point.
    fn at(&self, oracle: &Oracle, step: f64) -> (Vec<f64>, f64) {
        let mut point = self.from.point.clone();
        add_multiple(&mut point, -step, self.gradient);
        let taken = project(&oracle.axes, self.budget, &mut point);
        (point, if taken == 0.0 { 0.0 } else { taken / step })
    }

    fn residual(&self, oracle: &Oracle, gauge: &Gauge, multiplier: f64) -> f64 {
        let (mut slope, mut unspent) = (self.gradient.to_vec(), 0.0);
        if let Some(budget) = self.budget.filter(|_| multiplier != 0.0) {
            budget.excess.add_to(multiplier, &mut slope);
            let size: f64 =
                budget.excess.weights.iter().map(|&(at, weight)| weight.abs() * gauge.units[at]).sum();
            unspent = budget.excess.at(&self.from.point) / size;
        }
        largest([gauge.residual(&oracle.axes, &self.from.point, &slope), unspent])
    }

    /// Halves the step until it gains enough. Gives the point, its gradient and that step.
    async fn search(
        &self,
        oracle: &mut Oracle,
        mut step: f64,
        mut trial: Vec<f64>,
    ) -> Result<Option<(Visit, Vec<f64>, f64)>, Exhausted> {
        let objective = self.from.score.objective;
        for _ in 0..MOST_HALVINGS {
            let promise = dot(self.gradient, &difference(&self.from.point, &trial));
            if trial == self.from.point {
                break;
            }
            if let Some(next) = Visit::to(oracle, trial).await?
                && objective - next.score.objective + ROUNDING * objective.abs() >= SUFFICIENT_GAIN * promise
                && let Some((gradient, _)) = next.gradients(oracle, 0).await?
            {
                return Ok(Some((next, gradient, step)));
            }
            step /= 2.0;
            trial = self.at(oracle, step).0;
        }
        Ok(None)
    }
}

impl Algorithm for ProjectedGradient {
    fn role(&self) -> Role {
        Role::Local
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        let count = problem.form.equalities().len();
        let message = format!("`{NAME}` keeps bounds and one linear constraint, and this study has {count}");
        let help = format!("write any bounds as `min` and `max`, or {}", use_the_general_method());
        (count > 1).then_some((message, help))
    }

    fn objection_to_model(&self, problem: &Minimization) -> Option<Refusal> {
        linear_rows(problem, NAME).err()
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage.point))
    }
}
