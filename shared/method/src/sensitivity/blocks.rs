//! A bootstrap in bounded memory: sums over blocks of consecutive samples, and resamples of the blocks.
//!
//! A block's length is a power of two, so each block of a Sobol design is itself evenly spread. Resampling
//! single samples would ignore that, and give the wider intervals of plain Monte Carlo.

use std::ops::Range;

use super::Estimate;
use crate::Stream;
use crate::statistics::quantile;

/// Past this, neighbours merge.
const MOST_BLOCKS: usize = 128;
const RESAMPLES: usize = 1000;

pub(super) struct Blocks {
    /// Each with the number of samples in it.
    blocks: Vec<(u64, Vec<f64>)>,
    length: u64,
    width: usize,
}

impl Blocks {
    pub(super) fn new(width: usize) -> Blocks {
        Blocks { blocks: Vec::new(), length: 1, width }
    }

    /// Counts one more sample, and gives the sums to add it to.
    pub(super) fn next_sample(&mut self) -> &mut [f64] {
        if self.blocks.last().is_none_or(|(count, _)| *count == self.length) {
            if self.blocks.len() == MOST_BLOCKS {
                self.merge_neighbours();
            }
            self.blocks.push((0, vec![0.0; self.width]));
        }
        let (count, sums) = self.blocks.last_mut().expect("a block was just made");
        *count += 1;
        sums
    }

    fn merge_neighbours(&mut self) {
        let mut old = std::mem::take(&mut self.blocks).into_iter();
        self.length *= 2;
        while let (Some((_, mut sums)), Some((_, more))) = (old.next(), old.next()) {
            sums.iter_mut().zip(more).for_each(|(sum, term)| *sum += term);
            self.blocks.push((self.length, sums));
        }
    }

    /// Some of the sums, over every sample, and the number of samples.
    pub(super) fn totals(&self, places: Range<usize>) -> (Vec<f64>, f64) {
        self.weighted(places, &[1.0; MOST_BLOCKS])
    }

    fn weighted(&self, places: Range<usize>, weights: &[f64]) -> (Vec<f64>, f64) {
        let (mut totals, mut samples) = (vec![0.0; places.len()], 0.0);
        for ((count, sums), &weight) in self.blocks.iter().zip(weights).filter(|(_, weight)| **weight > 0.0) {
            samples += weight * *count as f64;
            totals.iter_mut().zip(&sums[places.clone()]).for_each(|(total, sum)| *total += weight * sum);
        }
        (totals, samples)
    }

    /// What `statistics` makes of some sums and their count, each figure with its percentile interval.
    pub(super) fn estimates(
        &self,
        places: Range<usize>,
        seed: u64,
        statistics: impl Fn(&[f64], f64) -> Option<Vec<f64>>,
    ) -> Option<Vec<Estimate>> {
        let (totals, samples) = self.totals(places.clone());
        let values = statistics(&totals, samples)?;
        let mut stream = Stream::new(seed, "sensitivity bootstrap", samples as u64);
        let mut resampled = vec![Vec::new(); values.len()];
        for _ in 0..RESAMPLES {
            let mut weights = [0.0; MOST_BLOCKS];
            for _ in &self.blocks {
                weights[stream.below(self.blocks.len() as u64) as usize] += 1.0;
            }
            let (totals, samples) = self.weighted(places.clone(), &weights);
            for (figures, figure) in
                resampled.iter_mut().zip(statistics(&totals, samples).unwrap_or_default())
            {
                figures.push(figure);
            }
        }
        let estimate = |(value, mut figures): (f64, Vec<f64>)| {
            figures.sort_unstable_by(f64::total_cmp);
            Some(Estimate { value, interval: [quantile(&figures, 0.025)?, quantile(&figures, 0.975)?] })
        };
        values.into_iter().zip(resampled).map(estimate).collect()
    }
}
