//! `bfgs`, `newton` and `gradient`: one line-search descent, with three ideas of the curvature.
//!
//! Other methods minimise functions of their own by giving a [`Smooth`] to [`Descent::minimize`].

mod curvature;
mod descent;
mod line_search;
mod smooth;
#[cfg(test)]
mod tests;

pub(super) use curvature::Rule;
pub(super) use descent::Descent;
use nalgebra::DVector;
pub(super) use smooth::Smooth;

use super::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use super::options::{FRACTION, Options, RELATIVE_STEP};
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Minimization, Refusal, Stop};

#[derive(Debug)]
pub(super) struct LineSearchMethod {
    descent: Descent,
    difference_step: f64,
}

/// The study's own objective.
struct Objective<'a> {
    oracle: &'a mut Oracle,
    difference_step: f64,
}

impl LineSearchMethod {
    pub(super) fn bfgs(options: &mut Options) -> Self {
        let memory = options.count("memory", 1..=1000).given();
        Self::new(Rule::Bfgs { memory }, options)
    }

    pub(super) fn new(rule: Rule, options: &mut Options) -> Self {
        let descent = Descent {
            rule,
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(Descent::BFGS.iterations),
            tolerance: options.number("tolerance", FRACTION).or(Descent::BFGS.tolerance),
        };
        let difference_step = options.number("difference_step", RELATIVE_STEP).or(DIFFERENCE_STEP);
        LineSearchMethod { descent, difference_step }
    }

    async fn minimize(&self, oracle: &mut Oracle, point: Vec<f64>) -> Result<Stop, Exhausted> {
        let axes = oracle.axes.clone();
        let mut objective = Objective { oracle, difference_step: self.difference_step };
        let (stop, end) = self.descent.minimize(&mut objective, &axes, point).await?;
        // The last steps are judged by their slopes, so rounding may have ranked an earlier point first.
        if let (Some(end), Some((best, lowest))) = (end, &oracle.record.best)
            && *best != end.point
            && end.value <= lowest.objective + 4.0 * end.rounding()
        {
            oracle.record.set_best(&end.point, oracle.problem.form.score(&end.terms));
        }
        Ok(stop)
    }
}

impl Smooth for Objective<'_> {
    async fn value(&mut self, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, Exhausted> {
        Ok(self.oracle.terms(point).await?.map(|(terms, score)| (score.objective, terms)))
    }

    async fn gradient(&mut self, point: &[f64], terms: &[f64]) -> Result<Option<DVector<f64>>, Exhausted> {
        if let Some(gradient) = self.oracle.cheap_gradient(point).await? {
            return Ok(Some(DVector::from_vec(gradient)));
        }
        let slopes = DVector::from_vec(self.oracle.problem.form.slopes(terms));
        let jacobian = self.oracle.jacobian(point, terms, self.difference_step).await?;
        Ok(jacobian.map(|jacobian| jacobian.tr_mul(&slopes)))
    }

    fn note_step(&mut self) {
        self.oracle.record.iterations += 1;
    }
}

impl Algorithm for LineSearchMethod {
    fn role(&self) -> Role {
        Role::Local
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        let name = match self.descent.rule {
            Rule::Bfgs { .. } => "bfgs",
            Rule::Newton => "newton",
            Rule::Steepest => "gradient",
        };
        if !problem.form.equalities().is_empty() {
            let reason = format!("`{name}` honours bounds, but not constraints");
            return Some((reason, "use `auto` or `augmented-lagrangian`".into()));
        }
        (self.descent.rule == Rule::Newton && problem.variables.len() > curvature::LARGEST_HESSIAN).then(
            || {
                let most = curvature::LARGEST_HESSIAN;
                (
                    format!("`newton` holds a full Hessian, and takes at most {most} parameters"),
                    "use `bfgs`".into(),
                )
            },
        )
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage.point))
    }
}
