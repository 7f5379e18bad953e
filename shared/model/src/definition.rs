//! What a model is compiled from. The study has already checked all of it.

use std::sync::Arc;

use sinodal_expr::{Graph, Node};

use crate::events::Events;
use crate::signal::Signal;
use crate::simulator::Simulated;

#[derive(Clone, Debug)]
pub struct Definition {
    pub graph: Graph,
    /// How many parameters have derivatives. A point may hold further ones after these.
    pub parameter_count: usize,
    /// What to predict on each row.
    pub outputs: Vec<Node>,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// Outputs read parameters and columns. Without data there is one row and no column.
    Formula {
        rows: usize,
        columns: Vec<Vec<f64>>,
    },
    Ode(Dynamics, SolverOptions),
    /// Every state moves from the old state, one unit of time a step.
    Map(Dynamics),
    Simulated(Simulated),
}

/// Outputs read time, parameters, signals and states; there is a row for each of `times`.
#[derive(Clone, Debug)]
pub struct Dynamics {
    pub start: f64,
    /// Each state at `start`, from parameters, signals and time.
    pub initial: Vec<Node>,
    /// Each state's rate, or its next value in a map.
    pub update: Vec<Node>,
    /// Ascending, distinct and not before `start`. For a map, whole steps after `start`. A row has the states after
    /// the events at its time, so one that comes before them has the last number before that time, even at the start.
    pub times: Vec<f64>,
    /// Each is read as the `Input::Column` of its index. A map's step reads them at the time that it leaves.
    pub signals: Vec<Arc<Signal>>,
    pub events: Events,
}

impl Dynamics {
    pub(crate) fn end(&self) -> f64 {
        self.times.last().map_or(self.start, |last| last.max(self.start))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SolverOptions {
    pub solver: Solver,
    pub rtol: f64,
    pub atol: f64,
    /// Whether `atol` is that of a state of size 1 or more, and smaller in proportion for a smaller one.
    pub atol_follows_states: bool,
    /// The step budget of one evaluation. The knots of measured inputs add to it.
    pub max_steps: u64,
    /// Infinite unless the study limits it.
    pub max_step: f64,
}

impl SolverOptions {
    pub const DEFAULT: SolverOptions = SolverOptions {
        solver: Solver::Auto,
        rtol: 1e-6,
        atol: 1e-9,
        atol_follows_states: true,
        max_steps: 100_000,
        max_step: f64::INFINITY,
    };

    /// A study's own `atol` holds for every state, whatever its size.
    pub fn with_atol(self, atol: Option<f64>) -> SolverOptions {
        atol.map_or(self, |atol| SolverOptions { atol, atol_follows_states: false, ..self })
    }
}

impl Default for SolverOptions {
    fn default() -> Self {
        SolverOptions::DEFAULT
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solver {
    Auto,
    Explicit,
    Stiff,
}
