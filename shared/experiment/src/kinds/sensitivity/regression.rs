//! `chaos` and `prcc`, which take any evenly spread points.

use std::ops::Range;

use sinodal_config::Warning;
use sinodal_method::sensitivity::{Chaos, Expanded, Indices, Runs, partial_rank_correlations};
use sinodal_report::wording::percent;

use super::findings::ResponseFindings;
use super::settings::{Method, Question};
use super::warnings::{Standard, listed};
use crate::findings::warning;

/// A polynomial that misses more of the variance than this is a poor stand-in.
const POOR_SURROGATE: f64 = 0.05;
/// Where ranks explain less, most of what moves a response escapes its rank correlations.
const POOR_RANK_FIT: f64 = 0.5;

/// Fills in `responses`, each of which rests on some columns. It fails where the inputs cannot be told apart.
pub(super) fn answer(
    question: &Question,
    runs: &Runs,
    seed: u64,
    responses: &mut [(ResponseFindings, Range<usize>)],
) -> Result<Vec<Warning>, String> {
    let warnings = match question.method {
        Method::Chaos => expand(question, runs, seed, responses),
        _ => correlate(question, runs, seed, responses)?,
    };
    let (standard, count) = (Standard::of(question), runs.count() as u64);
    for (response, _) in responses {
        let Some(indices) = &response.indices else { continue };
        response.is_converged = standard.is_met(indices, count);
        response.convergence.extend(response.at.is_none().then(|| (count, indices.without_pairs())));
    }
    Ok(warnings)
}

fn expand(
    question: &Question,
    runs: &Runs,
    seed: u64,
    responses: &mut [(ResponseFindings, Range<usize>)],
) -> Vec<Warning> {
    let chaos = Chaos::new(runs, &question.inputs, question.has_second_order, seed);
    let columns: Vec<Option<Expanded>> =
        (0..runs.responses.len()).map(|column| chaos.expand(column)).collect();
    for (response, own) in responses.iter_mut() {
        if let Some(Expanded { indices, error, .. }) =
            Expanded::pooled(&Vec::from_iter(columns[own.clone()].iter().flatten()))
        {
            (response.indices, response.surrogate_error) = (Some(Indices::Sobol(indices)), Some(error));
        }
    }
    let poor = || {
        responses.iter().filter_map(|(own, _)| {
            Some((own.name.as_str(), own.surrogate_error.filter(|&error| error > POOR_SURROGATE)?))
        })
    };
    let message = |worst: f64| {
        format!(
            "The polynomial misses {}{} of the variance of {}, at points that it was not fitted to. The model has a kink, \
             a step or noise, or needs more points. The indices are those of the polynomial, and the intervals allow for \
             the rest; `sobol` needs no smoothness.",
            if poor().count() > 1 { "up to " } else { "" },
            percent(worst),
            listed(poor().map(|(name, _)| name))
        )
    };
    poor()
        .map(|(_, error)| error)
        .reduce(f64::max)
        .map(|worst| warning("poor-surrogate", message(worst)))
        .into_iter()
        .collect()
}

fn correlate(
    question: &Question,
    runs: &Runs,
    seed: u64,
    responses: &mut [(ResponseFindings, Range<usize>)],
) -> Result<Vec<Warning>, String> {
    let columns = partial_rank_correlations(runs, &question.inputs.marginals, seed)
        .ok_or("the ranks of some parameter never change, or follow from those of the others")?;
    let (mut turning, mut along, mut unexplained) = (Vec::new(), Vec::new(), Vec::new());
    for ((response, _), found) in responses.iter_mut().zip(columns) {
        let Some(found) = found else { continue };
        if !found.not_monotone.is_empty() {
            turning.push(response.name.as_str());
            along.extend(found.not_monotone);
        } else if found.explained < POOR_RANK_FIT {
            unexplained.push(response.name.as_str());
        }
        response.indices = Some(Indices::Prcc(found.coefficients));
    }
    let mut warnings = Vec::new();
    if !turning.is_empty() {
        let factors = question.factors.iter().enumerate().filter(|(factor, _)| along.contains(factor));
        let message = format!(
            "A rank correlation can be near 0 for a parameter that matters, where the response is not monotone. There is \
             both a rise and a fall in {} along {}; use `chaos` or `sobol`.",
            listed(turning.into_iter()),
            listed(factors.map(|(_, name)| name.as_str()))
        );
        warnings.push(warning("not-monotone", message));
    }
    if !unexplained.is_empty() {
        let message = format!(
            "Monotone effects explain under half of the variance in the ranks of {}. The rest is noise, interaction \
             or a turn, which rank correlations do not show; `chaos` and `sobol` do.",
            listed(unexplained.into_iter())
        );
        warnings.push(warning("poor-rank-fit", message));
    }
    Ok(warnings)
}
