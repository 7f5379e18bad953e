//! The model at one point, beside the data. It is stored with a run, so a new field needs `serde(default)`.

use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::Score;
use sinodal_model::Details;

use crate::description::Conditioning;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    /// `time`, or the predictors of a formula.
    pub coordinates: Vec<String>,
    /// By output, then condition, then time. Every output appears, measured or not.
    #[serde(with = "crate::stored_rows")]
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
    /// Each derived quantity, by the name of its series.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub derived: Vec<(String, f64)>,
}

/// There may be millions, so none has a name or an allocation of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct SimulationRow {
    pub coordinates: Coordinates,
    pub output: Arc<str>,
    pub conditioning: Option<Arc<Conditioning>>,
    /// The limit, where the measurement is censored.
    pub observed: Option<f64>,
    pub model: f64,
    /// (model - observed) / sigma on the noise's scale, or the deviance residual of a count.
    pub residual: Option<f64>,
    pub censoring: Option<Censoring>,
    /// Where `observed` counts successes, and `model` is the probability of one.
    pub trials: Option<f64>,
    pub is_held_out: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Coordinates {
    One(f64),
    Other(Box<[f64]>),
}

impl Deref for Coordinates {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Coordinates::One(only) => std::slice::from_ref(only),
            Coordinates::Other(all) => all,
        }
    }
}

impl FromIterator<f64> for Coordinates {
    fn from_iter<I: IntoIterator<Item = f64>>(numbers: I) -> Coordinates {
        let mut numbers = numbers.into_iter();
        match (numbers.next(), numbers.next()) {
            (Some(only), None) => Coordinates::One(only),
            (first, second) => Coordinates::Other(first.into_iter().chain(second).chain(numbers).collect()),
        }
    }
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
        self.conditioning.as_ref().map_or_else(|| self.output.to_string(), |names| names.series(&self.output))
    }

    /// The measurement in the model's own units: a count of successes becomes their share.
    pub fn comparable(&self) -> Option<f64> {
        Some(self.observed? / self.trials.unwrap_or(1.0))
    }
}
