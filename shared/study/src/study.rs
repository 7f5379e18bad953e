//! A study that has passed every check.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::{Design, FitPlan, Method, Variable};

use crate::evaluator::Evaluator;

pub struct Study {
    pub seed: u64,
    pub title: Option<String>,
    /// The free parameters, in the order of the file.
    pub parameters: Vec<Parameter>,
    pub experiment: Experiment,
    /// They go into `summary.json`, so they name no path.
    pub warnings: Vec<Warning>,
    /// The study after `extends` and `--set`.
    pub resolved: toml::Table,
    /// Changes with anything that can change the answer; not with comments, layout or the study's own path.
    pub fingerprint: String,
    /// What was read, as labelled lines for `check`.
    pub outline: Vec<(&'static str, String)>,
    pub(crate) evaluator: Evaluator,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub variable: Variable,
    /// The value that made the synthetic data.
    pub truth: Option<f64>,
}

pub enum Experiment {
    Simulate { point: Vec<f64> },
    Sweep(SweepPoints),
    Fit { plan: Arc<FitPlan>, starts: u64, sigma_known: bool, uncertainty: Uncertainty },
}

/// The intervals to find after a fit, besides those from its standard errors.
pub struct Uncertainty {
    pub profile: bool,
    pub bootstrap_samples: Option<u64>,
    pub refit: Method,
}

pub enum SweepPoints {
    Design(Design),
    /// Row after row, a value for each parameter.
    Table(Vec<f64>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    pub code: String,
    pub message: String,
}
