//! The cells of a factorial, and the replicates of each.

use sinodal_expr::Excerpt;
use sinodal_method::{Failure, Stream};
use sinodal_problem::Disturbance;

use crate::kinds::fit::Fit;
use crate::kinds::sample::Sample;
use crate::kinds::sweep::Sweep;
use crate::study::{Address, Study};
use crate::work::batch::{Halt, version_mismatch};

/// What a rule for success may read of a replicate, besides its estimates.
pub(crate) const SUCCESS_NAMES: [&str; 3] = ["objective", "reference", "evaluations"];

pub(crate) struct Robustness {
    pub(crate) replicates: u64,
    /// Each varied key with its levels.
    pub(crate) factors: Vec<(String, Vec<toml::Value>)>,
    /// In factorial order: the last factor changes fastest.
    pub(crate) cells: Vec<FactorialCell>,
}

pub(crate) struct FactorialCell {
    /// Which level of each factor.
    pub(crate) levels: Vec<usize>,
    pub(crate) study: Study,
    pub(crate) repetition: Repetition,
}

pub(crate) struct Repetition {
    /// Added to measured data.
    pub(crate) noise: Option<Disturbance>,
    /// Whether every replicate's first start is at the `start` values, and not only replicate 0's.
    pub(crate) keep_start: bool,
    pub(crate) success: Success,
}

pub(crate) enum Success {
    Finished,
    /// The objective is within this share of the reference.
    NearReference(f64),
    Rule {
        text: String,
        rule: Excerpt,
    },
}

impl Robustness {
    pub(super) fn total(&self) -> u64 {
        self.replicates * self.cells.len() as u64
    }

    /// The study of the first cell, which stands for all where one is needed.
    pub(super) fn first(&self) -> &Study {
        &self.cells[0].study
    }
}

/// A cell that a task names, of the robustness study that is run.
pub(super) fn cell_of(study: &Study, cell: usize) -> Result<&FactorialCell, Halt> {
    study.experiment_as::<Robustness>()?.cells.get(cell).ok_or_else(version_mismatch)
}

impl FactorialCell {
    pub(super) fn is_fit(&self) -> bool {
        self.study.experiment_as::<Fit>().is_ok()
    }

    pub(super) fn is_posterior(&self) -> bool {
        self.study.experiment_as::<Sample>().is_ok()
    }

    pub(super) fn is_sweep(&self) -> bool {
        self.study.experiment_as::<Sweep>().is_ok()
    }

    /// The study of one replicate. Its randomness depends on the replicate and not on the cell, so cells
    /// compare in pairs. Replicate 0 is the study as it would run alone, but for any added noise.
    pub(crate) fn replicate(&self, address: Address) -> Result<Study, Failure> {
        let FactorialCell { study, repetition, .. } = self;
        let is_first = address.replicate == 0;
        let seed = if is_first {
            study.seed
        } else {
            Stream::new(study.seed, "replicate", address.replicate).bits()
        };
        Ok(Study {
            seed,
            experiment: study.experiment.reseeded(seed).unwrap_or_else(|| study.experiment.clone()),
            address: Some(address),
            first_start: u64::from(!is_first && !repetition.keep_start),
            ..study.bare(study.evaluator.replicate(address.replicate, repetition.noise)?)
        })
    }
}
