//! Many starts, then a close look at the best.

use serde::{Deserialize, Serialize};
use sinodal_method::{LocalUncertainty, StartOutcome, examine, fit_start};

use super::closeness::reaches;
use super::findings::FitFindings;
use super::settings::Fit;
use super::{intervals, warnings};
use crate::detail::FinalPoint;
use crate::findings::{Best, FailureCounts, Findings, warning};
use crate::models::explain;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt};
use crate::work::placement::Placement;
use crate::work::runner::{Runner, at_once};
use crate::work::searches::{Begun, Searches, minimization};
use crate::work::simulation::simulate_on;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Starts;

impl Searches for Starts {
    type Outcome = StartOutcome;
    const UNIT: Option<&'static str> = Some("starts");

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<StartOutcome>, Halt> {
        let Fit { plan, .. } = study.experiment_as()?;
        Ok(fit_start(minimization(study)?.clone(), plan.clone(), study.seed, study.first_start + index)
            .into())
    }

    fn is_sound(outcome: &StartOutcome, dimension: usize) -> bool {
        outcome.point.len() == dimension
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Examine {
    point: Vec<f64>,
}

impl Searches for Examine {
    type Outcome = LocalUncertainty;
    const UNIT: Option<&'static str> = None;

    fn begin(&self, study: &Study, _index: u64) -> Result<Begun<LocalUncertainty>, Halt> {
        let &Fit { sigma_known, .. } = study.experiment_as()?;
        Ok(examine(minimization(study)?.clone(), self.point.clone(), sigma_known).into())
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
    findings.locate_failure(study, &study.typical_point());
    if let Some(FinalPoint { point, .. }) = findings.detail.final_point() {
        match simulate_on(cluster, study, &point)? {
            Ok(simulation) => {
                findings.statistics =
                    study.evaluator.statistics(&simulation, study.experiment_as::<Fit>()?.sigma_known);
                findings.attach(simulation);
            }
            Err(failure) => findings.warnings.push(warning(
                "simulation-failed",
                format!("The best fit could not be simulated at every time: {}", explain(&failure)),
            )),
        }
    }
    Ok(findings)
}

/// All of a fit's findings but the simulation.
pub(crate) async fn find(study: &Study, runner: &mut Runner<'_>) -> Result<Findings, Halt> {
    let &Fit { starts: count, .. } = study.experiment_as()?;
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

    let mut findings = Findings::new(study, evaluations, fit);
    findings.failed = failed;
    findings.report_failures(&failures, count, "starts", "failed-starts");
    findings.warnings.extend(warnings);
    Ok(findings)
}

fn count_at_best(study: &Study, starts: &[StartOutcome], best: u64) -> u64 {
    let Ok(best) = starts[best as usize].score else { return 0 };
    starts.iter().filter(|start| start.score.as_ref().is_ok_and(|&score| reaches(study, score, best))).count()
        as u64
}
