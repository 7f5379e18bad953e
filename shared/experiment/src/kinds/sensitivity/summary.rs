//! A sensitivity analysis in `summary.json`.

use serde_json::{Value, json};
use sinodal_method::sensitivity::{Indices, SobolIndices};
use sinodal_report::json::{by_name, joined};

use super::findings::{ResponseFindings, SensitivityFindings};

pub(super) fn details(names: &[String], found: &SensitivityFindings) -> Value {
    let by_response = |describe: &dyn Fn(&ResponseFindings) -> Option<Value>| -> Value {
        found.responses.iter().filter_map(|response| Some((&response.name, describe(response)?))).collect()
    };
    let failed_within = (!found.failed_within.is_empty()).then(|| by_name(names, &found.failed_within));
    let (point, names) = (by_name(names, &found.point), found.factor_names(names));
    let common = json!({
        "indices": by_response(&|response| {
            Some(response.indices.as_ref().map(|indices| by_parameter(names, indices)).into())
        }),
        "converged": by_response(&|response| Some(response.indices.as_ref().map(|_| response.is_converged).into())),
        "failed_within": failed_within,
    });
    if found.method == "local" {
        let values = by_response(&|response| match &response.indices {
            Some(Indices::Local(slopes)) => Some(slopes.value.into()),
            _ => Some(Value::Null),
        });
        return joined(json!({ "method": found.method, "parameters": point, "responses": values }), common);
    }
    let size = if found.method == "morris" { "trajectories" } else { "samples" };
    let convergence = by_response(&|response| {
        let stage = |(samples, indices): &(u64, Indices)| json!({ size: samples, "indices": by_parameter(names, indices) });
        response.at.is_none().then(|| response.convergence.iter().map(stage).collect())
    });
    let front = json!({ "method": found.method, size: found.samples, "dropped": found.dropped });
    let mut summary = joined(front, common);
    if let Some(repeats) = found.repeats {
        summary["repeats"] = repeats.into();
    }
    if found.repeats > Some(1) || found.responses.iter().any(|response| response.chance.is_some()) {
        summary["chance"] = by_response(&|response| Some(response.chance.map(|chance| chance.value).into()));
        summary["chance_ci"] =
            by_response(&|response| Some(json!(response.chance.map(|chance| chance.interval))));
    }
    if found.method == "chaos" {
        summary["surrogate_error"] = by_response(&|response| Some(response.surrogate_error.into()));
    }
    summary["convergence"] = convergence;
    joined(summary, crate::distributions::summary(&found.columns, &found.distributions))
}

fn by_parameter(names: &[String], indices: &Indices) -> Value {
    let figures = |index: usize| match indices {
        Indices::Sobol(sobol) => {
            let (first, total) = (sobol.first[index], sobol.total[index]);
            let own = json!({
                "first": first.value,
                "first_ci": first.interval,
                "total": total.value,
                "total_ci": total.interval,
            });
            joined(own, second_order(names, sobol, index))
        }
        Indices::Morris(effects) => {
            let own = json!({
                        "mu": effects.mu[index],
                        "mu_star": effects.mu_star[index].value,
                        "mu_star_ci": effects.mu_star[index].interval,
                        "sigma": effects.sigma[index],
            });
            joined(own, effects.noise.get(index).map(|noise| json!({ "noise": noise })).into())
        }
        Indices::Prcc(correlations) => {
            json!({ "prcc": correlations[index].value, "prcc_ci": correlations[index].interval })
        }
        Indices::Local(slopes) => {
            json!({ "derivative": slopes.derivatives[index], "elasticity": slopes.elasticities[index] })
        }
    };
    names.iter().enumerate().map(|(index, name)| (name, figures(index))).collect()
}

/// A pair stands under both of its parameters, so that it is found in either order.
fn second_order(names: &[String], sobol: &SobolIndices, parameter: usize) -> Value {
    if sobol.second.is_empty() {
        return Value::Null;
    }
    let pairs = sobol.second.iter().filter(|(pair, _)| pair.contains(&parameter));
    let partners = pairs.map(|([low, high], estimate)| (&names[low + high - parameter], estimate));
    let values: Value = partners.clone().map(|(name, estimate)| (name, estimate.value)).collect();
    let intervals: Value = partners.map(|(name, estimate)| (name, estimate.interval)).collect();
    json!({ "second": values, "second_ci": intervals })
}
