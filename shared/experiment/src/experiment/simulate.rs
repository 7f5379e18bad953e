//! The model at one point: an experiment of its own, and the last step of a fit.

use sinodal_method::Failure;
use sinodal_problem::Simulation;

use super::batch::{BatchPlan, complete, is_list_of, read_list};
use super::encoding::encode;
use super::findings::{INFEASIBLE, status, warning};
use super::job::Job;
use super::{BatchId, Cluster, Detail, Findings, Halt, Tally, Watch};
use crate::Study;

pub(super) type Outcome = Result<Simulation, Failure>;

pub(super) fn execute(study: &Study, point: &[f64], watch: &Watch) -> Vec<u8> {
    // No file shows the details of a replicate.
    let outcome = match study.address {
        Some(_) => study.evaluator.simulate(point),
        None => study.evaluator.simulate_in_detail(point),
    };
    result_of(outcome, watch)
}

/// As a task gives it, for [`read_outcome`].
pub(super) fn result_of(outcome: Outcome, watch: &Watch) -> Vec<u8> {
    watch.record(tally_of(&outcome));
    encode(&[outcome].as_slice())
}

pub(super) fn tally_of(outcome: &Outcome) -> Tally {
    Tally { evaluations: 1, failed: outcome.is_err().into(), best: None }
}

pub(super) fn read_outcome(cluster: &mut dyn Cluster, batch: BatchId) -> Result<Outcome, Halt> {
    read_list(cluster, batch)?.pop().ok_or_else(Halt::unreadable_record)
}

pub(super) fn simulate_on(cluster: &mut dyn Cluster, study: &Study, point: &[f64]) -> Result<Outcome, Halt> {
    let plan = BatchPlan {
        job: &Job::Simulate { point: point.to_vec() },
        items: 1,
        inputs: Vec::new(),
        result_bytes_per_item: 0,
        counts_as_progress: false,
    };
    let batch = plan.build(study, |count, result| is_list_of(count, result, |_: &Outcome| true));
    let batch = complete(cluster, batch)?;
    read_outcome(cluster, batch)
}

pub(super) fn conduct(study: &Study, point: &[f64], cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
    cluster.begin_stage("simulations", 1);
    let outcome = simulate_on(cluster, study, point)?;
    cluster.advance_stage();
    let score = outcome.as_ref().ok().and_then(|simulation| simulation.score);
    let detail = Detail::Simulate {
        point: point.to_vec(),
        objective: score.map(|score| study.evaluator.reported(score.objective)),
        status: status(outcome.as_ref().map(|_| score)).to_owned(),
    };
    let mut findings = Findings::new(study, 1, detail);
    if score.is_some_and(|score| score.violation > 0.0) {
        findings.warnings.push(warning(INFEASIBLE, "These parameter values break a constraint.".into()));
    }
    findings.failed = outcome.is_err().into();
    findings.end_with(outcome);
    Ok(findings)
}
