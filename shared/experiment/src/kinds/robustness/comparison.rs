//! Methods compared in pairs, on the same data from the same starts.

use sinodal_method::statistics::sign_test;

use super::factorial::Robustness;
use super::findings::{Comparison, Replicate};
use super::statistics::quantiles;
use super::success::{chooses_method, minimised};
use crate::kinds::fit::is_as_good;

/// Past this many levels, each is compared with the first alone.
const MOST_LEVELS_FOR_ALL_PAIRS: usize = 10;

pub(super) fn between_methods(robustness: &Robustness, replicates: &[Vec<Replicate>]) -> Vec<Comparison> {
    let mut comparisons = Vec::new();
    for (factor, (key, levels)) in
        robustness.factors.iter().enumerate().filter(|(_, (key, _))| chooses_method(key))
    {
        let stride: usize = robustness.factors[factor + 1..].iter().map(|(_, levels)| levels.len()).product();
        for (first, cell) in robustness.cells.iter().enumerate() {
            let level = cell.levels[factor];
            if cell.study.evaluator.minimization().is_some()
                && (level == 0 || levels.len() <= MOST_LEVELS_FOR_ALL_PAIRS)
            {
                let pairs = (1..levels.len() - level).map(|step| [first, first + step * stride]);
                comparisons.extend(pairs.map(|cells| compare(robustness, key, cells, replicates)));
            }
        }
    }
    comparisons
}

fn compare(
    robustness: &Robustness,
    factor: &str,
    cells: [usize; 2],
    replicates: &[Vec<Replicate>],
) -> Comparison {
    let [first, second] = cells.map(|cell| &robustness.cells[cell]);
    let pairs = || replicates[cells[0]].iter().zip(&replicates[cells[1]]);
    let beats = |winner: Option<f64>, loser: Option<f64>| {
        winner.is_some_and(|winner| loser.is_none_or(|loser| !is_as_good(loser, winner, &first.study)))
    };
    let mut wins = [0, 0];
    for (one, other) in pairs().map(|(one, other)| (minimised(first, one), minimised(second, other))) {
        wins[0] += u64::from(beats(one, other));
        wins[1] += u64::from(beats(other, one));
    }
    let ratios = pairs()
        .filter(|(one, other)| one.failure().or(other.failure()).is_none())
        .map(|(one, other)| one.evaluations as f64 / other.evaluations as f64);
    Comparison {
        factor: factor.to_owned(),
        cells,
        wins,
        ties: robustness.replicates - wins[0] - wins[1],
        p_value: sign_test(wins[0], wins[1]),
        evaluations_ratio: quantiles(ratios.filter(|ratio| ratio.is_finite())).median,
    }
}
