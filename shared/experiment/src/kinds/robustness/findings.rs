//! What a robustness study found.

use serde::{Deserialize, Serialize};
use sinodal_method::Failure;

use crate::findings::{INFEASIBLE, OK};
use crate::work::batch::BatchId;

/// An estimate more than this many times too large or too small is a gross miss.
const GROSS_FACTOR: f64 = 2.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RobustnessFindings {
    /// The kind of experiment that was repeated.
    pub(crate) experiment: String,
    /// The varied keys.
    pub(crate) factors: Vec<String>,
    pub(crate) cells: Vec<CellFindings>,
    pub(crate) comparisons: Vec<Comparison>,
    /// Where it repeats a sweep. The first release kept no points.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) points: Option<PointColumns>,
}

/// Those of the table that has every point of every replicate of a sweep.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PointColumns {
    pub(crate) responses: Vec<String>,
    pub(crate) has_repeats: bool,
    /// Whether any cell has one, and so a best point.
    pub(crate) has_objective: bool,
}

/// Where the rows of one replicate of a sweep are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum StoredPoints {
    /// In a batch of its own.
    Batch(BatchId),
    /// Here, as the bytes of one chunk. Findings never hold this.
    Chunk(ciborium::Value),
    /// As a `Chunk` of its entry in this batch of replicates.
    AmongReplicates(BatchId),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CellFindings {
    /// Its level of each factor.
    pub(crate) levels: Vec<serde_json::Value>,
    pub(crate) replicates: Vec<Replicate>,
    /// In words, or as the study wrote it.
    pub(crate) success_rule: String,
    pub(crate) success_rate: f64,
    /// Wilson's, at 95%.
    pub(crate) success_interval: [f64; 2],
    /// A replicate without an objective counts as the worst.
    pub(crate) objective: Quantiles,
    pub(crate) evaluations: Quantiles,
    pub(crate) parameters: Vec<ParameterStatistics>,
    pub(crate) responses: Vec<(String, Quantiles)>,
}

/// `None` where failed replicates reach the quantile.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Quantiles {
    pub(crate) median: Option<f64>,
    pub(crate) q05: Option<f64>,
    pub(crate) q95: Option<f64>,
}

/// Over the replicates that gave an estimate, except coverage, which counts the others as misses.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ParameterStatistics {
    pub(crate) name: String,
    pub(crate) is_log: bool,
    pub(crate) truth: Option<f64>,
    pub(crate) estimates: Quantiles,
    pub(crate) bias: Option<f64>,
    pub(crate) rmse: Option<f64>,
    pub(crate) coverage: Option<f64>,
    /// For a whole number or a choice: the share of the estimates that each value has, the commonest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) shares: Vec<(String, f64)>,
    /// Its true value, as `shares` spells it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) true_choice: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Replicate {
    pub(crate) status: String,
    /// In the order of its cell's parameters; empty where it has no answer.
    pub(crate) estimates: Vec<f64>,
    /// In the study's own sign.
    pub(crate) objective: Option<f64>,
    pub(crate) responses: Vec<(String, f64)>,
    pub(crate) evaluations: u64,
    pub(crate) failed: u64,
    pub(crate) is_success: bool,
    /// Whether each parameter's interval holds its true value.
    pub(crate) covers: Vec<bool>,
    pub(crate) objective_at_truth: Option<f64>,
    /// The codes of the warnings that it would have given alone.
    pub(crate) warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) points: Option<StoredPoints>,
    /// Where it stands among all the replicates, if some are missing because the run is unfinished.
    #[serde(skip)]
    pub(crate) place: Option<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub(crate) cell: u64,
    pub(crate) replicate: u64,
}

impl Replicate {
    pub(super) fn failure(&self) -> Option<Failure> {
        (self.status != OK && self.status != INFEASIBLE).then(|| Failure(self.status.clone()))
    }

    pub(crate) fn response(&self, name: &str) -> Option<f64> {
        self.responses.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }

    /// Its objective, unless it failed or broke a constraint.
    pub(super) fn usable_objective(&self) -> Option<f64> {
        self.objective.filter(|_| self.status == OK)
    }
}

/// Two cells that differ in one choice of method, replicate by replicate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Comparison {
    pub(crate) factor: String,
    pub(crate) cells: [usize; 2],
    /// Replicates in which each reached the clearly better objective.
    pub(crate) wins: [u64; 2],
    pub(crate) ties: u64,
    /// Of the two-sided sign test on the wins.
    pub(crate) p_value: f64,
    /// The median of the first's evaluations over the second's, in the replicates where both gave an answer.
    pub(crate) evaluations_ratio: Option<f64>,
}

impl CellFindings {
    /// Each level in a few words: a pipeline reads `es + lm`.
    pub(crate) fn labels(&self) -> Vec<String> {
        self.levels.iter().map(level_label).collect()
    }

    /// The share of replicates in which this parameter, or else any, has no estimate within [`GROSS_FACTOR`] of its
    /// true value. `None` without a true value, or with one of zero.
    pub(crate) fn gross_misses(&self, parameter: Option<usize>) -> Option<f64> {
        let known = self
            .parameters
            .iter()
            .enumerate()
            .filter(|&(index, _)| parameter.is_none_or(|only| only == index));
        let truths: Vec<(usize, f64)> = known
            .filter_map(|(index, each)| {
                Some((index, each.coverage.and(each.truth).filter(|&truth| truth != 0.0)?))
            })
            .collect();
        let is_near = |replicate: &Replicate, (index, truth): (usize, f64)| {
            replicate
                .estimates
                .get(index)
                .is_some_and(|estimate| (1.0 / GROSS_FACTOR..=GROSS_FACTOR).contains(&(estimate / truth)))
        };
        let misses =
            self.replicates.iter().filter(|replicate| !truths.iter().all(|&truth| is_near(replicate, truth)));
        (!truths.is_empty()).then(|| misses.count() as f64 / self.replicates.len() as f64)
    }

    /// Failures count towards it, so that a method cannot look cheap by giving up.
    pub(crate) fn evaluations_per_success(&self) -> Option<f64> {
        let successes = self.replicates.iter().filter(|replicate| replicate.is_success).count();
        let evaluations: u64 = self.replicates.iter().map(|replicate| replicate.evaluations).sum();
        (successes > 0).then(|| evaluations as f64 / successes as f64)
    }

    pub(crate) fn failed_replicates(&self) -> usize {
        self.replicates.iter().filter_map(Replicate::failure).count()
    }
}

pub(crate) fn level_label(level: &serde_json::Value) -> String {
    match level {
        serde_json::Value::String(text) => text.clone(),
        serde_json::Value::Array(members)
            if !members.is_empty() && members.iter().all(|member| member.is_string()) =>
        {
            members.iter().map(level_label).collect::<Vec<_>>().join(" + ")
        }
        other => other.to_string(),
    }
}
