//! `augmented-lagrangian`: a quadratic program is solved as it stands, and anything else through a series of them.

use super::gauge::verdict;
use super::multipliers::Multipliers;
use super::program::Program;
use super::rows::linear_rows;
use super::visit::Visit;
use crate::methods::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use crate::methods::options::{Options, POSITIVE};
use crate::oracle::{Exhausted, Oracle};
use crate::{Minimization, Quadratic, Stop};

#[derive(Debug)]
pub(crate) struct AugmentedLagrangian {
    tolerance: f64,
    iterations: usize,
}

impl AugmentedLagrangian {
    pub(in crate::methods) fn new(options: &mut Options) -> Self {
        AugmentedLagrangian {
            tolerance: options.number("tolerance", POSITIVE).or(1e-10),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(2000),
        }
    }

    /// The objective, if it and the bounds and constraints make a quadratic program in search coordinates.
    pub(crate) fn quadratic_objective(problem: &Minimization) -> Option<&Quadratic> {
        let (objective, constraints) = problem.quadratics.split_first()?;
        let is_linear = |term: &Option<Quadratic>| term.as_ref().and_then(Quadratic::as_affine).is_some();
        let suits =
            constraints.iter().all(is_linear) && problem.variables.iter().all(|variable| !variable.log);
        objective.as_ref().filter(|_| suits)
    }

    async fn minimize(&self, oracle: &mut Oracle, point: Vec<f64>) -> Result<Stop, Exhausted> {
        let Some(mut here) = Visit::to(oracle, point).await? else { return Ok(Stop::Failed) };
        let problem = oracle.problem.clone();
        let (Some(objective), Ok(rows)) = (Self::quadratic_objective(&problem), linear_rows(&problem, ""))
        else {
            return Multipliers::minimize(oracle, here, self.tolerance, self.iterations).await;
        };
        let bounds = oracle.axes.iter().map(|axis| (axis.low, axis.high)).collect();
        let mut program = Program::new(objective, rows, bounds, here.point);
        for _ in 0..self.iterations {
            program.advance();
            oracle.record.iterations += 1;
            let Some(next) = Visit::to(oracle, program.point.clone()).await? else {
                return Ok(Stop::Stalled);
            };
            here = next;
            let is_feasible = here.score.violation == 0.0;
            if is_feasible && program.residual <= self.tolerance {
                here.settle(oracle, program.multipliers());
                return Ok(Stop::Converged);
            }
            if program.is_stuck() {
                return Ok(if is_feasible { verdict(program.residual) } else { Stop::Stalled });
            }
        }
        Ok(Stop::MaxIterations)
    }
}

impl Algorithm for AugmentedLagrangian {
    fn role(&self) -> Role {
        Role::Local
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage.point))
    }
}
