//! Morris's screening. A trajectory moves each parameter once, in random order, by half the levels.

use std::ops::Range;

use super::{Estimate, MorrisEffects};
use crate::{Distribution, Stream};

#[derive(Clone, Copy, Debug)]
pub struct Morris {
    pub trajectories: u64,
    /// Even, so that each level has exactly one partner to step to, and all are equally likely.
    pub levels: u64,
    pub dimensions: usize,
    pub seed: u64,
}

/// One parameter's step, and the level that it begins at.
pub(super) type Move = (usize, u64);

impl Morris {
    /// In the order in which they are made.
    pub(super) fn moves(&self, trajectory: u64) -> Vec<Move> {
        let mut stream = Stream::new(self.seed, "morris", trajectory);
        let mut moves: Vec<Move> =
            (0..self.dimensions).map(|parameter| (parameter, stream.below(self.levels))).collect();
        for last in (1..moves.len()).rev() {
            moves.swap(last, stream.below(last as u64 + 1) as usize);
        }
        moves
    }

    fn value(&self, distribution: &Distribution, level: u64) -> f64 {
        let (level, levels) = (level as f64, self.levels as f64);
        // A normal distribution has no ends to stand on, so its levels are the middles of equal shares.
        distribution.quantile(match distribution.normal {
            Some(_) => (level + 0.5) / levels,
            None => level / (levels - 1.0),
        })
    }

    pub(super) fn append_points(
        &self,
        distributions: &[Distribution],
        trajectory: u64,
        wanted: Range<usize>,
        values: &mut Vec<f64>,
    ) {
        let moves = self.moves(trajectory);
        let mut point = vec![0.0; self.dimensions];
        for &(parameter, level) in &moves {
            point[parameter] = self.value(&distributions[parameter], level);
        }
        for position in 0..wanted.end {
            if position >= wanted.start {
                values.extend(&point);
            }
            if let Some(&(parameter, level)) = moves.get(position) {
                let partner = (level + self.levels / 2) % self.levels;
                point[parameter] = self.value(&distributions[parameter], partner);
            }
        }
    }

    /// For each parameter: the size of its effect, the effect less its first one, and the square of that.
    pub(super) fn sum_count(&self) -> usize {
        3 * self.dimensions
    }

    /// `firsts` keeps the first trajectory's effects. Sums about them lose no digits where effects are alike.
    pub(super) fn add(&self, moves: &[Move], responses: &[f64], firsts: &mut Vec<f64>, sums: &mut [f64]) {
        let step = 0.5 * self.levels as f64 / (self.levels - 1) as f64;
        let is_first = firsts.is_empty();
        firsts.resize(self.dimensions, 0.0);
        for (&(parameter, level), ends) in moves.iter().zip(responses.windows(2)) {
            let rise = if level < self.levels / 2 { ends[1] - ends[0] } else { ends[0] - ends[1] };
            let effect = rise / step;
            if is_first {
                firsts[parameter] = effect;
            }
            let excess = effect - firsts[parameter];
            for (sum, term) in sums[3 * parameter..].iter_mut().zip([effect.abs(), excess, excess * excess]) {
                *sum += term;
            }
        }
    }

    /// Each parameter's mu*. The sums are of responses that were divided by `unit`.
    pub(super) fn estimate(sums: &[f64], count: f64, unit: f64) -> Vec<f64> {
        sums.iter().step_by(3).map(|sizes| sizes / count * unit).collect()
    }

    pub(super) fn effects(
        mu_star: Vec<Estimate>,
        firsts: &[f64],
        sums: &[f64],
        count: f64,
        unit: f64,
    ) -> MorrisEffects {
        let moments = |(&[_, excess, squares], first): (&[f64; 3], &f64)| {
            let variance = (squares - excess * excess / count).max(0.0) / (count - 1.0);
            ((first + excess / count) * unit, variance.sqrt() * unit)
        };
        let (mu, sigma) = sums.as_chunks::<3>().0.iter().zip(firsts).map(moments).unzip();
        MorrisEffects { mu, mu_star, sigma }
    }
}
