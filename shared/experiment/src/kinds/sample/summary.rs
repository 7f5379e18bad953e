//! The summary of a posterior, and the account of it on a terminal.

use serde_json::{Value, json};
use sinodal_report::listed;
use sinodal_report::terminal::{count, entries, evaluations, figure, printable, table, tallied};
use sinodal_report::wording::percent;

use super::findings::{Marginal, QUANTILES, SampleFindings};
use crate::outputs::pairwise::CORRELATIONS;

/// In place of an infinite R-hat, which JSON would write as if it were not known.
const HIGHEST_RHAT: f64 = 1e6;

pub(super) fn details(found: &SampleFindings) -> Value {
    let outcome = found.outcome.as_ref();
    let evidence = outcome.and_then(|outcome| outcome.evidence);
    let [fitted, held_out] = found.within.map(|[inside, all]| (all > 0).then(|| inside as f64 / all as f64));
    json!({
        "draws": found.draws.chains * found.draws.length(),
        "chains": found.draws.chains,
        "converged": found.has_converged() && outcome.is_some_and(|outcome| outcome.runaways.is_empty()),
        "thinning": outcome.map(|outcome| outcome.thinning),
        "acceptance": outcome.map(|outcome| outcome.acceptance),
        "posterior": found.marginals.iter().map(|own| (&own.name, marginal(own))).collect::<Value>(),
        "log_evidence": evidence.map(|own| json!({ "value": own.logarithm, "standard_error": own.standard_error })),
        "within_bands": { "fitted": fitted, "holdout": held_out },
        CORRELATIONS: null,
    })
}

fn marginal(own: &Marginal) -> Value {
    let mut figures = json!({ "mean": own.mean, "sd": own.sd });
    for ((name, _), value) in QUANTILES.iter().zip(own.quantiles) {
        figures[name] = value.into();
    }
    figures["ess"] = own.convergence.map(|own| own.ess).into();
    figures["ess_tail"] = own.convergence.map(|own| own.ess_tail).into();
    figures["rhat"] = own.convergence.map(|own| own.rhat.min(HIGHEST_RHAT)).into();
    if !own.shares.is_empty() {
        figures["shares"] = own.shares.iter().map(|(_, spelled, share)| (spelled, *share)).collect();
    }
    figures
}

pub(super) fn account(summary: &Value, _study: &Value) -> Vec<String> {
    let (draws, chains) = (tallied(&summary["draws"], "draw"), tallied(&summary["chains"], "chain"));
    let mut heading = format!("Posterior: {draws} in {chains}, {}\n", evaluations(summary));
    if let evidence @ Value::Object(_) = &summary["log_evidence"] {
        let [value, error] =
            ["value", "standard_error"].map(|key| evidence[key].as_f64().unwrap_or(f64::NAN));
        heading += &format!("Log evidence {value:.3}, with a standard error of {error:.3}\n");
    }
    let rows = entries(&summary["posterior"]).map(|(name, own)| {
        let figures = [("mean", 5), ("sd", 3), ("q05", 5), ("q50", 5), ("q95", 5)]
            .map(|(key, digits)| figure(&own[key], digits));
        let ess = own["ess"].as_f64().map_or("-".to_owned(), |ess| count(ess as u64));
        let rhat = own["rhat"].as_f64().map_or("-".to_owned(), |rhat| format!("{rhat:.3}"));
        [printable(name)].into_iter().chain(figures).chain([ess, rhat]).collect()
    });
    let shares =
        entries(&summary["posterior"]).filter(|(_, own)| !own["shares"].is_null()).map(|(name, own)| {
            let share = |(value, share): (&String, &Value)| {
                format!("{} ({})", printable(value), percent(share.as_f64().unwrap_or(0.0)))
            };
            vec![printable(name), listed(entries(&own["shares"]).map(share))]
        });
    let header = ["name", "mean", "sd", "5%", "median", "95%", "ess", "rhat"];
    vec![heading, table(&header, rows), table(&["parameter", "values drawn"], shares)]
}
