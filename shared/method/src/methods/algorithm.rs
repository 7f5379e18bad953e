//! What every method provides.

use std::fmt::Debug;
use std::pin::Pin;
use std::sync::Arc;

use crate::oracle::{Exhausted, Oracle};
use crate::{Minimization, Refusal, Stop, Stream};

/// The most that an option may ask for.
pub(super) const MAX_ITERATIONS: usize = 1_000_000_000;

pub(super) type Running<'a> = Pin<Box<dyn Future<Output = Result<Stop, Exhausted>> + 'a>>;

pub(super) trait Algorithm: Debug + Send + Sync {
    fn role(&self) -> Role;

    fn needs_bounds(&self) -> bool {
        false
    }

    fn needs_start(&self) -> bool {
        true
    }

    fn may_run(&self, _method: &str) -> bool {
        false
    }

    fn objection(&self, _problem: &Minimization) -> Option<Refusal> {
        None
    }

    /// As [`Self::objection`], but asked later, of the problem with all that is known of its model.
    fn objection_to_model(&self, _problem: &Minimization) -> Option<Refusal> {
        None
    }

    /// For one that chooses others: the local method that suits `problem`, if any does, and the global one.
    fn delegates(&self, _problem: &Minimization) -> Option<(Option<Method>, Method)> {
        None
    }

    /// The oracle keeps the best point, so a method returns only why it stopped.
    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a>;
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Local,
    /// Would use any budget, so it is made to leave some for later stages.
    Global,
    /// Runs other methods, and is reported by their names.
    Chooser,
}

/// What a method begins with.
pub(crate) struct Stage {
    /// In search coordinates.
    pub(crate) point: Vec<f64>,
    pub(crate) stream: Stream,
}

/// A method with its options settled.
#[derive(Clone, Debug)]
pub struct Method {
    pub(super) name: &'static str,
    pub(super) algorithm: Arc<dyn Algorithm>,
}

impl Method {
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether every variable must have both bounds.
    pub fn needs_bounds(&self) -> bool {
        self.algorithm.needs_bounds()
    }

    /// Whether its result depends on where it begins.
    pub fn needs_start(&self) -> bool {
        self.algorithm.needs_start()
    }

    /// Why this method cannot take the problem, and what to use instead.
    pub fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        self.algorithm.objection(problem)
    }

    /// As [`Self::objection`], once the study is whole and `problem` has all that is known of its model.
    pub fn objection_to_model(&self, problem: &Minimization) -> Option<Refusal> {
        self.algorithm.objection_to_model(problem)
    }

    pub(crate) fn delegates(&self, problem: &Minimization) -> Option<(Option<Method>, Method)> {
        self.algorithm.delegates(problem)
    }

    /// A method reads its own table of options, and those of the methods that it runs.
    pub fn reads_options_of(&self, name: &str) -> bool {
        name == self.name || self.algorithm.may_run(name)
    }
}
