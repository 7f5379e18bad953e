//! How much the ODE solvers have worked on this thread. It is for people to read, and no result depends on it.

use std::cell::Cell;
use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Effort {
    /// Rejected ones and those of derivatives too.
    pub steps: u64,
    pub factorisations: u64,
    /// Of the integrations that failed, the one that got least far.
    pub earliest_failure: Option<Breakdown>,
}

/// How far one integration got before it failed.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Breakdown {
    pub time: f64,
    pub steps: u64,
    pub factorisations: u64,
}

thread_local! {
    static EFFORT: Cell<Effort> = const { Cell::new(Effort { steps: 0, factorisations: 0, earliest_failure: None }) };
}

impl Effort {
    /// All since the last call on this thread.
    pub fn take() -> Effort {
        EFFORT.take()
    }

    pub fn add(&mut self, other: Effort) {
        self.steps = self.steps.saturating_add(other.steps);
        self.factorisations = self.factorisations.saturating_add(other.factorisations);
        // Lanes end in an order that differs between processors, so the choice does not go by that.
        if other.earliest_failure.is_some_and(|new| self.earliest_failure.is_none_or(|known| new < known)) {
            self.earliest_failure = other.earliest_failure;
        }
    }

    pub(crate) fn record(mut self) {
        self.add(EFFORT.get());
        EFFORT.set(self);
    }
}

impl Breakdown {
    /// Of the integrations that fail during `work`, the one that got least far.
    pub fn during(work: impl FnOnce()) -> Option<Breakdown> {
        let before = Effort::take();
        work();
        let breakdown = EFFORT.get().earliest_failure;
        before.record();
        breakdown
    }

    pub(crate) fn record(self) {
        Effort { earliest_failure: Some(self), ..Effort::default() }.record();
    }
}

impl fmt::Display for Breakdown {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Breakdown { time, steps, factorisations } = *self;
        let counted = |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        // Seven digits, with no zeros after the last that counts.
        let time: f64 = format!("{time:.6e}").parse().unwrap_or(time);
        let (steps, factorisations) = (counted(steps, "step"), counted(factorisations, "factorisation"));
        write!(formatter, "solver reached t = {time:?} in {steps} and {factorisations}")
    }
}
