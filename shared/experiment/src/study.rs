//! A study that has passed every check.

use std::sync::Arc;

use sinodal_config::Warning;
use sinodal_method::sensitivity::Analysis;
use sinodal_method::{Design, FitPlan, Method, Rounding};
use sinodal_problem::{Curves, Evaluator, Parameter};
use sinodal_program::Program;

use crate::Planning;
use crate::robustness::{Address, Robustness};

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
    /// Where the model is an external program.
    pub(crate) program: Option<Arc<Program>>,
    /// How each parameter is rounded on its way into the model. Empty where none is.
    pub(crate) roundings: Vec<Option<Rounding>>,
    /// With it, the fields that a factor can change are those of the first cell.
    pub(crate) robustness: Option<Box<Robustness>>,
    /// Where this study is one replicate of another.
    pub(crate) address: Option<Address>,
    /// Start 0 alone is at the `start` values, so a fit that counts from 1 draws every start.
    pub(crate) first_start: u64,
}

impl Study {
    /// `None` where the model has no smooth course, or fails on it.
    pub fn curves(&self, point: &[f64]) -> Option<Curves<'_>> {
        self.evaluator.curves(point)
    }

    /// The same experiment on `evaluator`, without the text that describes it.
    pub(crate) fn bare(&self, evaluator: Evaluator) -> Study {
        Study {
            seed: self.seed,
            title: None,
            parameters: self.parameters.clone(),
            experiment: self.experiment.clone(),
            warnings: Vec::new(),
            resolved: toml::Table::new(),
            fingerprint: self.fingerprint.clone(),
            outline: Vec::new(),
            evaluator,
            program: self.program.clone(),
            roundings: self.roundings.clone(),
            robustness: None,
            address: None,
            first_start: 0,
        }
    }
}

#[derive(Clone)]
pub enum Experiment {
    Simulate { point: Vec<f64> },
    Sweep(SweepPoints),
    Sensitivity(Analysis),
    Fit { plan: Arc<FitPlan>, starts: u64, sigma_known: bool, uncertainty: Uncertainty },
    Spraying(Arc<Planning>),
}

impl Experiment {
    /// As the study file and `summary.json` spell it.
    pub fn kind(&self) -> &'static str {
        match self {
            Experiment::Simulate { .. } => "simulate",
            Experiment::Sweep(_) => "sweep",
            Experiment::Sensitivity(_) => "sensitivity",
            Experiment::Fit { .. } => "fit",
            Experiment::Spraying(_) => "spraying",
        }
    }

    pub(crate) fn reseeded(&self, seed: u64) -> Experiment {
        match self {
            Experiment::Sweep(SweepPoints::Design(design)) => {
                Experiment::Sweep(SweepPoints::Design(design.reseeded(seed)))
            }
            Experiment::Sensitivity(analysis) => Experiment::Sensitivity(analysis.reseeded(seed)),
            other => other.clone(),
        }
    }
}

/// The intervals to find after a fit, besides those from its standard errors.
#[derive(Clone)]
pub struct Uncertainty {
    pub profile: bool,
    pub bootstrap_samples: Option<u64>,
    pub refit: Method,
}

#[derive(Clone)]
pub enum SweepPoints {
    Design(Design),
    /// Row after row, a value for each parameter.
    Table(Arc<[f64]>),
}
