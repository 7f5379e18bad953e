//! What either kind of data starts from, and what it comes to.

use sinodal_config::Checked;
use sinodal_problem::Observation;
use sinodal_stats::Measurement;

use super::names::DataNames;
use crate::design::Design;
use crate::model::Model;
use crate::noise::{ErrorModel, NoiseNames, OutputNoise};
use crate::parameters::{Copies, Parameters};

/// The sections that data are read against.
#[derive(Clone, Copy)]
pub(crate) struct Study<'a, 'b> {
    pub(crate) model: &'b Model<'a>,
    pub(crate) parameters: &'b Parameters<'a>,
    pub(crate) names: Checked<&'b DataNames>,
    pub(crate) errors: Checked<&'b ErrorModel<'a>>,
}

pub(crate) struct Observed {
    pub(crate) design: Design,
    /// For each declared parameter that has `per`. Empty without a file.
    pub(crate) copies: Vec<Option<Copies>>,
    pub(crate) noise_names: NoiseNames,
    /// For each measured output, ascending. An observation's `observable` counts into these.
    pub(crate) noises: Vec<OutputNoise>,
    pub(crate) observations: Vec<Observation>,
    /// Of each observation. Empty without a file.
    pub(crate) measurements: Vec<Measurement>,
    pub(crate) covariates: Vec<Vec<f64>>,
}

impl Observed {
    /// A study without data has only a design.
    pub(crate) fn nothing(design: Design) -> Observed {
        Observed {
            design,
            copies: Vec::new(),
            noise_names: NoiseNames::default(),
            noises: Vec::new(),
            observations: Vec::new(),
            measurements: Vec::new(),
            covariates: Vec::new(),
        }
    }
}

/// -1 below a limit, 1 above it, and 0 for an exact value.
pub(super) fn side_of(measurement: Measurement) -> f64 {
    match measurement {
        Measurement::Below(_) => -1.0,
        Measurement::Exact(_) => 0.0,
        Measurement::Above(_) => 1.0,
    }
}
