//! One start of a fit: a pipeline of methods, each beginning where the last ended.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Failure, Method, Problem, Score, Search};

#[derive(Clone, Debug)]
pub struct FitPlan {
    pub pipeline: Vec<Method>,
    /// For each start, over all its stages. `None` leaves it to the methods.
    pub max_evaluations: Option<u64>,
}

/// Why the last stage ended. Stored by position: add variants at the end only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    Converged,
    MaxEvaluations,
    MaxIterations,
    /// No step helps, though the point is not stationary.
    Stalled,
    /// The objective does not respond to any parameter here.
    ZeroJacobian,
    Failed,
}

impl Stop {
    /// As `summary.json` and `results.csv` spell it.
    pub fn code(self) -> &'static str {
        match self {
            Stop::Converged => "converged",
            Stop::MaxEvaluations => "max_evaluations",
            Stop::MaxIterations => "max_iterations",
            Stop::Stalled => "stalled",
            Stop::ZeroJacobian => "zero_jacobian",
            Stop::Failed => "failed",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StartOutcome {
    /// The best point, or the first one tried if none could be evaluated.
    pub point: Vec<f64>,
    /// The failure is the commonest of this start.
    pub score: Result<Score, Failure>,
    pub stop: Stop,
    pub iterations: u64,
    /// Points asked for; an exact Jacobian counts as one.
    pub evaluations: u64,
    pub failed: u64,
    /// Evaluations spent and best objective, at improvements, thinned to a bounded length.
    pub history: Vec<(u64, f64)>,
    /// The methods that ran, which for `auto` says what it chose.
    pub methods: Vec<String>,
}

/// Start 0 begins at the `start` values where all are given; the others are drawn from the bounds.
pub fn fit_start(
    _problem: Arc<Problem>,
    _plan: Arc<FitPlan>,
    _seed: u64,
    _index: u64,
) -> Search<StartOutcome> {
    todo!()
}
