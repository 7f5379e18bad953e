//! A robustness study: the cells of a factorial, and the replicates of each.

use serde::{Deserialize, Serialize};
use sinodal_expr::Excerpt;
use sinodal_method::{Failure, Stream};
use sinodal_problem::Noise;

use crate::Study;

/// What a rule for success may read of a replicate, besides its estimates.
pub(crate) const SUCCESS_NAMES: [&str; 3] = ["objective", "reference", "evaluations"];

pub(crate) struct Robustness {
    pub(crate) replicates: u64,
    /// Each varied key with its levels.
    pub(crate) factors: Vec<(String, Vec<toml::Value>)>,
    /// In factorial order: the last factor changes fastest.
    pub(crate) cells: Vec<Cell>,
}

pub(crate) struct Cell {
    /// Which level of each factor.
    pub(crate) levels: Vec<usize>,
    pub(crate) study: Study,
    pub(crate) repetition: Repetition,
}

pub(crate) struct Repetition {
    /// Added to measured data.
    pub(crate) noise: Option<Noise>,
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

/// Which replicate of which cell.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Address {
    pub(crate) cell: usize,
    pub(crate) replicate: u64,
}

impl Study {
    pub(crate) fn repeated(self, robustness: Robustness) -> Study {
        Study { robustness: Some(Box::new(robustness)), ..self }
    }

    pub(crate) fn cell(&self, cell: usize) -> Option<&Cell> {
        self.robustness.as_ref()?.cells.get(cell)
    }
}

impl Cell {
    /// The study of one replicate. Its randomness depends on the replicate and not on the cell, so cells
    /// compare in pairs. Replicate 0 is the study as it would run alone, but for any added noise.
    pub(crate) fn replicate(&self, address: Address) -> Result<Study, Failure> {
        let Cell { study, repetition, .. } = self;
        let is_first = address.replicate == 0;
        let seed = if is_first {
            study.seed
        } else {
            Stream::new(study.seed, "replicate", address.replicate).bits()
        };
        Ok(Study {
            seed,
            experiment: study.experiment.reseeded(seed),
            address: Some(address),
            first_start: u64::from(!is_first && !repetition.keep_start),
            ..study.bare(study.evaluator.replicate(study.seed, address.replicate, repetition.noise)?)
        })
    }
}
