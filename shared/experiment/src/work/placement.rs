//! Where the searches of an experiment run.

use serde::{Deserialize, Serialize};
use sinodal_method::Minimization;

use crate::study::Study;

/// Where a method runs. It changes how fast the answer comes, never the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Placement {
    /// Whole starts go to a worker, which advances many in step to fill its lanes.
    Starts,
    /// The coordinator holds the method and spreads each population or Jacobian over the workers.
    Spread,
}

impl Placement {
    /// Spreading pays once an evaluation costs well more than sending and storing its result.
    pub fn suited_to(study: &Study, seconds_per_evaluation: f64) -> Placement {
        const ROUND_TRIP_SECONDS: f64 = 0.02;
        const SECONDS_PER_NUMBER: f64 = 2e-7;
        let numbers = study.evaluator.minimization().map_or(0, |problem| jacobian_size(problem));
        if seconds_per_evaluation > ROUND_TRIP_SECONDS + SECONDS_PER_NUMBER * numbers as f64 {
            Placement::Spread
        } else {
            Placement::Starts
        }
    }
}

pub(crate) fn jacobian_size(problem: &Minimization) -> usize {
    problem.form.term_count() * problem.variables.len()
}
