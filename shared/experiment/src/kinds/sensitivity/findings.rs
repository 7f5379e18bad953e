//! What a sensitivity analysis found.

use serde::{Deserialize, Serialize};
use sinodal_method::sensitivity::{Estimate, Indices};
use sinodal_stats::spread::Spread;

use super::settings::Question;
use crate::work::batch::BatchId;

/// The rows stay in the store, under `batch`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SensitivityFindings {
    pub(crate) batch: BatchId,
    /// The batches of any later stages, each with its first row.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) later: Vec<(u64, BatchId)>,
    /// As the study file spells it.
    pub(crate) method: String,
    /// The names of each row's responses.
    pub(crate) columns: Vec<String>,
    /// The base samples, trajectories or points that were run; 1 for `local`.
    pub(crate) samples: u64,
    /// Those of them that are left out, because one of their points failed.
    pub(crate) dropped: u64,
    /// Each parameter's lowest and highest value among the failed points. Empty where none failed.
    pub(crate) failed_within: Vec<[f64; 2]>,
    /// Where `local` was taken. Empty for the other methods.
    pub(crate) point: Vec<f64>,
    pub(crate) responses: Vec<ResponseFindings>,
    /// The names of the groups and of the parameters outside them. Empty in the first release, which had no groups.
    #[serde(default)]
    pub(crate) factors: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) repeats: Option<u64>,
    /// For each column, over the rows that did not fail. Empty for `local`.
    #[serde(default)]
    pub(crate) distributions: Vec<Spread>,
}

/// One column; or, for `sobol` and `chaos`, one output over all its times, each weighted by its variance.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ResponseFindings {
    /// `y`, or `y@2.5` for one time of several.
    pub(crate) name: String,
    /// The output and the time, where this is one time of several. An output's times ascend.
    pub(crate) at: Option<(String, f64)>,
    /// `None` where the response has no variance, or too few points have a value.
    pub(crate) indices: Option<Indices>,
    /// The indices from the first so many samples, ascending to all of them, without second orders.
    /// Empty for `local`, and for one time of several.
    pub(crate) convergence: Vec<(u64, Indices)>,
    /// Whether the intervals, or the errors of the differences, are small enough to rely on.
    pub(crate) is_converged: bool,
    /// The share of all its variance that is due to the seed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) chance: Option<Estimate>,
    /// The share of its variance that the polynomial of `chaos` misses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) surrogate_error: Option<f64>,
}

impl SensitivityFindings {
    /// Of a question that is not yet answered.
    pub(super) fn new(question: &Question, batch: BatchId, columns: Vec<String>) -> SensitivityFindings {
        SensitivityFindings {
            batch,
            later: Vec::new(),
            method: question.method.name().to_owned(),
            columns,
            samples: 0,
            dropped: 0,
            failed_within: Vec::new(),
            point: Vec::new(),
            responses: Vec::new(),
            factors: question.factors.clone(),
            repeats: None,
            distributions: Vec::new(),
        }
    }

    pub(super) fn factor_names<'a>(&'a self, parameters: &'a [String]) -> &'a [String] {
        if self.factors.is_empty() { parameters } else { &self.factors }
    }

    /// Each output that was followed over time, with its findings at each time.
    pub(crate) fn over_time(&self) -> Vec<(&str, Vec<(f64, &ResponseFindings)>)> {
        let mut outputs: Vec<(&str, Vec<_>)> = Vec::new();
        for response in &self.responses {
            let Some((output, time)) = &response.at else { continue };
            match outputs.last_mut() {
                Some((last, times)) if last == output => times.push((*time, response)),
                _ => outputs.push((output, vec![(*time, response)])),
            }
        }
        outputs
    }

    /// Each index under its path in `summary.json`, such as `y.x1.first`.
    pub(crate) fn by_path(&self, parameters: &[String]) -> Vec<(String, f64)> {
        let (parameters, mut figures) = (self.factor_names(parameters), Vec::new());
        for response in &self.responses {
            figures.extend(response.chance.map(|chance| (format!("{}.chance", response.name), chance.value)));
            let Some(indices) = &response.indices else { continue };
            let mut add = |parameter: usize, key: &str, value: Option<f64>| {
                let name = format!("{}.{}.{key}", response.name, parameters[parameter]);
                figures.extend(value.filter(|value| !value.is_nan()).map(|value| (name, value)));
            };
            for index in 0..parameters.len() {
                match indices {
                    Indices::Sobol(sobol) => {
                        add(index, "first", Some(sobol.first[index].value));
                        add(index, "total", Some(sobol.total[index].value));
                        for ([_, other], estimate) in sobol.second.iter().filter(|(pair, _)| pair[0] == index)
                        {
                            add(index, &format!("second.{}", parameters[*other]), Some(estimate.value));
                        }
                    }
                    Indices::Morris(effects) => {
                        add(index, "mu", Some(effects.mu[index]));
                        add(index, "mu_star", Some(effects.mu_star[index].value));
                        add(index, "sigma", Some(effects.sigma[index]));
                    }
                    Indices::Prcc(correlations) => add(index, "prcc", Some(correlations[index].value)),
                    Indices::Local(slopes) => {
                        add(index, "derivative", slopes.derivatives[index]);
                        add(index, "elasticity", slopes.elasticities[index]);
                    }
                }
            }
        }
        figures
    }
}
