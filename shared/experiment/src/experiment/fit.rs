//! Fits: many starts, then a close look at the best.

mod intervals;
mod warnings;

pub(super) use intervals::{Profiles, Resamples};
use serde::{Deserialize, Serialize};
use sinodal_method::{LocalUncertainty, Score, StartOutcome, examine, fit_start};

use super::findings::{FailureCounts, warning};
use super::job::{Job, misfit};
use super::runner::{Runner, at_once};
use super::searches::{Begun, Searches, problem};
use super::simulate::simulate_on;
use super::{Best, Cluster, Detail, Findings, FitFindings, Halt, Placement};
use crate::models::explain;
use crate::{Experiment, Study};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Starts;

impl Searches for Starts {
    type Outcome = StartOutcome;
    const UNIT: Option<&'static str> = Some("starts");

    fn job(&self) -> Job {
        Job::Starts(Starts)
    }

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<StartOutcome>, Halt> {
        let Experiment::Fit { plan, .. } = &study.experiment else { return Err(misfit()) };
        Ok(fit_start(problem(study)?.clone(), plan.clone(), study.seed, study.first_start + index).into())
    }

    fn is_sound(outcome: &StartOutcome, dimension: usize) -> bool {
        outcome.point.len() == dimension
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Examine {
    point: Vec<f64>,
}

impl Searches for Examine {
    type Outcome = LocalUncertainty;
    const UNIT: Option<&'static str> = None;

    fn job(&self) -> Job {
        Job::Examine(self.clone())
    }

    fn begin(&self, study: &Study, _index: u64) -> Result<Begun<LocalUncertainty>, Halt> {
        let Experiment::Fit { sigma_known, .. } = study.experiment else { return Err(misfit()) };
        Ok(examine(problem(study)?.clone(), self.point.clone(), sigma_known).into())
    }

    fn is_sound(outcome: &LocalUncertainty, dimension: usize) -> bool {
        outcome.standard_errors.len() == dimension
    }
}

pub(super) fn conduct(
    study: &Study,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let mut findings = at_once(find(study, &mut Runner::Cluster(cluster, placement)))?;
    if let (point, Some(_)) = findings.answer() {
        match simulate_on(cluster, study, &point)? {
            Ok(simulation) => findings.attach(simulation),
            Err(failure) => findings.warnings.push(warning(
                "simulation-failed",
                format!("The best fit could not be simulated at every time: {}", explain(&failure)),
            )),
        }
    }
    Ok(findings)
}

/// All of a fit's findings but the simulation.
pub(super) async fn find(study: &Study, runner: &mut Runner<'_>) -> Result<Findings, Halt> {
    let Experiment::Fit { starts: count, .. } = study.experiment else { return Err(misfit()) };
    let starts = runner.run(study, Starts, count).await?;
    // `min_by` keeps the first of equals, so ties break by index.
    let best = (0..)
        .zip(&starts)
        .filter_map(|(index, start)| Some((index, start, *start.score.as_ref().ok()?)))
        .min_by(|a, b| a.2.rank(&b.2))
        .map(|(index, start, score)| Best::new(study, index, start.point.clone(), score));

    let mut uncertainty = LocalUncertainty::default();
    if let Some(best) = &best {
        let examine = Examine { point: best.point.clone() };
        uncertainty = runner.run(study, examine, 1).await?.remove(0);
    }

    let mut failures = FailureCounts::default();
    failures.extend(starts.iter().filter_map(|start| start.score.as_ref().err()));
    let evaluations = starts.iter().map(|start| start.evaluations).sum();
    let failed = starts.iter().map(|start| start.failed).sum();
    let starts_at_best = best.as_ref().map_or(0, |best| count_at_best(study, &starts, best.index));
    let mut fit = FitFindings { starts, best, starts_at_best, uncertainty, ..FitFindings::default() };
    intervals::conduct(study, &mut fit, runner).await?;
    let warnings = warnings::about(study, &fit, evaluations, failed);

    let mut findings = Findings::new(study, evaluations, Detail::Fit(Box::new(fit)));
    findings.failed = failed;
    findings.report_failures(&failures, count, "starts", "failed-starts");
    findings.warnings.extend(warnings);
    Ok(findings)
}

/// Whether `score` is as good as `best`, for any practical purpose.
fn reaches(study: &Study, score: Score, best: Score) -> bool {
    score.violation <= best.violation && is_as_good(score.objective, best.objective, study)
}

pub(super) fn is_as_good(found: f64, best: f64, study: &Study) -> bool {
    const SHARE: f64 = 1e-3;
    let size = if study.evaluator.is_likelihood() { 0.0 } else { best.abs() };
    found <= best + (SHARE * size + study.evaluator.negligible_objective())
}

fn count_at_best(study: &Study, starts: &[StartOutcome], best: u64) -> u64 {
    let Ok(best) = starts[best as usize].score else { return 0 };
    starts.iter().filter(|start| start.score.as_ref().is_ok_and(|&score| reaches(study, score, best))).count()
        as u64
}
