//! Many starts, then a close look at the best.

use serde::{Deserialize, Serialize};
use sinodal_config::Warning;
use sinodal_method::{LocalUncertainty, StartOutcome, Stop, examine_mixed, fit_mixed_start};

use super::closeness::reaches;
use super::findings::FitFindings;
use super::settings::Fit;
use super::{derived, forecast, intervals, misfit, warnings};
use crate::detail::FinalPoint;
use crate::findings::{Best, FailureCounts, Findings, INFEASIBLE, warning};
use crate::models::explain;
use crate::repeats;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, unless_stopped};
use crate::work::placement::Placement;
use crate::work::runner::{Runner, at_once};
use crate::work::searches::{self, Begun, Searches, minimization};
use crate::work::simulation::simulate_on;
use crate::work::spread::UnderWay;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Starts;

impl Searches for Starts {
    type Outcome = StartOutcome;
    const UNIT: Option<&'static str> = Some("starts");
    const GROWS: bool = true;

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<StartOutcome>, Halt> {
        let Fit { plan, .. } = study.experiment_as()?;
        Ok(fit_mixed_start(minimization(study)?.clone(), plan.clone(), study.seed, study.first_start + index)
            .into())
    }

    fn unfinished(UnderWay { best, tally, history }: UnderWay) -> Option<StartOutcome> {
        let (point, score) = best?;
        let (evaluations, failed) = (tally.evaluations, tally.failed);
        let (stop, methods) = (Stop::Unfinished, Vec::new());
        Some(StartOutcome {
            point,
            score: Ok(score),
            stop,
            iterations: 0,
            evaluations,
            failed,
            history,
            methods,
        })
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
        let Fit { uncertainty, .. } = study.experiment_as()?;
        Ok(examine_mixed(
            minimization(study)?.clone(),
            self.point.clone(),
            study.sigma_known,
            uncertainty.refit.clone(),
        )
        .into())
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
    if let Some(FinalPoint { point, objective }) = findings.detail.final_point() {
        const CONSEQUENCE: &str =
            "The fit follows the noise of one seed, which its standard errors leave out.";
        let &Fit { repeats, .. } = study.experiment_as()?;
        findings.warnings.extend(repeats::about_estimate(
            study,
            (&point, objective),
            (repeats, CONSEQUENCE),
            cluster,
        )?);
        match simulate_on(cluster, study, &point)? {
            Ok(simulation) => {
                findings.statistics = study.evaluator.statistics(&simulation, study.sigma_known);
                if let Some(statistics) = &findings.statistics {
                    findings.warnings.extend(misfit::about(study, &simulation, statistics));
                }
                findings.attach(simulation);
            }
            Err(failure) => findings.warnings.push(warning(
                "simulation-failed",
                format!("The best fit could not be simulated at every time: {}", explain(&failure)),
            )),
        }
        forecast::conduct(study, &mut findings, &mut Runner::Cluster(cluster, placement))?;
    }
    Ok(findings)
}

/// All of a fit's findings but the simulation.
pub(crate) async fn find(study: &Study, runner: &mut Runner<'_>) -> Result<Findings, Halt> {
    let &Fit { starts: count, .. } = study.experiment_as()?;
    let mut fit = ranked(study, runner.run(study, Starts, count).await?, Vec::new());
    look_closely(study, &mut fit, runner).await?;
    Ok(findings_of(study, fit))
}

/// The starts that have ended or have a best point. Once all have ended, it has any errors and intervals that are whole.
pub(super) fn so_far(
    study: &Study,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let &Fit { starts: count, .. } = study.experiment_as()?;
    let (indices, starts): (Vec<u64>, Vec<StartOutcome>) =
        searches::so_far(study, (0, &Starts), count, placement, cluster)?.into_iter().unzip();
    let ended = starts.iter().filter(|start| start.stop != Stop::Unfinished).count() as u64;
    let mut fit = ranked(study, starts, indices);
    if ended == count {
        unless_stopped(at_once(look_closely(study, &mut fit, &mut Runner::Cluster(cluster, placement))))?;
    }
    let is_examined = !fit.intervals.is_empty();
    let mut findings = findings_of(study, fit);
    // The others speak of errors that have not been looked for.
    if !is_examined {
        let own = findings.warnings.split_off(study.warnings.len());
        let holds = |warning: &Warning| warning.code.starts_with("failed-") || warning.code == INFEASIBLE;
        findings.warnings.extend(own.into_iter().filter(holds));
    }
    Ok(findings.partial(ended, count, "starts"))
}

fn ranked(study: &Study, starts: Vec<StartOutcome>, indices: Vec<u64>) -> FitFindings {
    let fit = FitFindings { starts, indices, ..FitFindings::default() };
    let scored = || {
        fit.indexed_starts().filter_map(|(index, start)| Some((index, start, *start.score.as_ref().ok()?)))
    };
    // `min_by` keeps the first of equals, so ties break by index.
    let Some((index, start, lowest)) = scored().min_by(|a, b| a.2.rank(&b.2)) else { return fit };
    let best = Some(Best::new(study, index, start.point.clone(), lowest));
    let starts_at_best = scored().filter(|&(_, _, score)| reaches(study, score, lowest)).count() as u64;
    FitFindings { best, starts_at_best, ..fit }
}

/// Adds the standard errors and the intervals of the best point.
async fn look_closely(study: &Study, fit: &mut FitFindings, runner: &mut Runner<'_>) -> Result<(), Halt> {
    if let Some(best) = &fit.best {
        fit.uncertainty = runner.run(study, Examine { point: best.point.clone() }, 1).await?.remove(0);
    }
    intervals::conduct(study, fit, runner).await?;
    derived::conduct(study, fit, runner).await
}

fn findings_of(study: &Study, fit: FitFindings) -> Findings {
    let mut failures = FailureCounts::default();
    failures.extend(fit.starts.iter().filter_map(|start| start.score.as_ref().err()));
    let evaluations = fit.starts.iter().map(|start| start.evaluations).sum();
    let failed = fit.starts.iter().map(|start| start.failed).sum();
    let warnings = [warnings::about(study, &fit, evaluations, failed), derived::warnings(&fit)].concat();
    let count = fit.starts.len() as u64;

    let mut findings = Findings::new(study, evaluations, fit);
    findings.failed = failed;
    findings.report_failures(study, &failures, count, "starts", "failed-starts");
    findings.warnings.extend(warnings);
    findings
}
