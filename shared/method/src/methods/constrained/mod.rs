//! Local methods that honour constraints, and what they share.

mod augmented_lagrangian;
mod chart;
mod curvature;
mod gauge;
mod multipliers;
mod newton_cg;
mod program;
mod projected_gradient;
mod projection;
mod proximal;
#[cfg(test)]
mod tests;

pub(super) use augmented_lagrangian::AugmentedLagrangian;
pub(super) use projected_gradient::ProjectedGradient;
pub(super) use proximal::Proximal;

use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Affine, FEASIBILITY_TOLERANCE, Form, Problem, Refusal, Score};

/// Differences hold two points for each variable at once. With more, they stand in for no exact Jacobian.
const MOST_DIFFERENCED: usize = 2000;
/// Armijo's rule accepts this share of the gain that the slope promises.
const SUFFICIENT_GAIN: f64 = 1e-4;
/// A change in an objective below this share of it may be rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
const MOST_HALVINGS: usize = 60;

/// Holds where `excess` is zero, or for an inequality at most zero.
#[derive(Clone, Debug)]
struct Row {
    excess: Affine,
    is_equality: bool,
}

/// An inequality can only push.
fn admissible(multiplier: f64, is_equality: bool) -> f64 {
    if is_equality { multiplier } else { multiplier.max(0.0) }
}

fn equalities(problem: &Problem) -> &[bool] {
    if let Form::Scalar { is_equality } = &problem.form { is_equality } else { &[] }
}

/// The constraints in search coordinates, for a method that needs them linear.
fn linear_rows(problem: &Problem, method: &str) -> Result<Vec<Row>, Refusal> {
    let row = |(index, &is_equality): (usize, &bool)| {
        let number = index + 1;
        let known = problem.quadratics.get(number).and_then(|term| term.as_ref()?.as_affine());
        let excess = known.ok_or_else(|| {
            let needs = "needs constraints that are linear in the parameters";
            (format!("`{method}` {needs}, and constraint {number} is not"), use_the_general_method())
        })?;
        if excess.weights.iter().any(|&(variable, _)| problem.variables[variable].log) {
            let message =
                format!("`{method}` cannot keep constraint {number}, which has a log-scale parameter");
            return Err((message, format!("remove its `scale`, or {}", use_the_general_method())));
        }
        Ok(Row { excess: excess.clone(), is_equality })
    };
    equalities(problem).iter().enumerate().map(row).collect()
}

fn use_the_general_method() -> String {
    "use `augmented-lagrangian`".to_owned()
}

/// A point in search coordinates, with what the model said of it.
struct Visit {
    point: Vec<f64>,
    terms: Vec<f64>,
    score: Score,
}

impl Visit {
    async fn to(oracle: &mut Oracle, point: Vec<f64>) -> Result<Option<Visit>, Exhausted> {
        Ok(oracle.terms(&point).await?.map(|(terms, score)| Visit { point, terms, score }))
    }

    /// The gradients of the objective and of the first `constraints` constraints.
    async fn gradients(
        &self,
        oracle: &mut Oracle,
        constraints: usize,
    ) -> Result<Option<(Vec<f64>, Vec<Affine>)>, Exhausted> {
        let problem = oracle.problem.clone();
        if let Some(known) =
            problem.quadratics.get(..=constraints).filter(|all| all.iter().all(Option::is_some))
        {
            let natural = oracle.natural(&self.point);
            let slope = |index: usize| oracle.axes[index].slope(self.point[index]);
            let mut gradients = known.iter().flatten().map(|term| {
                (0..).zip(term.gradient(&natural)).map(|(index, entry)| entry * slope(index)).collect()
            });
            let objective = gradients.next().unwrap_or_default();
            return Ok(Some((objective, gradients.map(|each| Affine::dense(0.0, each)).collect())));
        }
        let jacobian = if problem.exact_jacobian && self.point.len() > MOST_DIFFERENCED {
            oracle.exact_jacobian(&self.point, self.terms.len()).await?
        } else {
            oracle.jacobian(&self.point, &self.terms, DIFFERENCE_STEP).await?
        };
        let Some(jacobian) = jacobian else { return Ok(None) };
        let slopes = problem.form.slopes(&self.terms);
        let objective: Vec<f64> =
            jacobian.as_slice().chunks(slopes.len()).map(|column| dot(column, &slopes)).collect();
        let rows = (1..=constraints).map(|row| Affine::dense(0.0, jacobian.row(row).iter().copied()));
        Ok(objective.iter().all(|entry| entry.is_finite()).then(|| (objective, rows.collect())))
    }

    /// Makes this the best point, unless another is better by more than it could gain from rounding, or
    /// from breaking constraints with these multipliers within their tolerance.
    fn settle(&self, oracle: &mut Oracle, multipliers: &[f64]) {
        let price: f64 = multipliers.iter().map(|multiplier| multiplier.abs()).sum();
        let rounding = ROUNDING * self.score.objective.abs() * (self.point.len() as f64).sqrt();
        let lowest = self.score.objective - 2.0 * FEASIBILITY_TOLERANCE * price - 4.0 * rounding;
        let is_as_good = oracle.record.best.as_ref().is_some_and(|(_, best)| best.objective >= lowest);
        if self.score.violation == 0.0 && is_as_good {
            oracle.record.set_best(&self.point, self.score);
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn add_multiple(sum: &mut [f64], multiple: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += multiple * term;
    }
}

/// The greatest size. Unlike `max`, it takes NaN for infinite, so that no test of convergence passes on one.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(most) })
}
