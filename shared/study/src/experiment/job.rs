//! The kinds of work that a task can hold.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::{View, Want};

use super::encoding::decode;
use super::fit::{Examine, Profiles, Resamples, Starts};
use super::{Halt, Watch, searches, simulate, spread, sweep};
use crate::Study;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Job {
    /// An item is a point of the sweep, which the worker derives from its index.
    Sweep,
    /// One item: the model at this point, beside the data.
    Simulate {
        point: Vec<f64>,
    },
    /// One ask of a search that the coordinator holds. An item is a point, or a piece of its Jacobian.
    /// The search and step keep the batch apart from another that asks for the same points.
    Evaluate {
        view: View,
        want: Want,
        search: u64,
        step: u64,
    },
    Starts(Starts),
    Examine(Examine),
    Profiles(Profiles),
    Resamples(Resamples),
}

impl Job {
    pub(super) fn cost_class(&self) -> u8 {
        match self {
            Job::Evaluate { view: View::Steps | View::Slopes | View::Integrals, .. } => 6,
            Job::Sweep | Job::Simulate { .. } | Job::Evaluate { want: Want::Score | Want::Terms, .. } => 0,
            Job::Evaluate { want: Want::Jacobian, .. } => 1,
            Job::Starts(_) => 2,
            Job::Examine(_) => 3,
            Job::Profiles(_) => 4,
            Job::Resamples(_) => 5,
        }
    }

    pub(super) fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        match self {
            Job::Sweep => sweep::execute(study, items, watch),
            Job::Simulate { point } => Ok(simulate::execute(study, point, watch)),
            Job::Evaluate { view, want, .. } => spread::execute(study, *view, *want, items, inputs, watch),
            Job::Starts(starts) => searches::execute(study, starts, items, watch),
            Job::Examine(examine) => searches::execute(study, examine, items, watch),
            Job::Profiles(profiles) => searches::execute(study, profiles, items, watch),
            Job::Resamples(resamples) => searches::execute(study, resamples, items, watch),
        }
    }
}

/// Does some items of a batch, and gives their result.
pub fn execute(
    study: &Study,
    job: &[u8],
    items: Range<u64>,
    inputs: &[u8],
    watch: &Watch,
) -> Result<Vec<u8>, Halt> {
    decode::<Job>(job).ok_or_else(misfit)?.execute(study, items, inputs, watch)
}

pub(super) fn misfit() -> Halt {
    Halt::Failed("the task does not fit the study; use the same version of sinodal everywhere".into())
}
