//! The search for the best plan, and the simulations beside it.
//!
//! The search goes in rounds, each one task that starts from the last one's plan. So the doses stay on the
//! worker between iterations, and an interrupted run loses one round at most.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_config::Warning;
use sinodal_method::{Failure, Stop, View};
use sinodal_problem::Simulation;

use super::findings::SprayingFindings;
use super::planning::{Planning, Round, Strategy};
use crate::findings::{Findings, warning};
use crate::study::Study;
use crate::work::batch::{
    Batch, BatchId, Cluster, Halt, complete, complete_all, is_list_of, version_mismatch,
};
use crate::work::encoding::{append_numbers, decode_prefix, encode, numbers};
use crate::work::job::{BatchPlan, Job};
use crate::work::lineage::Lineage;
use crate::work::simulation::{Outcome, read_outcome, result_of, tally_of};
use crate::work::watch::{Tally, Watch};

const ITERATIONS_PER_ROUND: u64 = 25;

/// One item. Its input is the plan so far, or nothing for the uniform one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum SprayingJob {
    /// Gives a [`Round`], then the plan. The count of iterations so far keeps rounds apart.
    Improve {
        done: u64,
        iterations: u64,
    },
    Simulate(Strategy),
}

impl Job for SprayingJob {
    fn execute(&self, study: &Study, _: Range<u64>, inputs: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        let planning: &Planning = study.experiment_as()?;
        let mut multiples =
            if inputs.is_empty() { vec![1.0; planning.dose_count()] } else { numbers(inputs) };
        if multiples.len() != planning.dose_count() {
            return Err(version_mismatch());
        }
        match *self {
            SprayingJob::Improve { iterations, .. } => {
                let round = planning.improve(
                    &mut multiples,
                    iterations.clamp(1, planning.iterations),
                    &mut |form, reply| {
                        watch.record(Tally::of_replies(View::Whole, form, [reply]));
                        watch.check()
                    },
                )?;
                let mut result = encode(&round);
                append_numbers(&mut result, &multiples);
                Ok(result)
            }
            SprayingJob::Simulate(strategy) => Ok(result_of(planning.simulate(strategy, &multiples), watch)),
        }
    }
}

impl SprayingJob {
    fn batch(self, study: &Study, planning: &Planning, inputs: Vec<u8>, lineage: &Lineage) -> Arc<Batch> {
        let (is_round, plan_bytes) = (matches!(self, SprayingJob::Improve { .. }), 8 * planning.dose_count());
        let plan =
            BatchPlan { job: &self, items: 1, inputs, result_bytes_per_item: 0, counts_as_progress: false };
        plan.build(study, lineage, move |count, result| match is_round {
            true => read_round(result).is_some_and(|(_, plan)| plan.len() == plan_bytes),
            false => is_list_of(count, result, |_: &Outcome| true),
        })
    }
}

fn read_round(result: &[u8]) -> Option<(Result<Round, Failure>, &[u8])> {
    decode_prefix(result)
}

pub(super) fn conduct(
    study: &Study,
    planning: &Planning,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let mut found = SprayingFindings {
        point: planning.point.clone(),
        budget: planning.budget,
        doses: planning.dose_count() as u64,
        iterations: 0,
        stop: Stop::MaxIterations,
        baselines: Vec::new(),
    };
    let mut tally = Tally::default();
    let outcome = search(study, planning, cluster, &mut found, &mut tally)?;
    if outcome.is_err() {
        (found.stop, found.baselines) = (Stop::Failed, Vec::new());
    }
    let warnings = warnings_about(&found);
    let mut findings = Findings::new(study, tally.evaluations, found);
    findings.failed = tally.failed;
    findings.warnings.extend(warnings);
    findings.end_with(outcome);
    Ok(findings)
}

fn search(
    study: &Study,
    planning: &Planning,
    cluster: &mut dyn Cluster,
    found: &mut SprayingFindings,
    tally: &mut Tally,
) -> Result<Outcome, Halt> {
    let lineage = cluster.lineage().clone();
    let simulation = |strategy, plan| SprayingJob::Simulate(strategy).batch(study, planning, plan, &lineage);
    cluster.begin_stage("iterations", planning.iterations);
    let baselines = [Strategy::None, Strategy::Uniform].map(|strategy| simulation(strategy, Vec::new()));
    for batch in complete_all(cluster, baselines.into_iter())? {
        match read_simulation(cluster, batch, tally)? {
            Ok(baseline) => found.baselines.push(baseline),
            failed => return Ok(failed),
        }
    }
    let mut plan = Vec::new();
    while found.stop == Stop::MaxIterations && found.iterations < planning.iterations {
        let iterations = ITERATIONS_PER_ROUND.min(planning.iterations - found.iterations);
        let job = SprayingJob::Improve { done: found.iterations, iterations };
        let batch = complete(cluster, job.batch(study, planning, std::mem::take(&mut plan), &lineage))?;
        let mut outcome = None;
        cluster.read(batch, &mut |_, result| {
            let (round, improved) = read_round(result).ok_or_else(Halt::unreadable_record)?;
            (outcome, plan) = (Some(round), improved.to_vec());
            Ok(())
        })?;
        let round = match outcome.ok_or_else(Halt::unreadable_record)? {
            Ok(round) => round,
            Err(failure) => return Ok(Err(failure)),
        };
        let done =
            if round.stop == Stop::MaxIterations { iterations } else { round.iterations.min(iterations) };
        (0..done).for_each(|_| cluster.advance_stage());
        // A round judges slopes beside its first, which may be a thousand times the last. So the search has
        // converged only when a fresh round finds nothing to do.
        let is_unconfirmed = round.stop == Stop::Converged && done > 0;
        found.stop = if is_unconfirmed { Stop::MaxIterations } else { round.stop };
        found.iterations += done;
        tally.add(Tally { evaluations: round.evaluations, failed: round.failed, ..Tally::default() });
    }
    let batch = complete(cluster, simulation(Strategy::Optimized, plan))?;
    read_simulation(cluster, batch, tally)
}

fn read_simulation(cluster: &mut dyn Cluster, batch: BatchId, tally: &mut Tally) -> Result<Outcome, Halt> {
    read_outcome(cluster, batch).inspect(|outcome| tally.add(tally_of(outcome)))
}

fn warnings_about(found: &SprayingFindings) -> Vec<Warning> {
    let unfinished = "The plan is the best that was found, but the search did not converge";
    let unconverged = match found.stop {
        Stop::MaxIterations => {
            Some(format!("{unfinished}; raise `iterations` under [methods.{}].", Planning::METHOD))
        }
        Stop::Stalled => Some(format!("{unfinished}: no step lowers the cost.")),
        Stop::ZeroJacobian => Some("No dose changes the cost, so the plan is the uniform one.".into()),
        _ => None,
    };
    let mut warnings = Vec::from_iter(unconverged.map(|message| warning("not-converged", message)));
    let is_spared =
        |none: &Simulation| none.scalars.iter().any(|(name, total)| name == "infections" && *total == 0.0);
    if found.baselines.first().is_some_and(is_spared) {
        let message = "Nobody is infected even without spraying, so the plan has nothing to prevent; \
                       check [[model.outbreaks]].";
        warnings.push(warning("no-epidemic", message.to_owned()));
    }
    warnings
}
