//! The kinds of work that a task can hold.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::{View, Want};

use super::encoding::decode;
use super::fit::{Examine, Profiles, Resamples, Starts};
use super::robustness::{self, FitReplicates};
use super::spraying::SprayingJob;
use super::{Halt, Watch, searches, simulate, spread, sweep};
use crate::Study;
use crate::robustness::Address;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Job {
    /// An item is a point of the sweep or sensitivity analysis, which the worker derives from its index.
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
    FitReplicates(FitReplicates),
    /// An item is a whole replicate of an experiment that is not a fit.
    Replicates {
        cell: usize,
    },
    Spraying(SprayingJob),
}

impl Job {
    /// Each cell of a factorial has classes of its own.
    pub(super) fn cost_class(&self, address: Option<Address>) -> u32 {
        let cell = match self {
            Job::FitReplicates(FitReplicates { cell }) | Job::Replicates { cell } => *cell,
            _ => address.map_or(0, |address| address.cell),
        };
        (cell as u32) << 8 | u32::from(self.kind_of_cost())
    }

    pub(super) fn is_of_searches(&self) -> bool {
        matches!(self, Job::Starts(_) | Job::Profiles(_) | Job::Resamples(_) | Job::FitReplicates(_))
    }

    fn kind_of_cost(&self) -> u8 {
        match self {
            Job::Evaluate { view: View::Steps | View::Slopes | View::Integrals, .. } => 6,
            Job::Sweep | Job::Simulate { .. } | Job::Evaluate { want: Want::Score | Want::Terms, .. } => 0,
            Job::Evaluate { want: Want::Jacobian | Want::Gradient, .. } => 1,
            Job::Starts(_) | Job::FitReplicates(_) | Job::Replicates { .. } => 2,
            Job::Examine(_) => 3,
            Job::Profiles(_) => 4,
            Job::Resamples(_) => 5,
            Job::Spraying(_) => 7,
        }
    }

    pub(super) fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        study.seeded(|| match self {
            Job::Sweep => sweep::execute(study, items, watch),
            Job::Simulate { point } => Ok(simulate::execute(study, point, watch)),
            Job::Evaluate { view, want, .. } => spread::execute(study, *view, *want, items, inputs, watch),
            Job::Starts(starts) => searches::execute(study, starts, items, watch),
            Job::Examine(examine) => searches::execute(study, examine, items, watch),
            Job::Profiles(profiles) => searches::execute(study, profiles, items, watch),
            Job::Resamples(resamples) => searches::execute(study, resamples, items, watch),
            Job::FitReplicates(replicates) => searches::execute(study, replicates, items, watch),
            Job::Spraying(job) => job.execute(study, inputs, watch),
            Job::Replicates { cell } => robustness::execute(study, *cell, items, watch),
        })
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
    let (address, job): (Option<Address>, Job) = decode(job).ok_or_else(misfit)?;
    let Some(address) = address else { return job.execute(study, items, inputs, watch) };
    let replicate = study.cell(address.cell).and_then(|cell| cell.replicate(address).ok());
    job.execute(&replicate.ok_or_else(misfit)?, items, inputs, watch)
}

pub(super) fn misfit() -> Halt {
    Halt::Failed("the task does not fit the study; use the same version of sinodal everywhere".into())
}
