//! Sobol's indices from a sparse polynomial chaos expansion. Its terms are orthonormal, so each adds the square of
//! its coefficient to the variance of the factors that it has.

mod basis;
mod selection;

use basis::Basis;
use selection::{Points, Term, expand};

use super::runs::{Runs, jackknife_variance};
use super::{Estimate, SobolIndices, pairs_among};
use crate::Inputs;
use crate::linear::dot;
use crate::statistics::student_975;

/// The whole choice of terms is made again without each fold. With many runs, fewer folds do as well.
const FOLDS: usize = 10;
const FOLDS_OF_MANY: usize = 5;
const MANY_RUNS: usize = 1000;

pub struct Chaos<'a> {
    runs: &'a Runs,
    bases: Vec<Basis>,
    factor_of: Vec<usize>,
    factors: usize,
    /// The pairs of factors that get an index.
    pairs: Vec<[usize; 2]>,
    folds: (Vec<usize>, usize),
}

/// What the expansion of one response says, or those of several together.
#[derive(Clone)]
pub struct Expanded {
    pub indices: SobolIndices,
    /// The share of the variance that it misses, at points that it was not fitted to.
    pub error: f64,
    /// Of the mean response.
    sd: f64,
}

impl<'a> Chaos<'a> {
    /// The inputs are independent, and there are a few runs at least.
    pub fn new(runs: &'a Runs, inputs: &Inputs, has_second_order: bool, seed: u64) -> Chaos<'a> {
        let bases = inputs
            .marginals
            .iter()
            .zip(&runs.inputs)
            .map(|(marginal, seen)| Basis::of(marginal, seen))
            .collect();
        let mut factor_of = vec![0; inputs.marginals.len()];
        for (factor, members) in inputs.factors.iter().enumerate() {
            members.iter().for_each(|&member| factor_of[member] = factor);
        }
        let factors = inputs.factors.len();
        let pairs = pairs_among(if has_second_order { factors } else { 0 }).collect();
        let folds =
            runs.folds(&inputs.marginals, if runs.count() > MANY_RUNS { FOLDS_OF_MANY } else { FOLDS }, seed);
        Chaos { runs, bases, factor_of, factors, pairs, folds }
    }

    /// `None` for a response without variance.
    pub fn expand(&self, response: usize) -> Option<Expanded> {
        let (values, sd, noise) = self.runs.standardized(response)?;
        let ((folds, fold_count), count) = (&self.folds, values.len() as f64);
        let (mut left_out, mut squares) = (Vec::new(), Vec::new());
        for fold in 0..*fold_count {
            let (points, fitted) = self.rows(&values, &|row| folds[row] != fold);
            let terms = expand(&points, &fitted);
            left_out.push(self.shares(&terms));
            let (points, mut misses) = self.rows(&values, &|row| folds[row] == fold);
            for (term, coefficient) in &terms {
                misses
                    .iter_mut()
                    .zip(points.column(term))
                    .for_each(|(miss, value)| *miss -= coefficient * value);
            }
            squares.extend(misses.iter().map(|miss| miss * miss));
        }
        let mean_square = squares.iter().sum::<f64>() / count;
        let doubt = ((dot(&squares, &squares) / count - mean_square * mean_square).max(0.0) / count).sqrt();
        // The seed's noise is no fault of the polynomial's, and no part of the mean response's variance.
        let signal = (1.0 - noise).max(f64::MIN_POSITIVE);
        let missed = |square: f64| ((square - noise).max(0.0) / signal).min(1.0);
        let most_missed = missed(mean_square.max(noise) + 2.0 * doubt);

        let (points, _) = self.rows(&values, &|_| true);
        let critical = student_975(*fold_count as u64 - 1);
        let estimate = |(place, share): (usize, f64)| {
            let by_folds = jackknife_variance(&Vec::from_iter(left_out.iter().map(|shares| shares[place])));
            let by_residuals = 4.0 * share * (1.0 - share).max(0.0) * mean_square / signal / count;
            let reach = critical * by_folds.max(by_residuals).sqrt() + 1e-9;
            // What the polynomial misses may belong to this index wholly, or not at all.
            let least = share * (1.0 - most_missed);
            Estimate {
                value: share,
                interval: [(least - reach).max(0.0), (least + most_missed + reach).min(1.0).max(share)],
            }
        };
        let mut estimates = self.shares(&expand(&points, &values)).into_iter().enumerate().map(estimate);
        let [first, total] = [(); 2].map(|()| estimates.by_ref().take(self.factors).collect());
        let indices =
            SobolIndices { first, total, second: self.pairs.iter().copied().zip(estimates).collect() };
        Some(Expanded { indices, error: missed(mean_square), sd: sd * signal.sqrt() })
    }

    fn rows(&self, response: &[f64], is_kept: &dyn Fn(usize) -> bool) -> (Points<'_>, Vec<f64>) {
        let rows: Vec<usize> = (0..response.len()).filter(|&row| is_kept(row)).collect();
        let arguments = |(basis, column): (&Basis, &Vec<f64>)| {
            rows.iter().map(|&row| basis.argument(column[row])).collect()
        };
        let arguments = self.bases.iter().zip(&self.runs.inputs).map(arguments).collect();
        (Points { bases: &self.bases, arguments }, rows.iter().map(|&row| response[row]).collect())
    }

    /// The first-order indices, then the total, then those of the pairs. All are 0 for a constant.
    fn shares(&self, terms: &[(Term, f64)]) -> Vec<f64> {
        let mut shares = vec![0.0; 2 * self.factors + self.pairs.len()];
        let variance: f64 = terms[1..].iter().map(|(_, coefficient)| coefficient * coefficient).sum();
        for (term, coefficient) in &terms[1..] {
            let mut factors: Vec<usize> = term.iter().map(|&(input, _)| self.factor_of[input]).collect();
            factors.sort_unstable();
            factors.dedup();
            let own = match factors[..] {
                [only] => Some(only),
                [low, high] => {
                    self.pairs.binary_search(&[low, high]).ok().map(|pair| 2 * self.factors + pair)
                }
                _ => None,
            };
            for place in factors.iter().map(|factor| self.factors + factor).chain(own) {
                shares[place] += coefficient * coefficient / variance;
            }
        }
        shares
    }
}

impl Expanded {
    /// Several responses together, each weighted by its variance. `None` if there are none.
    pub fn pooled(parts: &[&Expanded]) -> Option<Expanded> {
        let mut pooled = (*parts.first()?).clone();
        let largest = parts.iter().map(|part| part.sd).fold(f64::MIN_POSITIVE, f64::max);
        let weight = |part: &Expanded| (part.sd / largest) * (part.sd / largest);
        let all: f64 = parts.iter().map(|part| weight(part)).sum();
        let mean = |of: &dyn Fn(&Expanded) -> f64| {
            parts.iter().map(|part| weight(part) * of(part)).sum::<f64>() / all
        };
        let blend = |of: &dyn Fn(&SobolIndices) -> Estimate| Estimate {
            value: mean(&|part| of(&part.indices).value),
            interval: [0, 1].map(|end| mean(&|part| of(&part.indices).interval[end])),
        };
        for factor in 0..pooled.indices.first.len() {
            pooled.indices.first[factor] = blend(&|indices| indices.first[factor]);
            pooled.indices.total[factor] = blend(&|indices| indices.total[factor]);
        }
        for (pair, (_, estimate)) in pooled.indices.second.iter_mut().enumerate() {
            *estimate = blend(&|indices| indices.second[pair].1);
        }
        Some(Expanded { error: mean(&|part| part.error), sd: largest * all.sqrt(), ..pooled })
    }
}
