//! A taste of a study's work, for the caller to time.

use sinodal_method::sensitivity::Analysis;
use sinodal_problem::Parameter;

use super::fit::Starts;
use super::job::Job;
use super::spraying::SprayingJob;
use super::{Halt, Watch, robustness, sweep};
use crate::models::explain;
use crate::{Experiment, Study};

/// One evaluation at a typical point.
pub struct Trial {
    pub point: Vec<f64>,
    /// The objective, if the study has one, or why the evaluation failed.
    pub outcome: Result<Option<f64>, String>,
}

/// Evaluates the `start` values, the medians, or a table's first row.
pub fn trial(study: &Study) -> Trial {
    study.seeded(|| evaluate_typical(study))
}

fn evaluate_typical(study: &Study) -> Trial {
    let typical = |parameter: &Parameter| {
        parameter.variable.start.unwrap_or_else(|| parameter.distribution().quantile(0.5))
    };
    let point = match &study.experiment {
        Experiment::Simulate { point } => point.clone(),
        Experiment::Spraying(planning) => planning.point.clone(),
        Experiment::Sweep(crate::SweepPoints::Table(values)) => values[..study.parameters.len()].to_vec(),
        Experiment::Sensitivity(Analysis::Local(local)) => local.point().to_vec(),
        _ => study.parameters.iter().map(typical).collect(),
    };
    let (point, mut outcome) = (study.as_written(point), Ok(None));
    match &study.experiment {
        Experiment::Simulate { .. } | Experiment::Spraying(_) => {
            outcome = study.evaluator.simulate(&point).map(|simulation| simulation.score)
        }
        _ => study.evaluator.respond(&[&point], &mut |_, result| outcome = result.map(|(_, score)| score)),
    }
    let outcome = outcome
        .map(|score| score.map(|score| study.evaluator.reported(score.objective)))
        .map_err(|failure| format!("`{}`: {}", failure.0, explain(&failure)));
    Trial { point, outcome }
}

/// The main part of an experiment: `count` of `unit`.
pub struct Workload {
    pub unit: &'static str,
    pub count: u64,
}

pub fn workload(study: &Study) -> Workload {
    if let Some(robustness) = &study.robustness {
        return Workload { unit: "replicates", count: robustness.total() };
    }
    match &study.experiment {
        Experiment::Simulate { .. } => Workload { unit: "simulations", count: 1 },
        Experiment::Sweep(points) => Workload { unit: "points", count: sweep::point_count(study, points) },
        Experiment::Sensitivity(analysis) => Workload { unit: "points", count: analysis.point_count() },
        Experiment::Spraying(planning) => Workload { unit: "iterations at most", count: planning.iterations },
        Experiment::Fit { starts, .. } => Workload { unit: "starts", count: *starts },
    }
}

/// Does the first `count` units of the [`workload`] and discards the results.
pub fn rehearse(study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
    if let Some(robustness) = &study.robustness {
        return robustness::rehearse(study, robustness, count, watch);
    }
    let job = match &study.experiment {
        Experiment::Simulate { point } => Job::Simulate { point: point.clone() },
        Experiment::Sweep(_) | Experiment::Sensitivity(_) => Job::Sweep,
        Experiment::Spraying(_) => Job::Spraying(SprayingJob::Improve { done: 0, iterations: count }),
        Experiment::Fit { .. } => Job::Starts(Starts),
    };
    job.execute(study, 0..count, &[], watch).map(drop)
}
