//! The problem cut short: only its earliest data, and a model that is solved no further.

use std::sync::Arc;

use sinodal_model::Simd;
use sinodal_order::order_numbers;

use super::arguments::Source;
use super::comparison::Comparison;
use crate::description::{Loss, Problem, SystemKind};

const MOST_SPANS: usize = 8;
/// Each span has at least this many times the rows of the one before. Longer leaps lose the phase.
const GROWTH: f64 = 1.5;
const FEWEST_ROWS: f64 = 4.0;

/// Shortest first. A formula has them if it has one predictor, which then serves as its time.
pub(super) fn all(
    problem: &Arc<Problem>,
    sources: &[[Source; 2]],
    fitted: &[usize],
    simd: Simd,
) -> Vec<Comparison> {
    let system = &problem.system;
    if matches!(system.kind, SystemKind::Simulated { .. } | SystemKind::Network(..))
        || system.coordinates.len() != 1
    {
        return Vec::new();
    }
    let time_of = |index: usize| {
        let observation = &problem.observations[index];
        problem.conditions[observation.condition].coordinates(observation.at)
    };
    let times: Vec<f64> = fitted.iter().flat_map(|&index| time_of(index)).collect();
    let mut ends = times.clone();
    order_numbers(&mut ends);
    ends.dedup();
    // A few early data may have no spread, and so no KGE.
    let loss = if problem.loss() == Some(&Loss::Kge) { Some(&Loss::Nse) } else { problem.loss() };
    let until = |end: f64| -> Vec<usize> {
        fitted.iter().zip(&times).filter(|(_, time)| **time <= end).map(|(index, _)| *index).collect()
    };
    let growth = libm::pow(ends.len() as f64 / FEWEST_ROWS, 1.0 / MOST_SPANS as f64).max(GROWTH);
    let lengths = std::iter::successors(Some(ends.len() as f64), |length| Some(length / growth));
    let mut spans: Vec<Comparison> = (lengths.skip(1).take(MOST_SPANS))
        .take_while(|length| length.round() >= FEWEST_ROWS)
        .map(|length| until(ends[length.round() as usize - 1]))
        .take_while(|observations| observations.len() > problem.parameters.len())
        .map(|observations| Comparison::new(problem, sources, loss, observations, &[], simd))
        .collect();
    spans.reverse();
    spans
}
