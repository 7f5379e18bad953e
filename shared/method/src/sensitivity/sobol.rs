//! Sobol's indices by Saltelli's design: his estimator of 2010 for the first order, Jansen's for the
//! total, and his of 2002 for the second order.
//!
//! A sample is a point A, then A with each coordinate in turn from a point B, then (for second orders)
//! B with each from A, then B. That is SALib's order too, so it can read the results as they are.
//!
//! Where the model is stochastic, all the points of a sample share the seed of each repeat, and no other sample has it.
//! Each product is then taken between different repeats, whose noises are independent and so add nothing to its mean.

use std::ops::Range;
use std::sync::Arc;

use super::{Estimate, SobolIndices, pairs_among};
use crate::{Design, Inputs, Sampling};

/// A variance below this share of the mean square is rounding error in their difference.
const LEAST_VARIANCE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub struct Sobol {
    /// Each of its points holds A and then B.
    pairs: Design,
    inputs: Arc<Inputs>,
    /// How many factors there are.
    dimensions: usize,
    has_second_order: bool,
}

impl Sobol {
    /// The error says which limit the design is past.
    pub fn new(
        samples: u64,
        inputs: Arc<Inputs>,
        has_second_order: bool,
        seed: u64,
    ) -> Result<Sobol, String> {
        let pairs = Design::new(&Sampling::Sobol { samples }, 2 * inputs.marginals.len(), seed)?;
        Ok(Sobol { pairs, dimensions: inputs.factors.len(), inputs, has_second_order })
    }

    pub(super) fn reseeded(&self, seed: u64) -> Sobol {
        Sobol { pairs: self.pairs.reseeded(seed), inputs: self.inputs.clone(), ..*self }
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
        pairs_among(if self.has_second_order { self.dimensions } else { 0 })
    }

    pub(super) fn append_points(&self, sample: u64, wanted: Range<usize>, values: &mut Vec<f64>) {
        let mut pair = vec![0.0; 2 * self.inputs.marginals.len()];
        self.pairs.fill(sample, &mut pair);
        self.inputs.take_values(&mut pair);
        let (a, b) = pair.split_at(self.inputs.marginals.len());
        for position in wanted {
            let (base, other) = if position <= self.dimensions { (a, b) } else { (b, a) };
            let start = values.len();
            values.extend(base);
            if (1..self.points_per_sample() - 1).contains(&position) {
                for &swapped in &self.inputs.factors[(position - 1) % self.dimensions] {
                    values[start + swapped] = other[swapped];
                }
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

    /// As [`Self::add`], with `repeats` responses at each position.
    pub(super) fn add_repeated(&self, responses: &[f64], repeats: usize, sums: &mut [f64]) {
        let at: Vec<&[f64]> = responses.chunks(repeats).collect();
        let (a, b) = (at[0], at[at.len() - 1]);
        let (from_a, from_b) = at[1..].split_at(self.dimensions);
        let changes: Vec<Vec<f64>> =
            from_a.iter().map(|mixed| mixed.iter().zip(a).map(|(mixed, a)| mixed - a).collect()).collect();
        let pair = |[low, high]: [usize; 2]| cross_product(from_b[low], from_a[high]) - cross_product(a, b);
        let terms = (at.iter().map(|own| own.iter().sum::<f64>() / repeats as f64))
            .chain([cross_product(a, a) + cross_product(b, b)])
            .chain(changes.iter().map(|change| cross_product(b, change)))
            .chain(changes.iter().map(|change| 0.5 * cross_product(change, change)))
            .chain(self.parameter_pairs().map(pair));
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

/// The mean product of one repeat of `one` and a different repeat of `other`.
pub(super) fn cross_product(one: &[f64], other: &[f64]) -> f64 {
    let alike: f64 = one.iter().zip(other).map(|(one, other)| one * other).sum();
    (one.iter().sum::<f64>() * other.iter().sum::<f64>() - alike) / (one.len() * (one.len() - 1)) as f64
}
