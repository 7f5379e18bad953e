//! Whether each replicate succeeded.

use std::collections::BTreeMap;

use sinodal_expr::Input;
use sinodal_method::Likelihood;

use super::factorial::{FactorialCell, Robustness, Success};
use super::findings::Replicate;
use crate::findings::OK;

/// Whether a varied key chooses only how to search, and leaves the data and the objective alone.
pub(super) fn chooses_method(key: &str) -> bool {
    matches!(key.split('.').next(), Some("experiment" | "methods"))
}

/// A replicate's objective as methods see it, where lower is better.
pub(super) fn minimised(cell: &FactorialCell, replicate: &Replicate) -> Option<f64> {
    // Reporting only ever flips the sign, so it is its own inverse.
    replicate.usable_objective().map(|objective| cell.study.evaluator.reported(objective))
}

/// The reference of a replicate is the best objective known for its data: at the truth, or found by any
/// replicate, in any cell, that had the same data and objective.
pub(super) fn judge(robustness: &Robustness, replicates: &mut [Vec<Replicate>]) {
    let data_set = |cell: &FactorialCell, position: usize, replicate: &Replicate| {
        let number = replicate.place.map_or(position as u64, |place| place.replicate);
        let factors = robustness.factors.iter().zip(&cell.levels);
        let levels: Vec<usize> =
            factors.filter(|((key, _), _)| !chooses_method(key)).map(|(_, &level)| level).collect();
        let is_noisy = cell.repetition.noise.is_some() || cell.study.evaluator.has_noise();
        (levels, is_noisy.then_some(number))
    };
    let mut references = BTreeMap::new();
    for (cell, replicates) in robustness.cells.iter().zip(&*replicates) {
        for (index, replicate) in replicates.iter().enumerate() {
            let reference: &mut f64 =
                references.entry(data_set(cell, index, replicate)).or_insert(f64::INFINITY);
            *reference = [minimised(cell, replicate), replicate.objective_at_truth]
                .into_iter()
                .flatten()
                .fold(*reference, f64::min);
        }
    }
    for (cell, replicates) in robustness.cells.iter().zip(replicates) {
        let negligible = cell.study.evaluator.negligible_objective();
        for (index, replicate) in replicates.iter_mut().enumerate() {
            let reference = references[&data_set(cell, index, replicate)];
            replicate.is_success =
                replicate.status == OK && meets_rule(cell, replicate, reference, negligible);
        }
    }
}

fn meets_rule(cell: &FactorialCell, replicate: &Replicate, reference: f64, negligible: f64) -> bool {
    match &cell.repetition.success {
        Success::Finished => true,
        Success::NearReference(share) => minimised(cell, replicate)
            .is_some_and(|found| found <= reference + share * reference.abs() + negligible),
        Success::Rule { rule, .. } => {
            let figures = [
                replicate.objective.unwrap_or(f64::NAN),
                cell.study.evaluator.reported(reference),
                replicate.evaluations as f64,
            ];
            let input = |input| match input {
                Input::Figure(index) => figures.get(index as usize).copied().unwrap_or_else(|| {
                    let name = &cell.study.evaluator.derived_names()[index as usize - figures.len()];
                    replicate.response(name).unwrap_or(f64::NAN)
                }),
                Input::Parameter(index) => {
                    replicate.estimates.get(index as usize).copied().unwrap_or(f64::NAN)
                }
                _ => f64::NAN,
            };
            rule.evaluate(&input, &mut Vec::new()).all(|verdict| verdict.abs() > 0.0)
        }
    }
}

impl Success {
    pub(super) fn in_words(&self, is_likelihood: bool) -> String {
        match self {
            Success::Finished => "the experiment gave an answer".into(),
            Success::NearReference(0.0) if is_likelihood => {
                format!(
                    "the objective is within {} of the best known for the same data",
                    Likelihood::NEGLIGIBLE
                )
            }
            Success::NearReference(share) => {
                format!(
                    "the objective is within {}% of the best known for the same data",
                    (share * 1e8).round() / 1e6
                )
            }
            Success::Rule { text, .. } => text.clone(),
        }
    }
}
