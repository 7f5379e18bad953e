//! The share of a stochastic model's variance that is due to its seed.

use std::ops::Range;

use super::Estimate;
use super::blocks::Blocks;

/// For each column: its values, their squares, and the variance among a point's repeats.
const SUMS: usize = 3;

pub struct Chance {
    blocks: Blocks,
    width: usize,
    repeats: usize,
    /// The first row. Sums about it lose no digits to an offset.
    origin: Vec<f64>,
}

impl Chance {
    /// Each point has `repeats` rows, at least two, of `width` responses.
    pub fn new(width: usize, repeats: usize) -> Chance {
        Chance { blocks: Blocks::new(SUMS * width), width, repeats, origin: Vec::new() }
    }

    /// Adds the rows of one sample's points.
    pub fn add(&mut self, rows: &[f64]) {
        if self.origin.is_empty() {
            self.origin = rows[..self.width].to_vec();
        }
        let (repeats, points) = (self.repeats as f64, (rows.len() / (self.width * self.repeats)) as f64);
        let sums = self.blocks.next_sample().as_chunks_mut::<SUMS>().0;
        for point in rows.chunks(self.width * self.repeats) {
            for (column, (sums, origin)) in sums.iter_mut().zip(&self.origin).enumerate() {
                let values = || point[column..].iter().step_by(self.width).map(|value| value - origin);
                let mean = values().sum::<f64>() / repeats;
                let spread: f64 = values().map(|value| (value - mean) * (value - mean)).sum();
                sums[0] += mean / points;
                sums[1] += (mean * mean + spread / repeats) / points;
                sums[2] += spread / (repeats - 1.0) / points;
            }
        }
    }

    /// Of some columns together, each weighted by its variance. `None` where they have none.
    pub fn value(&self, columns: Range<usize>) -> Option<f64> {
        let (sums, count) = self.blocks.totals(SUMS * columns.start..SUMS * columns.end);
        share(&sums, count)
    }

    /// With an interval, for samples that were drawn at random.
    pub fn estimate(&self, columns: Range<usize>, seed: u64) -> Option<Estimate> {
        let places = SUMS * columns.start..SUMS * columns.end;
        self.blocks.estimates(places, seed, |sums, count| Some(vec![share(sums, count)?]))?.pop()
    }
}

fn share(sums: &[f64], count: f64) -> Option<f64> {
    let (mut noise, mut all) = (0.0, 0.0);
    for [values, squares, within] in sums.as_chunks::<SUMS>().0 {
        noise += within;
        all += squares - values * values / count;
    }
    (all > 0.0).then(|| (noise / all).min(1.0))
}
