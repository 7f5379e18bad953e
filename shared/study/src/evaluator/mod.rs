//! The model, the data and the objective together: what a point is worth.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::{Failure, Problem, Reply, Score, Want};

pub(crate) struct Evaluator {}

/// A sweep point's responses, in the study's own sign, and its score where there is an objective.
pub(crate) type Responses<'a> = Result<(&'a [f64], Option<Score>), Failure>;

/// The model at one point, beside the data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    /// `time`, or the predictors of a formula.
    pub coordinates: Vec<String>,
    /// Output by output, then by time. Every output appears, measured or not.
    pub rows: Vec<SimulationRow>,
    pub score: Option<Score>,
    /// The outputs that have one value: a formula's that read no column, or any at `end`.
    pub scalars: Vec<(String, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SimulationRow {
    pub coordinates: Vec<f64>,
    pub output: String,
    pub observed: Option<f64>,
    pub model: f64,
    /// (model - observed) / sigma.
    pub residual: Option<f64>,
}

impl Evaluator {
    /// `None` for a study with no objective.
    pub(crate) fn problem(&self) -> Option<&Arc<Problem>> {
        todo!()
    }

    /// A score's objective in the study's own sign, which differs where it maximises.
    pub(crate) fn reported(&self, _objective: f64) -> f64 {
        todo!()
    }

    /// One reply for each point, in order.
    pub(crate) fn answer(&self, _want: Want, _points: &[&[f64]]) -> Vec<Reply> {
        todo!()
    }

    /// How many independent pieces a Jacobian comes in.
    pub(crate) fn jacobian_pieces(&self) -> usize {
        todo!()
    }

    /// Some columns of each point's Jacobian. The pieces, end to end, are exactly what
    /// [`Self::answer`] gives, which fails as the first failed piece does.
    pub(crate) fn jacobian_piece(&self, _piece: usize, _points: &[&[f64]]) -> Vec<Reply> {
        todo!()
    }

    pub(crate) fn response_names(&self) -> &[String] {
        todo!()
    }

    /// Calls `sink` once for each point, in any order.
    pub(crate) fn respond(&self, _points: &[&[f64]], _sink: &mut dyn FnMut(usize, Responses)) {
        todo!()
    }

    pub(crate) fn simulate(&self, _point: &[f64]) -> Result<Simulation, Failure> {
        todo!()
    }
}

/// A failure's code in a sentence, with what to try.
pub(crate) fn explain(_failure: &Failure) -> String {
    todo!()
}
