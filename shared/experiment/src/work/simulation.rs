//! The model at one point, as a job.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::Failure;
use sinodal_problem::Simulation;
use sinodal_program::{Row, for_row};

use super::batch::{BatchId, Cluster, Halt, complete, is_list_of, read_list};
use super::encoding::encode;
use super::job::{BatchPlan, Job};
use super::watch::{Tally, Watch};
use crate::study::Study;

pub(crate) type Outcome = Result<Simulation, Failure>;

/// One item: the model at this point, beside the data.
#[derive(Serialize, Deserialize)]
pub(crate) struct SimulateAt {
    pub(crate) point: Vec<f64>,
}

impl Job for SimulateAt {
    fn execute(&self, study: &Study, _: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        // No file shows the details of a replicate.
        let simulate = || match study.address {
            Some(_) => study.evaluator.simulate(&self.point),
            None => study.evaluator.simulate_in_detail(&self.point),
        };
        let outcome = for_row(if study.has_searches() { Row::Best } else { Row::Index(0) }, simulate);
        Ok(result_of(outcome, watch))
    }
}

/// As a task gives it, for [`read_outcome`].
pub(crate) fn result_of(outcome: Outcome, watch: &Watch) -> Vec<u8> {
    watch.record(tally_of(&outcome));
    encode(&[outcome].as_slice())
}

pub(crate) fn tally_of(outcome: &Outcome) -> Tally {
    Tally { evaluations: 1, failed: outcome.is_err().into(), ..Tally::default() }
}

pub(crate) fn read_outcome(cluster: &mut dyn Cluster, batch: BatchId) -> Result<Outcome, Halt> {
    read_list(cluster, batch)?.pop().ok_or_else(Halt::unreadable_record)
}

pub(crate) fn simulate_on(cluster: &mut dyn Cluster, study: &Study, point: &[f64]) -> Result<Outcome, Halt> {
    let plan = BatchPlan {
        job: &SimulateAt { point: point.to_vec() },
        items: 1,
        inputs: Vec::new(),
        result_bytes_per_item: 0,
        counts_as_progress: false,
    };
    let batch =
        plan.build(study, cluster.lineage(), |count, result| is_list_of(count, result, |_: &Outcome| true));
    let batch = complete(cluster, batch)?;
    read_outcome(cluster, batch)
}
