//! A point in search coordinates, with what the model said of it.

use super::ROUNDING;
use super::vectors::dot;
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Affine, FEASIBILITY_TOLERANCE, Score};

/// Differences hold two points for each variable at once. With more, they stand in for no exact Jacobian.
const MOST_DIFFERENCED: usize = 2000;

pub(super) struct Visit {
    pub(super) point: Vec<f64>,
    pub(super) terms: Vec<f64>,
    pub(super) score: Score,
}

impl Visit {
    pub(super) async fn to(oracle: &mut Oracle, point: Vec<f64>) -> Result<Option<Visit>, Exhausted> {
        Ok(oracle.terms(&point).await?.map(|(terms, score)| Visit { point, terms, score }))
    }

    /// The gradients of the objective and of the first `constraints` constraints.
    pub(super) async fn gradients(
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
    pub(super) fn settle(&self, oracle: &mut Oracle, multipliers: &[f64]) {
        let price: f64 = multipliers.iter().map(|multiplier| multiplier.abs()).sum();
        let rounding = ROUNDING * self.score.objective.abs() * (self.point.len() as f64).sqrt();
        let lowest = self.score.objective - 2.0 * FEASIBILITY_TOLERANCE * price - 4.0 * rounding;
        let is_as_good = oracle.record.best.as_ref().is_some_and(|(_, best)| best.objective >= lowest);
        if self.score.violation == 0.0 && is_as_good {
            oracle.record.set_best(&self.point, self.score);
        }
    }
}
