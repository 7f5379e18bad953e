//! The account of a fit.

use serde_json::Value;
use sinodal_method::Stop;
use sinodal_report::terminal::{
    entries, evaluations, figure, interval, printable, significant, table, tallied, text,
};

use super::route::{AUTO, route};
use super::{derived, statistics};

/// The heading of the standard errors that allow for serial correlation.
pub(super) const WIDER_ERROR: &str = "with correlation";

pub(super) fn account(summary: &Value, study: &Value) -> Vec<String> {
    let best = &summary["best"];
    let effort = format!("{}, {}", tallied(&summary["starts"], "start"), evaluations(summary));
    if best.is_null() {
        return vec![format!("Fit: {effort}\n")];
    }
    let methods: Vec<_> = best["methods"].as_array().into_iter().flatten().map(text).collect();
    let objective = figure(&best["objective"], 8);
    let mut heading = match text(&best["stop"]) {
        stop if stop == Stop::Unfinished.code() => format!("Fit: {effort}\nObjective {objective} so far"),
        stop => format!(
            "Fit by {}: {effort}\nObjective {objective} ({stop}, {})",
            route(&pipeline(study), &methods),
            tallied(&best["iterations"], "iteration"),
        ),
    };
    if summary["starts"] != 1 {
        heading += &format!(", reached by {}", tallied(&summary["starts_at_best"], "start"));
    }
    // Wald's intervals only restate the standard errors.
    let intervals: Vec<_> = entries(&summary["intervals"]).filter(|(method, _)| *method != "wald").collect();
    let at_bounds = summary["at_bounds"].as_array().map_or(&[][..], Vec::as_slice);
    let end = |end: &Value| end.as_f64().map_or_else(|| "?".to_owned(), |end| significant(end, 5));
    let wider = Some(&summary["serial_correlation"]["standard_errors"])
        .filter(|by_name| entries(by_name).any(|(_, error)| !error.is_null()));
    let rows = entries(&best["parameters"]).map(|(name, value)| {
        let error = &summary["standard_errors"][name];
        let error =
            if at_bounds.iter().any(|bound| bound == name) { "on bound".into() } else { figure(error, 5) };
        let ends = intervals.iter().map(|(_, by_name)| interval(&by_name[name], end));
        [printable(name), figure(value, 8), error]
            .into_iter()
            .chain(wider.map(|by_name| figure(&by_name[name], 5)))
            .chain(ends)
            .collect()
    });
    let titles: Vec<_> = intervals.iter().map(|(method, _)| format!("95% {method}")).collect();
    let header: Vec<_> = ["parameter", "estimate", "std. error"]
        .into_iter()
        .chain(wider.map(|_| WIDER_ERROR))
        .chain(titles.iter().map(String::as_str))
        .collect();
    vec![
        heading + "\n",
        table(&header, rows),
        derived::account(&summary["derived"]),
        statistics::account(&summary["statistics"]),
    ]
}

/// The methods that the study names. None where the study is not at hand.
fn pipeline(study: &Value) -> Vec<&str> {
    match &study["experiment"]["method"] {
        Value::Null if !study.is_null() => vec![AUTO],
        Value::Array(names) => names.iter().filter_map(Value::as_str).collect(),
        name => Vec::from_iter(name.as_str()),
    }
}
