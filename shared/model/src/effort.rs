//! How much the ODE solvers have worked on this thread. It is for people to read, and no result depends on it.

use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    /// Rejected ones and those of derivatives too.
    pub steps: u64,
    pub factorisations: u64,
}

/// How far one integration got before it failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Breakdown {
    pub time: f64,
    pub effort: Effort,
}

thread_local! {
    static EFFORT: Cell<Effort> = const { Cell::new(Effort { steps: 0, factorisations: 0 }) };
    static EARLIEST: Cell<Option<Breakdown>> = const { Cell::new(None) };
}

impl Effort {
    /// All since the last call on this thread.
    pub fn take() -> Effort {
        EFFORT.take()
    }

    pub fn add(&mut self, other: Effort) {
        self.steps = self.steps.saturating_add(other.steps);
        self.factorisations = self.factorisations.saturating_add(other.factorisations);
    }

    pub(crate) fn record(mut self) {
        self.add(EFFORT.get());
        EFFORT.set(self);
    }
}

impl Breakdown {
    /// Of the integrations that fail during `work`, the one that got least far.
    pub fn during(work: impl FnOnce()) -> Option<Breakdown> {
        EARLIEST.set(None);
        work();
        EARLIEST.take()
    }

    /// Lanes end in an order that differs between processors, so the choice does not go by that.
    pub(crate) fn record(self) {
        let key = |Breakdown { time, effort }| (time, effort.steps, effort.factorisations);
        if EARLIEST.get().is_none_or(|earliest| key(self) < key(earliest)) {
            EARLIEST.set(Some(self));
        }
    }
}
