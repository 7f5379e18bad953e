//! What a running task has done so far, and the means to stop it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use sinodal_method::{Answer, Form, Reply, Score, View};
use sinodal_model::Effort;

use super::batch::Halt;

/// For progress only: no summary is made from it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub evaluations: u64,
    pub failed: u64,
    /// The lowest feasible objective, as methods see it.
    pub best: Option<f64>,
    pub effort: Effort,
}

impl Tally {
    pub fn add(&mut self, other: Tally) {
        self.evaluations = self.evaluations.saturating_add(other.evaluations);
        self.failed = self.failed.saturating_add(other.failed);
        self.best = [self.best, other.best].into_iter().flatten().reduce(f64::min);
        self.effort.add(other.effort);
    }

    pub(crate) fn note_score(&mut self, score: Score) {
        if score.violation == 0.0 && self.best.is_none_or(|best| score.objective < best) {
            self.best = Some(score.objective);
        }
    }

    /// The values of a view other than the whole are not the objective, so they are only counted.
    pub(crate) fn of_replies<'a>(
        view: View,
        form: &Form,
        replies: impl IntoIterator<Item = &'a Reply>,
    ) -> Tally {
        let mut tally = Tally::default();
        for reply in replies {
            tally.evaluations += 1;
            match reply {
                Ok(_) if view != View::Whole => {}
                Ok(Answer::Score(score)) => tally.note_score(*score),
                Ok(Answer::Terms(terms)) => tally.note_score(form.score(terms)),
                Ok(Answer::Jacobian(_) | Answer::Gradient(_)) => {}
                Err(_) => tally.failed += 1,
            }
        }
        tally
    }
}

#[derive(Debug, Default)]
pub struct Watch {
    stopped: AtomicBool,
    tally: Mutex<Tally>,
}

impl Watch {
    pub fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }

    pub fn tally(&self) -> Tally {
        *self.tally.lock().expect("adding a tally cannot panic")
    }

    /// Gives the tally, and begins another.
    pub fn take_tally(&self) -> Tally {
        std::mem::take(&mut self.tally.lock().expect("adding a tally cannot panic"))
    }

    /// With what this thread's solvers have done since the last time.
    pub(crate) fn record(&self, mut tally: Tally) {
        tally.effort.add(Effort::take());
        self.tally.lock().expect("adding a tally cannot panic").add(tally);
    }

    pub(crate) fn check(&self) -> Result<(), Halt> {
        if self.is_stopped() { Err(Halt::Stopped) } else { Ok(()) }
    }
}
