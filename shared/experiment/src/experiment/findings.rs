//! What an experiment found. It is stored with the run, so a field added later needs `serde(default)`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sinodal_config::Warning;
use sinodal_method::{Failure, Interval, LocalUncertainty, ProfileSide, Resample, Score, StartOutcome};
use sinodal_problem::Simulation;

use super::encoding::{decode, encode};
use super::{BatchId, RobustnessFindings, SensitivityFindings, SprayingFindings};
use crate::Study;
use crate::models::explain;

pub(super) const OK: &str = "ok";
pub(super) const INFEASIBLE: &str = "infeasible";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Findings {
    pub parameters: Vec<String>,
    pub evaluations: u64,
    pub failed: u64,
    pub warnings: Vec<Warning>,
    /// Why there is no answer, when every attempt at one failed.
    pub failure: Option<String>,
    /// The commonest failure, where there is no answer.
    pub(super) cause: Option<Failure>,
    pub simulation: Option<Simulation>,
    pub detail: Detail,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Detail {
    Simulate { point: Vec<f64>, objective: Option<f64>, status: String },
    Sweep(SweepFindings),
    Fit(Box<FitFindings>),
    Robustness(RobustnessFindings),
    Sensitivity(SensitivityFindings),
    Spraying(SprayingFindings),
}

/// The rows stay in the store, under `batch`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SweepFindings {
    pub batch: BatchId,
    pub responses: Vec<String>,
    pub best: Option<Best>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FitFindings {
    pub starts: Vec<StartOutcome>,
    pub best: Option<Best>,
    /// How many starts came within 0.1% of the best objective.
    pub starts_at_best: u64,
    pub uncertainty: LocalUncertainty,
    /// By the name of their method, an interval for each parameter.
    pub intervals: Vec<(String, Vec<Interval>)>,
    /// Each parameter's lower side and upper side, where profiles were asked for.
    pub profiles: Vec<[ProfileSide; 2]>,
    /// The objective at which a profile leaves its interval.
    pub profile_threshold: Option<f64>,
    pub resamples: Vec<Resample>,
}

impl FitFindings {
    /// A parameter's values, ascending, each with the lowest objective there.
    pub fn profile_curve(&self, parameter: usize) -> Vec<(f64, f64)> {
        let Some([lower, upper]) = self.profiles.get(parameter) else { return Vec::new() };
        // Both sides begin at the optimum.
        lower.points.iter().rev().chain(upper.points.iter().skip(1)).copied().collect()
    }

    pub fn best_start(&self) -> Option<&StartOutcome> {
        self.starts.get(self.best.as_ref()?.index as usize)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Best {
    /// Its row of `results.csv`.
    pub index: u64,
    pub point: Vec<f64>,
    /// In the study's own sign.
    pub objective: f64,
    pub violation: f64,
}

impl Best {
    pub(super) fn new(study: &Study, index: u64, point: Vec<f64>, score: Score) -> Best {
        Best {
            index,
            point,
            objective: study.evaluator.reported(score.objective),
            violation: score.violation,
        }
    }
}

impl Findings {
    pub(super) fn new(study: &Study, evaluations: u64, detail: Detail) -> Findings {
        Findings {
            parameters: study.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
            evaluations,
            failed: 0,
            warnings: study.warnings.clone(),
            failure: None,
            cause: None,
            simulation: None,
            detail,
        }
    }

    /// The point that the experiment ended with, if any, and its objective.
    pub(super) fn answer(&self) -> (Vec<f64>, Option<f64>) {
        let best = match &self.detail {
            Detail::Simulate { point, objective, .. } => return (point.clone(), *objective),
            Detail::Spraying(found) => return (found.point.clone(), None),
            Detail::Sweep(sweep) => sweep.best.as_ref(),
            Detail::Fit(fit) => fit.best.as_ref(),
            Detail::Robustness(_) | Detail::Sensitivity(_) => None,
        };
        best.map_or((Vec::new(), None), |best| (best.point.clone(), Some(best.objective)))
    }

    /// The other numbers of the answer that a robustness study follows, by name.
    pub(super) fn figures(&self) -> Vec<(String, f64)> {
        if let Detail::Sensitivity(found) = &self.detail {
            return found.figures(&self.parameters);
        }
        self.scalars().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        encode(self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Findings> {
        decode(bytes)
    }

    /// A warning where some of `attempts` failed, and the run's failure where all did.
    pub(super) fn report_failures(
        &mut self,
        failures: &FailureCounts,
        attempts: u64,
        unit: &str,
        code: &str,
    ) {
        let Some((commonest, count)) = failures.commonest() else { return };
        let total = failures.total();
        let cause = format!("most often ({count}) with `{}`: {}", commonest.0, explain(commonest));
        self.warnings.push(warning(code, format!("{total} of {attempts} {unit} failed, {cause}")));
        if total == attempts {
            self.failure = Some(format!("all {attempts} {unit} failed, {cause}"));
            self.cause = Some(commonest.clone());
        }
    }

    /// For an experiment whose answer is a simulation.
    pub(super) fn end_with(&mut self, outcome: Result<Simulation, Failure>) {
        match outcome {
            Ok(simulation) => self.attach(simulation),
            Err(failure) => {
                self.failure =
                    Some(format!("the simulation failed with `{}`: {}", failure.0, explain(&failure)));
                self.cause = Some(failure);
            }
        }
    }

    pub(super) fn attach(&mut self, simulation: Simulation) {
        let mut outputs: Vec<&str> = simulation
            .rows
            .iter()
            .filter(|row| !row.model.is_finite())
            .map(|row| row.output.as_str())
            .collect();
        outputs.dedup();
        if !outputs.is_empty() {
            let message = format!(
                "{} is not always a finite number; simulation.csv leaves those cells empty.",
                outputs.join(", ")
            );
            self.warnings.push(warning("output-not-finite", message));
        }
        let of_simulator = simulation.details.warnings.iter();
        self.warnings.extend(of_simulator.map(|(code, message)| warning(code, message.clone())));
        self.simulation = Some(simulation);
    }
}

pub(super) fn warning(code: &str, message: String) -> Warning {
    Warning { code: code.to_owned(), message }
}

/// The `status` cell of an evaluation.
pub(super) fn status(outcome: Result<Option<Score>, &Failure>) -> &str {
    match outcome {
        Ok(Some(score)) if score.violation > 0.0 => INFEASIBLE,
        Ok(_) => OK,
        Err(failure) => &failure.0,
    }
}

#[derive(Default)]
pub(super) struct FailureCounts(BTreeMap<Failure, u64>);

impl FailureCounts {
    pub(super) fn extend<'a>(&mut self, failures: impl Iterator<Item = &'a Failure>) {
        for failure in failures {
            *self.0.entry(failure.clone()).or_default() += 1;
        }
    }

    pub(super) fn total(&self) -> u64 {
        self.0.values().sum()
    }

    pub(super) fn commonest(&self) -> Option<(&Failure, u64)> {
        self.0.iter().map(|(failure, &count)| (failure, count)).max_by_key(|&(_, count)| count)
    }
}
