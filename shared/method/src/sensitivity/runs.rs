//! Finished evaluations, held whole for a regression.

use crate::{Distribution, Stream};

/// Fewer sets of related rows than this are too few to deal out, so the rows are dealt one by one.
const FEWEST_CLUSTERS: usize = 20;

/// By column. Every value is finite.
#[derive(Clone, Debug, Default)]
pub struct Runs {
    pub inputs: Vec<Vec<f64>>,
    /// Each point's mean over its repeats.
    pub responses: Vec<Vec<f64>>,
    /// For each response, the sum over the points of the variance that the seed leaves in that mean.
    noise: Vec<f64>,
}

impl Runs {
    pub fn new(inputs: usize, responses: usize) -> Runs {
        Runs {
            inputs: vec![Vec::new(); inputs],
            responses: vec![Vec::new(); responses],
            noise: vec![0.0; responses],
        }
    }

    /// `rows` has the responses of each repeat, one after another.
    pub fn add(&mut self, point: &[f64], rows: &[f64]) {
        self.inputs.iter_mut().zip(point).for_each(|(column, &value)| column.push(value));
        let (width, repeats) = (self.responses.len(), (rows.len() / self.responses.len()) as f64);
        for (place, (column, noise)) in self.responses.iter_mut().zip(&mut self.noise).enumerate() {
            let values = || rows[place..].iter().step_by(width);
            let mean = values().sum::<f64>() / repeats;
            column.push(mean);
            if repeats > 1.0 {
                *noise += values().map(|value| (value - mean) * (value - mean)).sum::<f64>()
                    / (repeats * (repeats - 1.0));
            }
        }
    }

    pub fn count(&self) -> usize {
        self.responses[0].len()
    }

    /// A response with a mean of 0 and a variance of 1, its standard deviation, and the share of its variance that
    /// is noise. `None` if it varies by rounding alone.
    pub(super) fn standardized(&self, response: usize) -> Option<(Vec<f64>, f64, f64)> {
        let (values, count) = (&self.responses[response], self.count() as f64);
        let mean: f64 = values.iter().map(|value| value / count).sum();
        let reach = values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max);
        if reach <= 32.0 * f64::EPSILON * mean.abs() {
            return None;
        }
        let scaled = || values.iter().map(|value| (value - mean) / reach);
        let spread = (scaled().map(|value| value * value).sum::<f64>() / count).sqrt();
        let sd = spread * reach;
        Some((scaled().map(|value| value / spread).collect(), sd, self.noise[response] / count / sd / sd))
    }

    /// Deals the rows at random into at most `most` folds, and gives each row's fold and their number. Neighbours that
    /// share a real input, as in a Sobol or Morris design, stay together, or one would vouch for the other.
    pub(super) fn folds(&self, marginals: &[Distribution], most: usize, seed: u64) -> (Vec<usize>, usize) {
        let reals =
            || self.inputs.iter().zip(marginals).filter(|(_, marginal)| !marginal.domain.is_discrete());
        let mut clusters = vec![0; self.count()];
        for row in 1..self.count() {
            clusters[row] =
                clusters[row - 1] + usize::from(reals().all(|(column, _)| column[row] != column[row - 1]));
        }
        if clusters[self.count() - 1] < FEWEST_CLUSTERS {
            clusters = (0..self.count()).collect();
        }
        let count = clusters[self.count() - 1] + 1;
        let mut dealt: Vec<usize> = (0..count).map(|cluster| cluster % most).collect();
        Stream::new(seed, "folds", 0).shuffle(&mut dealt);
        (clusters.into_iter().map(|cluster| dealt[cluster]).collect(), count.min(most))
    }
}

/// The variance of a figure, from its values with each fold left out in turn.
pub(super) fn jackknife_variance(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() * (count - 1.0) / count
}
