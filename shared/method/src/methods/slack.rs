//! Equality constraints for methods that only compare points.
//!
//! A random step almost never stays on an equality, so a strict search would stop where it first
//! met one. Violations up to a slack count as none, and the slack shrinks as the search keeps up
//! (the epsilon-constrained method of Takahama and Sakai).

use crate::statistics::median;
use crate::{FEASIBILITY_TOLERANCE, Form, Score};

const SHRINKAGE: f64 = 0.9;

pub(super) struct Slack(f64);

impl Slack {
    /// Begins at the median violation of `sample`, or at zero where there is no equality.
    pub(super) fn new(form: &Form, sample: impl Iterator<Item = Score>) -> Slack {
        if !form.equalities().contains(&true) {
            return Slack(0.0);
        }
        Slack(median(sample.map(|score| score.violation).collect()).unwrap_or(0.0))
    }

    pub(super) fn is_gone(&self) -> bool {
        self.0 == 0.0
    }

    #[inline]
    pub(super) fn forgive(&self, score: Score) -> Score {
        Score { violation: (score.violation - self.0).max(0.0), ..score }
    }

    /// Shrinks if the search, now at `reached`, is within the slack. Says whether it did.
    pub(super) fn tighten(&mut self, reached: Option<Score>) -> bool {
        let has_kept_up = !self.is_gone() && reached.is_some_and(|score| score.violation <= self.0);
        if has_kept_up {
            self.0 = if self.0 > FEASIBILITY_TOLERANCE { self.0 * SHRINKAGE } else { 0.0 };
        }
        has_kept_up
    }
}
