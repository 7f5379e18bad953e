//! Sobol's indices by Saltelli's design: his estimator of 2010 for the first order, Jansen's for the
//! total, and his of 2002 for the second order.
//!
//! A sample is a point A, then A with each coordinate in turn from a point B, then (for second orders)
//! B with each from A, then B. That is SALib's order too, so it can read the results as they are.

use std::ops::Range;

use super::{Estimate, SobolIndices};
use crate::{Design, Distribution, Sampling};

/// A variance below this share of the mean square is rounding error in their difference.
const LEAST_VARIANCE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub struct Sobol {
    /// Each of its points holds A and then B.
    pairs: Design,
    dimensions: usize,
    has_second_order: bool,
}

impl Sobol {
    /// The error says which limit the design is past.
    pub fn new(samples: u64, dimensions: usize, has_second_order: bool, seed: u64) -> Result<Sobol, String> {
        let pairs = Design::new(&Sampling::Sobol { samples }, 2 * dimensions, seed)?;
        Ok(Sobol { pairs, dimensions, has_second_order })
    }

    pub(super) fn reseeded(&self, seed: u64) -> Sobol {
        Sobol { pairs: self.pairs.reseeded(seed), ..*self }
    }

    pub(super) fn samples(&self) -> u64 {
        self.pairs.count()
    }

    pub(super) fn points_per_sample(&self) -> usize {
        2 + self.dimensions * if self.has_second_order { 2 } else { 1 }
    }

    /// How many indices one response has.
    pub fn index_count(&self) -> usize {
        2 * self.dimensions + self.parameter_pairs().count()
    }

    fn parameter_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let count = if self.has_second_order { self.dimensions } else { 0 };
        (0..count).flat_map(move |low| (low + 1..count).map(move |high| [low, high]))
    }

    pub(super) fn append_points(
        &self,
        distributions: &[Distribution],
        sample: u64,
        wanted: Range<usize>,
        values: &mut Vec<f64>,
    ) {
        let mut pair = vec![0.0; 2 * self.dimensions];
        self.pairs.fill(sample, &mut pair);
        for (value, distribution) in pair.iter_mut().zip(distributions.iter().cycle()) {
            *value = distribution.quantile(*value);
        }
        let (a, b) = pair.split_at(self.dimensions);
        for position in wanted {
            let (base, other) = if position <= self.dimensions { (a, b) } else { (b, a) };
            let start = values.len();
            values.extend(base);
            if (1..self.points_per_sample() - 1).contains(&position) {
                let swapped = (position - 1) % self.dimensions;
                values[start + swapped] = other[swapped];
            }
        }
    }

    /// The responses at each position, the squares at A and B, then a product for each index.
    pub(super) fn sum_count(&self) -> usize {
        self.points_per_sample() + 1 + self.index_count()
    }

    pub(super) fn add(&self, responses: &[f64], sums: &mut [f64]) {
        let (a, b) = (responses[0], responses[responses.len() - 1]);
        let (from_a, from_b) = responses[1..].split_at(self.dimensions);
        let terms = (responses.iter().copied())
            .chain([a * a + b * b])
            .chain(from_a.iter().map(|mixed| b * (mixed - a)))
            .chain(from_a.iter().map(|mixed| 0.5 * (mixed - a) * (mixed - a)))
            .chain(self.parameter_pairs().map(|[low, high]| from_b[low] * from_a[high] - a * b));
        terms.enumerate().for_each(|(place, term)| sums[place] += term);
    }

    /// The first-order, total and second-order indices of some responses taken together. Each has its
    /// sums over `count` samples, and a weight for its variance. `None` where there is no variance.
    pub(super) fn estimate<'a>(
        &self,
        responses: impl Iterator<Item = (&'a [f64], f64)>,
        count: f64,
    ) -> Option<Vec<f64>> {
        let (size, dimensions) = (self.points_per_sample(), self.dimensions);
        let (mut parts, mut whole) = (vec![0.0; self.index_count()], 0.0);
        for (sums, weight) in responses {
            let (plain, squares, products) = (&sums[..size], sums[size], &sums[size + 1..]);
            let (a, b) = (plain[0], plain[size - 1]);
            let variance = 0.5 * squares - 0.25 * (a + b) * (a + b) / count;
            if variance <= LEAST_VARIANCE * squares {
                continue;
            }
            whole += weight * variance;
            // The products are moved to responses of mean zero, so that no offset reaches an index.
            let mean = plain.iter().sum::<f64>() / (count * size as f64);
            let (from_a, from_b) = plain[1..].split_at(dimensions);
            let first = |parameter: usize| products[parameter] - mean * (from_a[parameter] - a);
            let (totals, joints) = products[dimensions..].split_at(dimensions);
            let seconds = self.parameter_pairs().zip(joints).map(|([low, high], joint)| {
                joint - mean * ((from_b[low] - b) + (from_a[high] - a)) - first(low) - first(high)
            });
            let own = (0..dimensions).map(first).chain(totals.iter().copied()).chain(seconds);
            own.enumerate().for_each(|(place, part)| parts[place] += weight * part);
        }
        (whole > 0.0).then(|| parts.iter().map(|part| part / whole).collect())
    }

    pub(super) fn indices(&self, estimates: &[Estimate]) -> SobolIndices {
        let (first, rest) = estimates.split_at(self.dimensions);
        let (total, second) = rest.split_at(self.dimensions);
        SobolIndices {
            first: first.to_vec(),
            total: total.to_vec(),
            second: self.parameter_pairs().zip(second.iter().copied()).collect(),
        }
    }
}
