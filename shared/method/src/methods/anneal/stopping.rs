//! The four tests of convergence in Alcolea (1999), made whenever the best point has improved.

use nalgebra::DVector;

use crate::methods::options::{Options, POSITIVE};
use crate::oracle::{Exhausted, Oracle};
use crate::{Score, sum_of_squares};

/// Each is off unless it is given, since any local minimum passes them.
#[derive(Debug)]
pub(super) struct Tests {
    gradient: Option<f64>,
    relative_gradient: Option<f64>,
    objective: Option<f64>,
    step: Option<f64>,
}

pub(super) struct Watch<'a> {
    tests: &'a Tests,
    difference_step: f64,
    last: Option<(Vec<f64>, Score)>,
    first_gradient: Option<f64>,
}

impl Tests {
    pub(super) fn new(options: &mut Options) -> Tests {
        Tests {
            gradient: options.number("gradient_tolerance", POSITIVE).given(),
            relative_gradient: options.number("relative_gradient_tolerance", POSITIVE).given(),
            objective: options.number("objective_tolerance", POSITIVE).given(),
            step: options.number("step_tolerance", POSITIVE).given(),
        }
    }

    pub(super) async fn begin(
        &self,
        oracle: &mut Oracle,
        first: &[f64],
        difference_step: f64,
    ) -> Result<Watch<'_>, Exhausted> {
        let mut watch = Watch { tests: self, difference_step, last: None, first_gradient: None };
        watch.first_gradient = watch.gradient(oracle, first).await?;
        watch.last.clone_from(&oracle.record.best);
        Ok(watch)
    }
}

impl Watch<'_> {
    /// Whether the best point has changed since the last call, and passes some test.
    pub(super) async fn is_met(&mut self, oracle: &mut Oracle) -> Result<bool, Exhausted> {
        let best = oracle.record.best.clone();
        let Some((point, score)) = best.filter(|best| Some(best) != self.last.as_ref()) else {
            return Ok(false);
        };
        let passes = |tolerance: Option<f64>, value: f64, scale: f64| {
            score.violation == 0.0 && tolerance.is_some_and(|tolerance| value <= tolerance * scale)
        };
        let has_settled = self.last.as_ref().is_some_and(|(before, earlier)| {
            let step: Vec<f64> = point.iter().zip(before).map(|(now, before)| now - before).collect();
            passes(self.tests.objective, (earlier.objective - score.objective).abs(), earlier.objective.abs())
                || passes(self.tests.step, sum_of_squares(&step).sqrt(), sum_of_squares(before).sqrt())
        });
        let is_level = self.gradient(oracle, &point).await?.is_some_and(|gradient| {
            passes(self.tests.gradient, gradient, 1.0)
                || passes(
                    self.tests.relative_gradient,
                    gradient,
                    *self.first_gradient.get_or_insert(gradient),
                )
        });
        self.last = Some((point, score));
        Ok(has_settled || is_level)
    }

    /// Its length, leaving out what presses against a bound. `None` if no test needs it.
    async fn gradient(&self, oracle: &mut Oracle, point: &[f64]) -> Result<Option<f64>, Exhausted> {
        if self.tests.gradient.or(self.tests.relative_gradient).is_none() {
            return Ok(None);
        }
        let Some((terms, _)) = oracle.terms(point).await? else { return Ok(None) };
        let Some(jacobian) = oracle.jacobian(point, &terms, self.difference_step).await? else {
            return Ok(None);
        };
        let gradient = jacobian.tr_mul(&DVector::from_vec(oracle.problem.form.slopes(&terms)));
        let free = (gradient.iter().zip(point).zip(&oracle.axes))
            .filter(|&((&slope, &x), axis)| if slope > 0.0 { x > axis.low } else { x < axis.high });
        Ok(Some(free.map(|((slope, _), _)| slope * slope).sum::<f64>().sqrt()))
    }
}
