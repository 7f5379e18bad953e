//! A cell's replicates, summarised.

use std::collections::BTreeMap;

use sinodal_config::Warning;
use sinodal_method::Domain;
use sinodal_method::statistics::{quantile, wilson_interval};
use sinodal_order::{Order, order_numbers};

use super::factorial::{FactorialCell, Robustness};
use super::findings::{CellFindings, ParameterStatistics, Quantiles, Replicate};
use super::success::minimised;
use crate::findings::warning;
use crate::values::shown;

pub(super) fn of(robustness: &Robustness, cell: &FactorialCell, replicates: Vec<Replicate>) -> CellFindings {
    let count = replicates.len() as u64;
    let successes = replicates.iter().filter(|replicate| replicate.is_success).count() as u64;
    let levels = robustness.factors.iter().zip(&cell.levels);
    let objectives = replicates.iter().map(|replicate| minimised(cell, replicate).unwrap_or(f64::INFINITY));
    let names =
        replicates.iter().map(|replicate| &replicate.responses).find(|responses| !responses.is_empty());
    let response = |(name, _): &(String, f64)| {
        let values = replicates.iter().filter_map(|replicate| replicate.response(name));
        (name.clone(), quantiles(values.filter(|value| value.is_finite())))
    };
    // A replicate that fails at once is not cheap. Where all do, their cost is all there is to tell.
    let has_answer = replicates.iter().any(|replicate| replicate.failure().is_none());
    let is_costed = |replicate: &&Replicate| replicate.failure().is_none() || !has_answer;
    CellFindings {
        levels: levels.map(|((_, levels), &level)| serde_json::json!(levels[level])).collect(),
        success_rule: cell.repetition.success.in_words(cell.study.evaluator.is_likelihood()),
        success_rate: successes as f64 / count as f64,
        success_interval: wilson_interval(successes, count),
        objective: quantiles(objectives.map(|objective| cell.study.evaluator.reported(objective))),
        evaluations: quantiles(
            replicates.iter().filter(is_costed).map(|replicate| replicate.evaluations as f64),
        ),
        parameters: (0..cell.study.parameters.len())
            .map(|index| of_parameter(cell, index, &replicates))
            .collect(),
        responses: names.into_iter().flatten().map(response).collect(),
        replicates,
    }
}

pub(super) fn quantiles(values: impl Iterator<Item = f64>) -> Quantiles {
    let mut sorted: Vec<f64> = values.collect();
    order_numbers(&mut sorted);
    let [median, q05, q95] =
        [0.5, 0.05, 0.95].map(|share| quantile(&sorted, share).filter(|value| value.is_finite()));
    Quantiles { median, q05, q95 }
}

fn of_parameter(cell: &FactorialCell, index: usize, replicates: &[Replicate]) -> ParameterStatistics {
    let parameter = &cell.study.parameters[index];
    let estimates: Vec<f64> =
        replicates.iter().filter_map(|replicate| replicate.estimates.get(index).copied()).collect();
    let mut counts = BTreeMap::<String, u64>::new();
    for &estimate in estimates.iter().filter(|_| parameter.domain.is_discrete()) {
        *counts.entry(shown(parameter, estimate, 15)).or_default() += 1;
    }
    let mut shares: Vec<_> =
        counts.into_iter().map(|(value, count)| (value, count as f64 / estimates.len() as f64)).collect();
    shares.order_by(|a, b| b.1.total_cmp(&a.1));
    // Words have no median, and no distance from the truth.
    let is_number = !matches!(parameter.domain, Domain::Words(_) | Domain::Boolean);
    let estimates = if is_number { estimates } else { Vec::new() };
    let mean_of = |figure: fn(f64) -> f64| {
        let truth = parameter.truth.filter(|_| !estimates.is_empty())?;
        Some(estimates.iter().map(|estimate| figure(estimate - truth)).sum::<f64>() / estimates.len() as f64)
    };
    let covered = replicates.iter().filter(|replicate| replicate.covers.get(index) == Some(&true)).count();
    let has_intervals = parameter.truth.is_some()
        && (cell.is_fit() || cell.is_posterior())
        && !parameter.domain.is_discrete();
    ParameterStatistics {
        name: parameter.name.clone(),
        is_log: parameter.variable.log,
        truth: parameter.truth.filter(|_| is_number),
        shares,
        true_choice: parameter
            .truth
            .filter(|_| parameter.domain.is_discrete())
            .map(|truth| shown(parameter, truth, 15)),
        bias: mean_of(|error| error),
        rmse: mean_of(|error| error * error).map(f64::sqrt),
        coverage: has_intervals.then(|| covered as f64 / replicates.len() as f64),
        estimates: quantiles(estimates.into_iter()),
    }
}

/// How often replicates gave each warning.
pub(super) fn warnings_of(cells: &[CellFindings]) -> Option<Warning> {
    let replicates = || cells.iter().flat_map(|cell| &cell.replicates);
    let mut counts: BTreeMap<&str, u64> = BTreeMap::new();
    replicates()
        .flat_map(|replicate| &replicate.warnings)
        .for_each(|code| *counts.entry(code).or_default() += 1);
    let listing: Vec<String> = counts.iter().map(|(code, count)| format!("`{code}` in {count}")).collect();
    let message = format!(
        "Of {} replicates, some gave warnings of their own: {}.",
        replicates().count(),
        listing.join(", ")
    );
    (!listing.is_empty()).then(|| warning("replicate-warnings", message))
}
