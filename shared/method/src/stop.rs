//! Why a method ended.

use serde::{Deserialize, Serialize};

/// Stores hold these by name.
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
    /// It is still under way, in a run whose outputs are partial.
    Unfinished,
}

impl Stop {
    /// As `summary.json` and `results.csv` spell it.
    pub fn code(self) -> &'static str {
        match self {
            Stop::Converged => "converged",
            Stop::MaxEvaluations => "max-evaluations",
            Stop::MaxIterations => "max-iterations",
            Stop::Stalled => "stalled",
            Stop::ZeroJacobian => "zero-jacobian",
            Stop::Failed => "failed",
            Stop::Unfinished => "unfinished",
        }
    }
}
