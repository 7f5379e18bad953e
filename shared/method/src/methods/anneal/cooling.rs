//! The seven cooling schedules of Alcolea (1999), and when a walk cools.

use std::f64::consts::E;

use std::ops::Bound::Excluded;

use crate::methods::algorithm::MAX_ITERATIONS;
use crate::methods::options::{Allowed, NOT_NEGATIVE, Options};

pub(super) const USUAL_COOLING: f64 = 0.9;
const OPEN_FRACTION: Allowed = Allowed("a number above 0 and below 1", Excluded(0.0), Excluded(1.0));
const FINAL_ACCEPTANCE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Schedule {
    Constant,
    Arithmetic,
    Geometric,
    Inverse,
    Logarithmic,
    TwoPhase,
    Acceptance,
}

impl Schedule {
    pub(super) const CHOICES: &[(&str, Schedule)] = &[
        ("constant", Schedule::Constant),
        ("arithmetic", Schedule::Arithmetic),
        ("geometric", Schedule::Geometric),
        ("inverse", Schedule::Inverse),
        ("logarithmic", Schedule::Logarithmic),
        ("two-phase", Schedule::TwoPhase),
        ("acceptance", Schedule::Acceptance),
    ];
}

/// Every option is accepted under every schedule, so that a study can cross them.
#[derive(Debug)]
pub(super) struct Cooling {
    pub(super) temperature: Option<f64>,
    pub(super) schedule: Schedule,
    pub(super) rate: Option<f64>,
    pub(super) moves: Option<usize>,
    pub(super) improvements: Option<usize>,
    switch_after: usize,
    /// The last temperature over the first, under [`Schedule::Acceptance`].
    total_cooling: f64,
}

/// How far a walk has cooled.
pub(super) struct Thermostat<'a> {
    cooling: &'a Cooling,
    rate: f64,
    /// The coolings over which [`Schedule::Acceptance`] is spread.
    planned: usize,
    coolings: usize,
    improvements: usize,
    /// The temperature over the first. It shrinks steps too, even at temperature zero.
    pub(super) level: f64,
}

impl Cooling {
    pub(super) fn new(options: &mut Options) -> Cooling {
        let first = options.number("initial_acceptance", OPEN_FRACTION).or(0.5);
        let last = options.number("final_acceptance", OPEN_FRACTION).usually(FINAL_ACCEPTANCE);
        if last.is_some_and(|last| last > first) {
            let message = format!("`final_acceptance` is above `initial_acceptance`, which is {first}");
            options.refuse("final_acceptance", message, "lower it, so that the walk cools".into());
        }
        Cooling {
            temperature: options.number("temperature", NOT_NEGATIVE).given(),
            schedule: options.choice("cooling", Schedule::CHOICES).or_choice("geometric"),
            rate: options.number("cooling_rate", OPEN_FRACTION).usually(USUAL_COOLING),
            moves: options.count("moves_per_temperature", 1..=MAX_ITERATIONS).given(),
            improvements: options.count("improvements_per_temperature", 1..=MAX_ITERATIONS).given(),
            switch_after: options.count("switch_after", 0..=MAX_ITERATIONS).or(10),
            total_cooling: libm::log(first) / libm::log(last.unwrap_or(first.min(FINAL_ACCEPTANCE))),
        }
    }

    pub(super) fn begin(&self, rate: f64, planned: usize) -> Thermostat<'_> {
        Thermostat { cooling: self, rate, planned: planned.max(1), coolings: 0, improvements: 0, level: 1.0 }
    }
}

impl Thermostat<'_> {
    pub(super) fn cool(&mut self) {
        self.coolings += 1;
        self.improvements = 0;
        let progress = (1.0 - self.rate) * self.coolings as f64;
        self.level = match self.cooling.schedule {
            Schedule::Constant => 1.0,
            Schedule::Arithmetic => (1.0 - progress).max(0.0),
            Schedule::TwoPhase if self.coolings > self.cooling.switch_after => self.level * self.rate,
            Schedule::Geometric => self.level * self.rate,
            Schedule::Inverse | Schedule::TwoPhase => self.level / (1.0 + progress),
            // Alcolea (1999) has log(1 + progress), which begins below 1 and so would heat.
            Schedule::Logarithmic => self.level / libm::log(E + progress),
            Schedule::Acceptance => {
                self.level * libm::pow(self.cooling.total_cooling, 1.0 / self.planned as f64)
            }
        };
    }

    /// Notes a new best point, and cools if it is one of every `interval`.
    pub(super) fn improved(&mut self, interval: Option<usize>) {
        self.improvements += 1;
        if interval == Some(self.improvements) {
            self.cool();
        }
    }
}
