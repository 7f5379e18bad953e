//! `anneal-lm` (Alcolea 1999): each random step is followed by `lm` before Metropolis's rule judges it.

use std::f64::consts::LN_2;

use super::cooling::{Cooling, USUAL_COOLING};
use super::metropolis;
use super::perturbation::{Perturbation, Shape, fold};
use super::stopping::Tests;
use crate::methods::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use crate::methods::lm::{LevenbergMarquardt, needs_data};
use crate::methods::options::{FRACTION, Options};
use crate::methods::population::random_point;
use crate::oracle::{Exhausted, Oracle};
use crate::{Minimization, Refusal, Stop};

/// One part in so many of a budget is kept for the last fit.
const LAST_FIT_PARTS: u64 = 10;

#[derive(Debug)]
pub(in crate::methods) struct AnnealedLm {
    cooling: Cooling,
    perturbation: Perturbation,
    tests: Tests,
    lm: LevenbergMarquardt,
    lm_steps: usize,
    iterations: usize,
    patience: usize,
    tolerance: f64,
}

impl AnnealedLm {
    pub(in crate::methods) fn new(options: &mut Options) -> Self {
        AnnealedLm {
            cooling: Cooling::new(options),
            perturbation: Perturbation::new(Shape::DRAWN, "ellipsoid", options),
            tests: Tests::new(options),
            lm: LevenbergMarquardt::new(&mut options.of_other("lm")),
            lm_steps: options.count("lm_steps", 1..=MAX_ITERATIONS).or(5),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(1000),
            patience: options.count("patience", 1..=MAX_ITERATIONS).or(100),
            tolerance: options.number("tolerance", FRACTION).or(1e-6),
        }
    }

    async fn minimize(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let limit = oracle.limit;
        oracle.limit = limit.map(|limit| limit - oracle.remaining() / LAST_FIT_PARTS);
        let walked = self.walk(oracle, &mut stage).await.unwrap_or(Stop::MaxEvaluations);
        oracle.limit = limit;
        let Some((point, _)) = oracle.record.best.clone() else { return Ok(Stop::Failed) };
        let last_fit = self.lm.capped(self.perturbation.max_step);
        let fitted = last_fit.run(oracle, Stage { point, stream: stage.stream }).await?;
        Ok(if walked == Stop::Converged { fitted } else { walked })
    }

    async fn walk(&self, oracle: &mut Oracle, stage: &mut Stage) -> Result<Stop, Exhausted> {
        let Self { cooling, perturbation, .. } = self;
        let lm = self.lm.capped(perturbation.max_step);
        let interval = cooling.improvements.or(cooling.moves.is_none().then_some(1));
        let planned = self.iterations / cooling.moves.or(interval).unwrap_or(1);
        let mut thermostat = cooling.begin(cooling.rate.unwrap_or(USUAL_COOLING), planned);
        let mut watch = self.tests.begin(oracle, &stage.point, lm.difference_step).await?;
        // The first iteration is not perturbed, so that a good start is not lost.
        let mut current = lm.improve(oracle, stage.point.clone(), self.lm_steps).await?;
        let mut temperature = cooling.temperature;
        let mut factor = None;
        let mut fruitless = 0;
        for done in 1.. {
            if watch.is_met(oracle).await? || fruitless == self.patience {
                return Ok(Stop::Converged);
            }
            if done == self.iterations {
                break;
            }
            let lowest = oracle.record.best.as_ref().map(|(_, score)| score.objective);
            let point = if let Some((from, score)) = &current {
                // At this temperature a doubling of the first fit's squares is taken half the time.
                temperature.get_or_insert(oracle.problem.form.cost_of_doubling(score.objective) / LN_2);
                if factor.as_ref().is_none_or(|(at, _)| at != from) {
                    factor =
                        Some((from.clone(), perturbation.factor(oracle, from, lm.difference_step).await?));
                }
                let factor = factor.as_ref().and_then(|(_, factor)| factor.as_ref());
                let step = perturbation.draw(factor, thermostat.level, &oracle.axes, &mut stage.stream);
                let moves = from.iter().zip(step).zip(&oracle.axes);
                moves.map(|((x, change), axis)| axis.clamp(fold(x + change, axis.low, axis.high))).collect()
            } else {
                random_point(&oracle.axes, &mut stage.stream)
            };
            let candidate = lm.improve(oracle, point, self.lm_steps).await?;
            let heat = temperature.unwrap_or(0.0) * thermostat.level;
            let accepted = candidate.filter(|(_, new)| {
                current.as_ref().is_none_or(|(_, old)| metropolis(*old, *new, heat, &mut stage.stream))
            });
            current = accepted.or_else(|| oracle.record.best.clone());
            let has_improved = oracle.record.best.as_ref().is_some_and(|(_, best)| {
                lowest.is_none_or(|lowest| best.objective < lowest * (1.0 - self.tolerance.copysign(lowest)))
            });
            fruitless = if has_improved { 0 } else { fruitless + 1 };
            if cooling.moves.is_some_and(|moves| done.is_multiple_of(moves)) {
                thermostat.cool();
            } else if has_improved {
                thermostat.improved(interval);
            }
        }
        Ok(Stop::MaxIterations)
    }
}

impl Algorithm for AnnealedLm {
    fn role(&self) -> Role {
        Role::Global
    }

    fn may_run(&self, method: &str) -> bool {
        method == "lm"
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        needs_data("`anneal-lm`", problem)
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage))
    }
}
