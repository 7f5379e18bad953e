//! The model at one point, beside the data. It is stored with a run, so a new field needs `serde(default)`.

use serde::{Deserialize, Serialize};
use sinodal_method::Score;
use sinodal_model::Details;

use crate::description::Conditioning;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    /// `time`, or the predictors of a formula.
    pub coordinates: Vec<String>,
    /// By output, then condition, then time. Every output appears, measured or not.
    pub rows: Vec<SimulationRow>,
    pub score: Option<Score>,
    /// The outputs that have one value in a condition: a formula's that read no column, or any at `end`.
    pub scalars: Vec<(String, f64)>,
    #[serde(default)]
    pub details: Details,
    /// Of the data alone, where the objective is a likelihood.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_likelihood: Option<f64>,
    /// The data columns whose values name the conditions, where the study has `by`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grouped_by: Option<String>,
    /// The estimate of each sigma that a likelihood leaves out, by output.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sigmas: Vec<(String, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SimulationRow {
    pub coordinates: Vec<f64>,
    pub output: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub conditioning: Option<Conditioning>,
    /// The limit, where the measurement is censored.
    pub observed: Option<f64>,
    pub model: f64,
    /// (model - observed) / sigma on the noise's scale, or the deviance residual of a count.
    pub residual: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub censoring: Option<Censoring>,
    /// Where `observed` counts successes, and `model` is the probability of one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trials: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_held_out: bool,
}

/// On which side of its limit a censored measurement lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Censoring {
    Below,
    Above,
}

impl SimulationRow {
    /// The output, with its conditions if it has any.
    pub fn series(&self) -> String {
        self.conditioning.as_ref().map_or_else(|| self.output.clone(), |names| names.series(&self.output))
    }

    /// The measurement in the model's own units: a count of successes becomes their share.
    pub fn comparable(&self) -> Option<f64> {
        Some(self.observed? / self.trials.unwrap_or(1.0))
    }
}
