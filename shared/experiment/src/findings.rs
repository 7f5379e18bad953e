//! What an experiment found. It is stored with the run, so a field added later needs `serde(default)`.

use std::any::Any;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sinodal_config::Warning;
use sinodal_method::{Failure, Score};
use sinodal_model::SummaryKind;
use sinodal_problem::{Forecast, Simulation, Statistics, failure};
use sinodal_report::json::by_name;
use sinodal_report::wording::count;

use crate::detail::{Detail, FinalPoint};
use crate::models::explain;
use crate::study::Study;
use crate::work::encoding::{decode, encode};

pub(crate) const OK: &str = "ok";
pub(crate) const INFEASIBLE: &str = "infeasible";

#[derive(Serialize, Deserialize)]
pub struct Findings {
    pub parameters: Vec<String>,
    pub evaluations: u64,
    pub failed: u64,
    pub warnings: Vec<Warning>,
    /// Why there is no answer, when every attempt at one failed.
    pub failure: Option<String>,
    /// The commonest failure, where there is no answer.
    pub(crate) cause: Option<Failure>,
    pub simulation: Option<Simulation>,
    /// Of that simulation, where it is a fit to data.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) statistics: Option<Statistics>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) forecast: Option<Forecast>,
    pub(crate) detail: Box<dyn Detail>,
    /// Partial findings are written out, and never stored.
    #[serde(skip)]
    pub(crate) is_partial: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Best {
    /// Its row of `results.csv`.
    pub index: u64,
    pub point: Vec<f64>,
    /// In the study's own sign.
    pub objective: f64,
    pub violation: f64,
}

impl Best {
    pub(crate) fn new(study: &Study, index: u64, point: Vec<f64>, score: Score) -> Best {
        Best {
            index,
            point,
            objective: study.evaluator.reported(score.objective),
            violation: score.violation,
        }
    }

    pub(crate) fn final_point(&self) -> FinalPoint {
        FinalPoint { point: self.point.clone(), objective: Some(self.objective) }
    }

    pub(crate) fn summary(&self, names: &[String]) -> Value {
        json!({ "objective": self.objective, "parameters": by_name(names, &self.point), "index": self.index })
    }
}

impl Findings {
    pub(crate) fn new(study: &Study, evaluations: u64, detail: impl Detail) -> Findings {
        Findings {
            parameters: study.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
            evaluations,
            failed: 0,
            warnings: study.warnings.clone(),
            failure: None,
            cause: None,
            simulation: None,
            statistics: None,
            forecast: None,
            detail: Box::new(detail),
            is_partial: false,
        }
    }

    /// Marks them as those of an unfinished run, which has `done` of `total` of `unit`.
    pub(crate) fn partial(self, done: u64, total: u64, unit: &str) -> Findings {
        let caveat = "The slowest are the likeliest to be missing, so this need not be a fair sample.";
        self.partial_but([done, total], unit, caveat)
    }

    /// As [`Self::partial`], with what else the reader must know.
    pub(crate) fn partial_but(mut self, counts: [u64; 2], unit: &str, caveat: &str) -> Findings {
        let [done, total] = counts.map(count);
        let message = format!("The run is unfinished, with {done} of {total} {unit} done. {caveat}");
        self.warnings.insert(0, warning("partial", message));
        Findings { is_partial: true, failure: None, ..self }
    }

    /// The experiment's own findings, if they are of this type.
    pub(crate) fn detail_as<D: Detail>(&self) -> Option<&D> {
        (&*self.detail as &dyn Any).downcast_ref()
    }

    /// The simulated outputs that have one value.
    pub(crate) fn scalars(&self) -> impl Iterator<Item = (&str, f64)> {
        let scalars = self
            .simulation
            .iter()
            .flat_map(|simulation| simulation.scalars.iter().chain(&simulation.derived));
        scalars.map(|(name, value)| (name.as_str(), *value))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        encode(self)
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Findings> {
        decode(bytes)
    }

    /// A warning where some of `attempts` failed, and the run's failure where all did.
    pub(crate) fn report_failures(
        &mut self,
        study: &Study,
        failures: &FailureCounts,
        attempts: u64,
        unit: &str,
        code: &str,
    ) {
        let Some((commonest, count)) = failures.commonest() else { return };
        let total = failures.total();
        let mut cause = format!("most often ({count}) with `{}`: {}", commonest.0, explain(commonest));
        let summaries =
            study.evaluator.description().system.kind.equations().map(|each| &each.events.summaries);
        if *commonest == failure::not_finite()
            && summaries.into_iter().flatten().any(|each| each.kind == SummaryKind::FirstTime)
        {
            cause += ". Also, `first_time` is infinite where its condition is never met; cap it with `min`";
        }
        self.warnings.push(warning(code, format!("{total} of {attempts} {unit} failed, {cause}")));
        if total == attempts {
            self.failure = Some(format!("all {attempts} {unit} failed, {cause}"));
            self.cause = Some(commonest.clone());
        }
    }

    /// For an experiment whose answer is a simulation.
    pub(crate) fn end_with(&mut self, outcome: Result<Simulation, Failure>) {
        match outcome {
            Ok(simulation) => self.attach(simulation),
            Err(failure) => {
                self.failure =
                    Some(format!("the simulation failed with `{}`: {}", failure.0, explain(&failure)));
                self.cause = Some(failure);
            }
        }
    }

    /// Where there is no answer, names the measurement that the error model cannot give at `point`, or says how far
    /// the solver gets there.
    pub(crate) fn locate_failure(&mut self, study: &Study, point: &[f64]) {
        // A coordinator runs no program.
        let Some(failure) = self.failure.as_mut().filter(|_| !study.has_program()) else { return };
        if let Some(cause) = study.evaluator.impossible_observation(point) {
            *failure = format!("the error model cannot give the data, which counts as `not-finite`: {cause}");
        } else if let Some(breakdown) = study.evaluator.breakdown(point) {
            let lead = if study.has_searches() { "At the `start` or middle values, the" } else { "The" };
            *failure = format!("{failure}. {lead} {breakdown}");
        }
    }

    pub(crate) fn attach(&mut self, simulation: Simulation) {
        let mut outputs: Vec<&str> =
            simulation.rows.iter().filter(|row| !row.model.is_finite()).map(|row| &*row.output).collect();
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

pub(crate) fn warning(code: &str, message: String) -> Warning {
    Warning { code: code.to_owned(), message }
}

/// The `status` cell of an evaluation.
pub(crate) fn status(outcome: Result<Option<Score>, &Failure>) -> &str {
    match outcome {
        Ok(Some(score)) if score.violation > 0.0 => INFEASIBLE,
        Ok(_) => OK,
        Err(failure) => &failure.0,
    }
}

#[derive(Default)]
pub(crate) struct FailureCounts(BTreeMap<Failure, u64>);

impl FailureCounts {
    pub(crate) fn extend<'a>(&mut self, failures: impl Iterator<Item = &'a Failure>) {
        for failure in failures {
            *self.0.entry(failure.clone()).or_default() += 1;
        }
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.values().sum()
    }

    pub(crate) fn commonest(&self) -> Option<(&Failure, u64)> {
        self.0.iter().map(|(failure, &count)| (failure, count)).max_by_key(|&(_, count)| count)
    }
}
