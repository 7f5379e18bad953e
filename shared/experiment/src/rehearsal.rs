//! A taste of a study's work, for the caller to time.

use sinodal_program::{Row, for_row};
use sinodal_study::Wants;

use crate::experiment::Workload;
use crate::models::explain;
use crate::study::Study;
use crate::work::batch::Halt;
use crate::work::watch::Watch;

/// One evaluation at a typical point.
pub struct Trial {
    pub point: Vec<f64>,
    /// The objective, if the study has one, or why the evaluation failed.
    pub outcome: Result<Option<f64>, String>,
}

/// Evaluates the `start` values, the medians, or a table's first row.
pub fn trial(study: &Study) -> Trial {
    match study.has_searches() {
        true => study.seeded(|| evaluate_typical(study)),
        // A program may rely on being told a row.
        false => study.seeded(|| for_row(Row::Index(0), || evaluate_typical(study))),
    }
}

fn evaluate_typical(study: &Study) -> Trial {
    let point =
        study.as_written(study.experiment.trial_point(study).unwrap_or_else(|| study.typical_point()));
    let mut outcome = Ok(None);
    match study.experiment.kind().wants {
        Wants::Simulation | Wants::Simulator => {
            outcome = study.evaluator.simulate(&point).map(|simulation| simulation.score)
        }
        Wants::Responses | Wants::Objective | Wants::Posterior => {
            study.evaluator.respond(&[&point], &mut |_, result| outcome = result.map(|(_, score)| score))
        }
    }
    let outcome = outcome.map(|score| score.map(|score| study.evaluator.reported(score.objective))).map_err(
        |failure| {
            let cause = study.evaluator.impossible_observation(&point).unwrap_or_else(|| explain(&failure));
            let reach = study.evaluator.breakdown(&point).map(|breakdown| format!(". The {breakdown}"));
            format!("`{}`: {cause}{}", failure.0, reach.unwrap_or_default())
        },
    );
    Trial { point, outcome }
}

pub fn workload(study: &Study) -> Workload {
    study.experiment.workload(study)
}

/// Does the first `count` units of the [`workload`] and discards the results.
pub fn rehearse(study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
    study.experiment.rehearse(study, count, watch)
}
