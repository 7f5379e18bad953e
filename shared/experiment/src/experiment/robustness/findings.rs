//! What a robustness study found.

use serde::{Deserialize, Serialize};
use sinodal_method::Failure;

use crate::experiment::findings::{INFEASIBLE, OK};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RobustnessFindings {
    /// The kind of experiment that was repeated.
    pub experiment: String,
    /// The varied keys.
    pub factors: Vec<String>,
    pub cells: Vec<CellFindings>,
    pub comparisons: Vec<Comparison>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CellFindings {
    /// Its level of each factor.
    pub levels: Vec<serde_json::Value>,
    pub replicates: Vec<Replicate>,
    /// In words, or as the study wrote it.
    pub success_rule: String,
    pub success_rate: f64,
    /// Wilson's, at 95%.
    pub success_interval: [f64; 2],
    /// A replicate without an objective counts as the worst.
    pub objective: Quantiles,
    pub evaluations: Quantiles,
    pub parameters: Vec<ParameterStatistics>,
    pub responses: Vec<(String, Quantiles)>,
}

/// `None` where failed replicates reach the quantile.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Quantiles {
    pub median: Option<f64>,
    pub q05: Option<f64>,
    pub q95: Option<f64>,
}

/// Over the replicates that gave an estimate, except coverage, which counts the others as misses.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ParameterStatistics {
    pub name: String,
    pub is_log: bool,
    pub truth: Option<f64>,
    pub estimates: Quantiles,
    pub bias: Option<f64>,
    pub rmse: Option<f64>,
    pub coverage: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Replicate {
    pub status: String,
    /// In the order of its cell's parameters; empty where it has no answer.
    pub estimates: Vec<f64>,
    /// In the study's own sign.
    pub objective: Option<f64>,
    pub responses: Vec<(String, f64)>,
    pub evaluations: u64,
    pub failed: u64,
    pub is_success: bool,
    /// Whether each parameter's interval holds its true value.
    pub covers: Vec<bool>,
    pub objective_at_truth: Option<f64>,
    /// The codes of the warnings that it would have given alone.
    pub warnings: Vec<String>,
}

impl Replicate {
    pub(super) fn failure(&self) -> Option<Failure> {
        (self.status != OK && self.status != INFEASIBLE).then(|| Failure(self.status.clone()))
    }

    pub fn response(&self, name: &str) -> Option<f64> {
        self.responses.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }

    /// Its objective, unless it failed or broke a constraint.
    pub(super) fn usable_objective(&self) -> Option<f64> {
        self.objective.filter(|_| self.status == OK)
    }
}

/// Two cells that differ in one choice of method, replicate by replicate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Comparison {
    pub factor: String,
    pub cells: [usize; 2],
    /// Replicates in which each reached the clearly better objective.
    pub wins: [u64; 2],
    pub ties: u64,
    /// Of the two-sided sign test on the wins.
    pub p_value: f64,
    /// The median of the first's evaluations over the second's.
    pub evaluations_ratio: Option<f64>,
}

impl CellFindings {
    /// Each level in a few words: a pipeline reads `es + lm`.
    pub fn labels(&self) -> Vec<String> {
        self.levels.iter().map(level_label).collect()
    }

    pub fn failed_replicates(&self) -> usize {
        self.replicates.iter().filter_map(Replicate::failure).count()
    }
}

pub fn level_label(level: &serde_json::Value) -> String {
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
