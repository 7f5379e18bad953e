//! Fixed delays: what enters is booked for the step at which it will leave.

/// A delay that is not whole is shared between two steps, so results are continuous in its length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lag {
    steps: usize,
    shares: [f64; 2],
}

impl Lag {
    /// `survival` is the share that outlives one step.
    pub(crate) fn new(steps: f64, survival: f64) -> Lag {
        let (whole, part) = (steps.floor(), steps - steps.floor());
        let left = libm::pow(survival, whole);
        Lag { steps: whole as usize, shares: [(1.0 - part) * left, part * left * survival] }
    }

    /// The steps at which what enters at `step` leaves, each with its share.
    pub(crate) fn exits(self, step: usize) -> impl Iterator<Item = (usize, f64)> {
        (step + self.steps..).zip(self.shares).filter(|&(_, share)| share > 0.0)
    }
}

/// A field for each step that a lag can reach.
#[derive(Clone)]
pub(crate) struct Queue {
    lag: Lag,
    cells: usize,
    values: Vec<f64>,
}

impl Queue {
    pub(crate) fn new(lag: Lag, cells: usize) -> Queue {
        Queue { lag, cells, values: vec![0.0; (lag.steps + 2) * cells] }
    }

    pub(crate) fn due(&mut self, step: usize) -> &mut [f64] {
        &mut self.values[step % (self.lag.steps + 2) * self.cells..][..self.cells]
    }

    pub(crate) fn book(&mut self, step: usize, amounts: &[f64]) {
        for (exit, share) in self.lag.exits(step) {
            self.due(exit).iter_mut().zip(amounts).for_each(|(due, amount)| *due += share * amount);
        }
    }

    /// As if `amounts` had entered at every step before the first.
    pub(crate) fn book_history(&mut self, amounts: &[f64]) {
        for (exit, share) in self.lag.exits(0) {
            for step in 0..exit {
                self.due(step).iter_mut().zip(amounts).for_each(|(due, amount)| *due += share * amount);
            }
        }
    }

    /// The transpose of [`Queue::book`].
    pub(crate) fn gather(&mut self, step: usize, sums: &mut [f64]) {
        sums.fill(0.0);
        for (exit, share) in self.lag.exits(step) {
            sums.iter_mut().zip(self.due(exit)).for_each(|(sum, due)| *sum += share * *due);
        }
    }
}
