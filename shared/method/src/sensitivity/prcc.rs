//! Partial rank correlation coefficients: the correlation between the ranks of an input and of a response, once the
//! ranks of the other inputs are regressed out of both.

use nalgebra::{DMatrix, DVector};

use super::Estimate;
use super::runs::{Runs, jackknife_variance};
use crate::linear::dot;
use crate::statistics::student_975;
use crate::{Distribution, all_finite};

const FOLDS: usize = 20;
/// An input that the others foretell to within this share of its variance has no effect of its own to measure.
const LEAST_OWN_VARIANCE: f64 = 1e-9;
/// A rise or a fall counts from so many standard errors, and from this share of the ranks' standard deviation.
const TELLING_ERRORS: f64 = 4.0;
const TELLING_CHANGE: f64 = 0.1;

pub struct RankCorrelations {
    pub coefficients: Vec<Estimate>,
    /// The inputs along which the response both rises and falls.
    pub not_monotone: Vec<usize>,
    /// The share of the variance of its ranks that the inputs' ranks explain.
    pub explained: f64,
}

/// For each response, or `None` for one that is constant. `None` in all where the inputs cannot be told apart.
pub fn partial_rank_correlations(
    runs: &Runs,
    marginals: &[Distribution],
    seed: u64,
) -> Option<Vec<Option<RankCorrelations>>> {
    let freedom = runs.count().checked_sub(runs.inputs.len() + 2).filter(|&freedom| freedom > 0)?;
    let (folds, fold_count) = runs.folds(marginals, FOLDS, seed);
    let [inputs, responses] = [&runs.inputs, &runs.responses]
        .map(|columns| Vec::from_iter(columns.iter().map(|column| Sorted::of(column))));

    // Fisher's transform of each coefficient with each fold left out, by response and input.
    let mut left_out = vec![vec![Vec::new(); inputs.len()]; responses.len()];
    for fold in 0..fold_count {
        let is_kept = |row: usize| folds[row] != fold;
        let Some(regression) = Regression::new(&inputs, &is_kept) else { continue };
        for (response, figures) in responses.iter().zip(&mut left_out) {
            let coefficients =
                regression.fit(&response.ranks(&is_kept)).map(|fit| fit.partial).unwrap_or_default();
            figures.iter_mut().zip(coefficients).for_each(|(own, value)| own.push(fisher(value)));
        }
    }
    let regression = Regression::new(&inputs, &|_| true)?;
    let usual_reach = student_975(freedom as u64) / (freedom as f64).sqrt();
    let correlations = |(index, (response, left_out)): (usize, (&Sorted, &Vec<Vec<f64>>))| {
        runs.standardized(index)?;
        let ranks = response.ranks(&|_| true);
        let fit = regression.fit(&ranks)?;
        let estimate = |(&value, left_out): (&f64, &Vec<f64>)| {
            // The usual variance holds only where the ranks scatter evenly, and the jackknife's is itself noisy.
            let mut reach = usual_reach;
            if left_out.len() > 1 {
                reach =
                    reach.max(student_975(left_out.len() as u64 - 1) * jackknife_variance(left_out).sqrt());
            }
            let [low, high] = [-reach, reach].map(|reach| libm::tanh(fisher(value) + reach));
            Estimate { value, interval: [low.min(value), high.max(value)] }
        };
        let mut residuals = ranks.clone();
        for (column, slope) in regression.ranks.iter().zip(&fit.slopes) {
            residuals.iter_mut().zip(column).for_each(|(residual, rank)| *residual -= slope * rank);
        }
        let turns = |&input: &usize| {
            // Where other inputs go with this one, what a straight line misses of their effects can pass for its own.
            let shared = 1.0
                - 1.0 / regression.inverse[(input, input)]
                - 2.0 * inputs.len() as f64 / runs.count() as f64;
            let least = TELLING_CHANGE + shared.max(0.0).sqrt();
            inputs[input].turns(&residuals, &regression.ranks[input], fit.slopes[input], least)
        };
        Some(RankCorrelations {
            coefficients: fit.partial.iter().zip(left_out).map(estimate).collect(),
            not_monotone: (0..inputs.len()).filter(turns).collect(),
            explained: 1.0 - fit.unexplained,
        })
    };
    Some(responses.iter().zip(&left_out).enumerate().map(correlations).collect())
}

fn fisher(correlation: f64) -> f64 {
    libm::atanh(correlation.clamp(-1.0 + 1e-12, 1.0 - 1e-12))
}

struct Sorted<'a> {
    values: &'a [f64],
    /// The rows, by ascending value.
    order: Vec<u32>,
}

