//! Hansen's tests for a descent whose scores have stopped getting better.

use std::cmp::Ordering;

use crate::Score;
use crate::methods::population::by_rank;

/// The most generations that the test for stagnation looks back.
const LONGEST_MEMORY: usize = 20_000;

pub(super) struct Progress {
    tolerance: f64,
    /// Generations that the distribution takes to change much.
    pace: usize,
    /// The best and the median score of each generation.
    history: Vec<[Option<Score>; 2]>,
    /// Of the points that the last generation could evaluate.
    worst: Option<Score>,
}

impl Progress {
    pub(super) fn new(dimensions: usize, size: usize, tolerance: f64) -> Progress {
        Progress { tolerance, pace: (30 * dimensions).div_ceil(size), history: Vec::new(), worst: None }
    }

    pub(super) fn note(&mut self, ranked: &[Option<Score>]) {
        self.history.push([ranked[0], ranked[ranked.len() / 2]]);
        self.worst = ranked.iter().flatten().next_back().copied();
    }

    /// For when earlier scores no longer compare with later ones.
    pub(super) fn forget(&mut self) {
        self.history.clear();
    }

    /// Whether the recent best scores and all of the last generation agree to the tolerance.
    pub(super) fn is_level(&self) -> bool {
        let Some(first) = self.history.len().checked_sub(10 + self.pace) else { return false };
        let agree = |a: f64, b: f64| (a - b).abs() <= self.tolerance * a.abs();
        self.history[first..].iter().all(|&[best, _]| match (best, self.worst) {
            (Some(a), Some(b)) => agree(a.objective, b.objective) && agree(a.violation, b.violation),
            (a, b) => a == b,
        })
    }

    /// Whether, over the last fifth of the descent, neither the best nor the median score has gained.
    pub(super) fn is_stagnant(&self) -> bool {
        let count = self.history.len();
        let span = (count / 5).min(LONGEST_MEMORY).max(120 + self.pace);
        if count < span || !count.is_multiple_of(10) {
            return false;
        }
        let part = 3 * span / 10;
        (0..2).all(|which| {
            let median = |first: usize| {
                let mut scores: Vec<_> =
                    self.history[first..][..part].iter().map(|pair| pair[which]).collect();
                *scores.select_nth_unstable_by(part / 2, |a, b| by_rank(*a, *b)).1
            };
            by_rank(median(count - part), median(count - span)) != Ordering::Less
        })
    }
}
