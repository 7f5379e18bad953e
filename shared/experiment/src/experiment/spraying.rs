//! The best spraying plan for a budget, beside none and a uniform one.
//!
//! The search goes in rounds, each one task that starts from the last one's plan. So the doses stay on the
//! worker between iterations, and an interrupted run loses one round at most.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_config::Warning;
use sinodal_method::{Failure, Stop, View};
use sinodal_problem::Simulation;

use super::batch::{BatchPlan, complete, complete_all, is_list_of};
use super::encoding::{append_numbers, decode_prefix, encode, numbers};
use super::findings::{OK, warning};
use super::job::{Job, misfit};
use super::simulate::{Outcome, read_outcome, result_of, tally_of};
use super::{Batch, BatchId, Cluster, Detail, Entry, Findings, Halt, Row, Tally, Watch};
use crate::planning::{Planning, Round, Strategy};
use crate::{Experiment, Study};

const ITERATIONS_PER_ROUND: u64 = 25;

/// One item. Its input is the plan so far, or nothing for the uniform one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum SprayingJob {
    /// Gives a [`Round`], then the plan. The count of iterations so far keeps rounds apart.
    Improve {
        done: u64,
        iterations: u64,
    },
    Simulate(Strategy),
}

/// The simulation of the optimised plan is that of the [`Findings`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SprayingFindings {
    pub point: Vec<f64>,
    pub budget: f64,
    pub doses: u64,
    pub iterations: u64,
    pub stop: Stop,
    /// Without spraying, and with the budget spread evenly.
    baselines: Vec<Simulation>,
}

impl SprayingFindings {
    /// Each plan's name and course: none, uniform and optimized. There are fewer if the run failed.
    pub fn plans<'a>(
        &'a self,
        findings: &'a Findings,
    ) -> impl Iterator<Item = (&'static str, &'a Simulation)> {
        ["none", "uniform", "optimized"].into_iter().zip(self.baselines.iter().chain(&findings.simulation))
    }

    pub(super) fn for_each_row(
        &self,
        findings: &Findings,
        visit: &mut dyn FnMut(Row) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        (0..).zip(self.plans(findings)).try_for_each(|(index, (name, simulation))| {
            let responses: Vec<f64> = simulation.scalars.iter().map(|(_, value)| *value).collect();
            visit(Row { before: &[Entry::Text(name)], ..Row::plain(index, &self.point, &responses, OK) })
        })
    }
}

impl SprayingJob {
    pub(super) fn execute(&self, study: &Study, inputs: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        let Experiment::Spraying(planning) = &study.experiment else { return Err(misfit()) };
        let mut multiples =
            if inputs.is_empty() { vec![1.0; planning.dose_count()] } else { numbers(inputs) };
        if multiples.len() != planning.dose_count() {
            return Err(misfit());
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

    fn batch(self, study: &Study, planning: &Planning, inputs: Vec<u8>) -> Arc<Batch> {
        let (is_round, plan_bytes) = (matches!(self, SprayingJob::Improve { .. }), 8 * planning.dose_count());
        let plan = BatchPlan {
            job: &Job::Spraying(self),
            items: 1,
            inputs,
            result_bytes_per_item: 0,
            counts_as_progress: false,
        };
        plan.build(study, move |count, result| match is_round {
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
    let warnings = doubts(&found);
    let mut findings = Findings::new(study, tally.evaluations, Detail::Spraying(found));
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
    let simulation = |strategy, plan| SprayingJob::Simulate(strategy).batch(study, planning, plan);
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
        let batch = complete(cluster, job.batch(study, planning, std::mem::take(&mut plan)))?;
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
        tally.add(Tally { evaluations: round.evaluations, failed: round.failed, best: None });
    }
    let batch = complete(cluster, simulation(Strategy::Optimized, plan))?;
    read_simulation(cluster, batch, tally)
}

fn read_simulation(cluster: &mut dyn Cluster, batch: BatchId, tally: &mut Tally) -> Result<Outcome, Halt> {
    read_outcome(cluster, batch).inspect(|outcome| tally.add(tally_of(outcome)))
}

fn doubts(found: &SprayingFindings) -> Vec<Warning> {
    let unfinished = "The plan is the best that was found, but the search did not converge";
    let unconverged = match found.stop {
        Stop::MaxIterations => {
            Some(format!("{unfinished}; raise `iterations` under [methods.{}].", Planning::METHOD))
        }
        Stop::Stalled => Some(format!("{unfinished}: no step lowers the cost.")),
        Stop::ZeroJacobian => Some("No dose changes the cost, so the plan is the uniform one.".into()),
        _ => None,
    };
    let mut doubts = Vec::from_iter(unconverged.map(|message| warning("not-converged", message)));
    let is_spared =
        |none: &Simulation| none.scalars.iter().any(|(name, total)| name == "infections" && *total == 0.0);
    if found.baselines.first().is_some_and(is_spared) {
        let message = "Nobody is infected even without spraying, so the plan has nothing to prevent; \
                       check [[model.outbreaks]].";
        doubts.push(warning("no-epidemic", message.to_owned()));
    }
    doubts
}
