//! What a start has tried and found.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::{Failure, Score};

pub(crate) struct Estimate {
    pub(crate) point: Vec<f64>,
    /// Its objective in the view that it came from.
    pub(crate) promised: f64,
}

#[derive(Default)]
pub(crate) struct Record {
    pub(crate) evaluations: u64,
    pub(crate) iterations: u64,
    /// In search coordinates. Of equal points, the first.
    pub(crate) best: Option<(Vec<f64>, Score)>,
    /// The last estimate from a view, which stands in for the best while no point can be evaluated.
    pub(crate) estimate: Option<Estimate>,
    pub(crate) history: Vec<(u64, f64)>,
    pub(crate) methods: Vec<String>,
    /// Whether rounding has swallowed a difference step.
    pub(crate) has_lost_a_step: bool,
    failures: BTreeMap<Failure, u64>,
}

impl Record {
    /// Lists a method as having run, once however often it does.
    pub(crate) fn mention(&mut self, method: &str) {
        if !self.methods.iter().any(|listed| listed == method) {
            self.methods.push(method.into());
        }
    }

    pub(crate) fn note(&mut self, point: &[f64], score: Score) {
        if self.best.as_ref().is_none_or(|(_, best)| score.rank(best).is_lt()) {
            self.set_best(point, score);
        }
    }

    pub(super) fn note_failure(&mut self, failure: Failure) {
        *self.failures.entry(failure).or_default() += 1;
    }

    /// Also for a method that knows its point is the better one though noise hides it.
    pub(crate) fn set_best(&mut self, point: &[f64], score: Score) {
        let (best_point, best_score) = self.best.get_or_insert((Vec::new(), score));
        point.clone_into(best_point);
        *best_score = score;
        // Entries stay a tenth apart in evaluations, so their number grows only as a logarithm.
        if let [.., (earlier, _), (last, _)] = self.history[..]
            && last <= earlier + earlier / 10
        {
            self.history.pop();
        }
        self.history.push((self.evaluations, score.objective));
    }

    pub(crate) fn failed(&self) -> u64 {
        self.failures.values().sum()
    }

    pub(crate) fn commonest_failure(&self) -> Option<&Failure> {
        self.failures.iter().min_by_key(|&(_, count)| Reverse(count)).map(|(failure, _)| failure)
    }
}
