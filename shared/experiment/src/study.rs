//! A study that has passed every check.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_config::{Units, Warning};
use sinodal_method::Rounding;
use sinodal_problem::{Evaluator, Parameter};
use sinodal_program::Program;

use crate::experiment::Experiment;
use crate::work::batch::{Halt, version_mismatch};

pub struct Study {
    pub seed: u64,
    pub title: Option<String>,
    /// The free parameters, in the order of the file.
    pub parameters: Vec<Parameter>,
    pub(crate) experiment: Arc<dyn Experiment>,
    /// They go into `summary.json`, so they name no path.
    pub warnings: Vec<Warning>,
    /// The study after `extends` and `--set`.
    pub resolved: toml::Table,
    /// Changes with anything that can change the answer; not with comments, layout or the study's own path.
    pub fingerprint: String,
    /// What was read, as labelled lines for `check`.
    pub outline: Vec<(&'static str, String)>,
    pub(crate) evaluator: Evaluator,
    /// Those that it runs as models, its replicates included.
    pub(crate) programs: Vec<Arc<Program>>,
    /// How each parameter is rounded on its way into the model. Empty where none is.
    pub(crate) roundings: Vec<Option<Rounding>>,
    /// Where this study is one replicate of another.
    pub(crate) address: Option<Address>,
    /// Start 0 alone is at the `start` values, so a fit that counts from 1 draws every start.
    pub(crate) first_start: u64,
    pub(crate) units: Units,
    /// Its file and then its bases, each with its name and its text.
    pub(crate) written: Vec<(String, String)>,
    /// Whether the noise has the size that the study states, or one to be estimated from the residuals.
    pub(crate) sigma_known: bool,
    /// Whether the first release gave its files another meaning.
    pub(crate) is_read_anew: bool,
}

impl Study {
    /// The experiment, where a task is for one of this type.
    pub(crate) fn experiment_as<E: Experiment>(&self) -> Result<&E, Halt> {
        (&*self.experiment as &dyn Any).downcast_ref().ok_or_else(version_mismatch)
    }

    /// A value that methods minimise, in the study's own sign, which differs where it maximises.
    pub fn reported_objective(&self, minimised: f64) -> f64 {
        self.evaluator.reported(minimised)
    }

    pub(crate) fn maximises(&self) -> bool {
        self.reported_objective(1.0) < 0.0
    }

    /// About how many numbers a row of its results has.
    pub fn row_width(&self) -> usize {
        self.parameters.len() + self.evaluator.response_names().len()
    }

    /// Whether the lowest objective so far says anything of a run's progress.
    pub fn seeks_best(&self) -> bool {
        self.experiment.seeks_best()
    }

    /// Whether it runs searches, and so needs a placement.
    pub fn has_searches(&self) -> bool {
        self.experiment.has_searches()
    }

    /// Each parameter's `start`, or else its median.
    pub(crate) fn typical_point(&self) -> Vec<f64> {
        let typical = |parameter: &Parameter| {
            parameter.variable.start.unwrap_or_else(|| parameter.distribution().quantile(0.5))
        };
        self.parameters.iter().map(typical).collect()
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
            programs: self.programs.clone(),
            roundings: self.roundings.clone(),
            address: None,
            first_start: 0,
            units: Units::default(),
            written: Vec::new(),
            sigma_known: self.sigma_known,
            is_read_anew: self.is_read_anew,
        }
    }
}

/// Which replicate of which cell of a factorial.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Address {
    pub(crate) cell: usize,
    pub(crate) replicate: u64,
}