impl<'a> Sorted<'a> {
    fn of(values: &'a [f64]) -> Sorted<'a> {
        let mut order = Vec::from_iter(0..values.len() as u32);
        order.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        Sorted { values, order }
    }

    fn ties(&self) -> impl Iterator<Item = &[u32]> {
        self.order.chunk_by(|&a, &b| self.values[a as usize] == self.values[b as usize])
    }

    /// Among the rows that are kept, with a sum of 0 and a length of 1. Ties share their mean rank, and the other
    /// rows have 0. All are NaN where the values are all alike.
    fn ranks(&self, is_kept: &dyn Fn(usize) -> bool) -> Vec<f64> {
        let middle = (0..self.values.len()).filter(|&row| is_kept(row)).count() as f64 / 2.0;
        let (mut ranks, mut below) = (vec![0.0; self.values.len()], 0.0);
        for tied in self.ties() {
            let kept = || tied.iter().map(|&row| row as usize).filter(|&row| is_kept(row));
            let count = kept().count() as f64;
            kept().for_each(|row| ranks[row] = below + count / 2.0 - middle);
            below += count;
        }
        let length = dot(&ranks, &ranks).sqrt();
        ranks.iter_mut().for_each(|rank| *rank /= length);
        ranks
    }

    /// Whether a response's ranks, less the part of the other inputs, clearly rise and clearly fall along this one:
    /// by `least` of their standard deviations, and beyond chance.
    fn turns(&self, residuals: &[f64], ranks: &[f64], slope: f64, least: f64) -> bool {
        let count = residuals.len();
        let size = count / (count / 25).clamp(3, 10);
        let (mut bins, mut left) = (vec![Vec::<f64>::new()], count);
        for tied in self.ties() {
            // A few rows at the end join the last bin, since the mean of so few is far from normal.
            bins.extend(
                (2 * left > size && bins.last().is_some_and(|last| last.len() >= size)).then(Vec::new),
            );
            left -= tied.len();
            let own = tied.iter().map(|&row| residuals[row as usize] + slope * ranks[row as usize]);
            bins.last_mut().expect("there is always one").extend(own);
        }
        let means: Vec<f64> = bins.iter().map(|bin| bin.iter().sum::<f64>() / bin.len() as f64).collect();
        let squares =
            |(bin, mean): (&Vec<f64>, &f64)| bin.iter().map(|own| (own - mean) * (own - mean)).sum::<f64>();
        let squares: Vec<f64> = bins.iter().zip(&means).map(squares).collect();
        let pooled = squares.iter().sum::<f64>() / count.saturating_sub(bins.len()).max(1) as f64;
        // The scatter may differ along the input, and a small bin's own may be low by chance.
        let variance_of_mean = |bin: usize| {
            pooled.max(squares[bin] / (bins[bin].len() - 1).max(1) as f64) / bins[bin].len() as f64
        };
        let changes = |direction: f64| {
            (0..bins.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later))).any(
                |(earlier, later)| {
                    let error = (variance_of_mean(earlier) + variance_of_mean(later)).sqrt();
                    let least = (TELLING_ERRORS * error).max(least / (count as f64).sqrt());
                    direction * (means[later] - means[earlier]) > least
                },
            )
        };
        changes(1.0) && changes(-1.0)
    }
}

struct Regression {
    ranks: Vec<Vec<f64>>,
    /// Of their correlations.
    inverse: DMatrix<f64>,
}

struct Fit {
    slopes: Vec<f64>,
    partial: Vec<f64>,
    unexplained: f64,
}

impl Regression {
    fn new(inputs: &[Sorted], is_kept: &dyn Fn(usize) -> bool) -> Option<Regression> {
        let ranks: Vec<Vec<f64>> = inputs.iter().map(|input| input.ranks(is_kept)).collect();
        // The factorisation reads only the lower triangle.
        let lower =
            |row: usize, column: usize| if column <= row { dot(&ranks[row], &ranks[column]) } else { 0.0 };
        let inverse = DMatrix::from_fn(ranks.len(), ranks.len(), lower).cholesky()?.inverse();
        inverse
            .diagonal()
            .iter()
            .all(|&entry| entry * LEAST_OWN_VARIANCE < 1.0)
            .then_some(Regression { ranks, inverse })
    }

    fn fit(&self, response: &[f64]) -> Option<Fit> {
        let correlations =
            DVector::from_iterator(self.ranks.len(), self.ranks.iter().map(|ranks| dot(ranks, response)));
        let slopes: Vec<f64> = self.inverse.column_iter().map(|column| column.dot(&correlations)).collect();
        // Where one input explains everything, the others get 0, and not a ratio of rounding errors.
        let unexplained = (1.0 - dot(&slopes, correlations.as_slice())).max(1e-14);
        let partial = |(input, slope): (usize, &f64)| {
            slope / (slope * slope + unexplained * self.inverse[(input, input)]).sqrt()
        };
        let partial: Vec<f64> = slopes.iter().enumerate().map(partial).collect();
        all_finite(&partial).then_some(Fit { slopes, partial, unexplained })
    }
}
