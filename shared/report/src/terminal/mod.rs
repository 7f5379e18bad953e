//! The short account of a result that a terminal shows, made from the summary alone.

mod columns;
mod robustness;
mod sensitivity;
mod spraying;

pub use columns::columns;
use serde_json::Value;

use crate::wording::route;
pub use crate::wording::{count, counted, printable, rough_time, significant};

/// The most rows of one table; the files have the rest.
const MOST_ROWS: usize = 40;

pub fn account(summary: &Value) -> String {
    let mut blocks = match summary["experiment"].as_str() {
        _ if summary["cells"].is_array() => robustness::account(summary),
        Some("fit") => fit(summary),
        Some("sensitivity") => sensitivity::account(summary),
        Some("spraying") => spraying::account(summary),
        Some("sweep") => sweep(summary),
        _ => simulation(summary),
    };
    blocks.push(values("detail", &summary["details"]));
    let warnings = summary["warnings"].as_array().into_iter().flatten();
    blocks.push(warnings.map(|warning| format!("warning: {}\n", text(&warning["message"]))).collect());
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}

fn fit(summary: &Value) -> Vec<String> {
    let best = &summary["best"];
    let effort = format!("{}, {}", tallied(&summary["starts"], "start"), evaluations(summary));
    if best.is_null() {
        return vec![format!("Fit: {effort}\n")];
    }
    let methods: Vec<_> = best["methods"].as_array().into_iter().flatten().map(text).collect();
    let mut heading = format!(
        "Fit by {}: {effort}\nObjective {} ({}, {})",
        route(&methods),
        figure(&best["objective"], 8),
        text(&best["stop"]),
        tallied(&best["iterations"], "iteration"),
    );
    if summary["starts"] != 1 {
        heading += &format!(", reached by {}", tallied(&summary["starts_at_best"], "start"));
    }
    // Wald's intervals only restate the standard errors.
    let intervals: Vec<_> = entries(&summary["intervals"]).filter(|(method, _)| *method != "wald").collect();
    let at_bounds = summary["at_bounds"].as_array().map_or(&[][..], Vec::as_slice);
    let end = |end: &Value| end.as_f64().map_or_else(|| "?".to_owned(), |end| significant(end, 5));
    let rows = entries(&best["parameters"]).map(|(name, value)| {
        let error = &summary["standard_errors"][name];
        let error =
            if at_bounds.iter().any(|bound| bound == name) { "on bound".into() } else { figure(error, 5) };
        let ends = intervals.iter().map(|(_, by_name)| interval(&by_name[name], end));
        [printable(name), figure(value, 8), error].into_iter().chain(ends).collect()
    });
    let titles: Vec<_> = intervals.iter().map(|(method, _)| format!("95% {method}")).collect();
    let header: Vec<_> = ["parameter", "estimate", "std. error"]
        .into_iter()
        .chain(titles.iter().map(String::as_str))
        .collect();
    vec![heading + "\n", table(&header, rows)]
}

fn sweep(summary: &Value) -> Vec<String> {
    let best = &summary["best"];
    let mut heading = format!("Sweep: {}\n", evaluations(summary));
    if !best.is_null() {
        heading += &format!("Best objective {} (index {})\n", figure(&best["objective"], 8), best["index"]);
    }
    vec![heading, values("parameter", &best["parameters"])]
}

fn simulation(summary: &Value) -> Vec<String> {
    let mut heading = "Simulation\n".to_owned();
    if !summary["objective"].is_null() {
        heading += &format!("Objective {}\n", figure(&summary["objective"], 8));
    }
    if !summary["log_likelihood"].is_null() {
        heading += &format!("Log-likelihood {}\n", figure(&summary["log_likelihood"], 8));
    }
    vec![heading, values("parameter", &summary["parameters"]), values("output", &summary["outputs"])]
}

fn values(label: &str, by_name: &Value) -> String {
    table(&[label, "value"], entries(by_name).map(|(name, value)| vec![printable(name), figure(value, 8)]))
}

/// Empty where there are no rows.
fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<_> = rows.collect();
    let omitted = rows.len().saturating_sub(MOST_ROWS);
    rows.truncate(MOST_ROWS);
    match (rows.len(), omitted) {
        (0, _) => String::new(),
        (_, 0) => columns(header, &rows),
        _ => format!("{}  and {omitted} more in summary.json\n", columns(header, &rows)),
    }
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn evaluations(summary: &Value) -> String {
    let all = tallied(&summary["evaluations"], "evaluation");
    match summary["failed"].as_u64() {
        Some(failed @ 1..) => format!("{all} ({} failed)", count(failed)),
        _ => all,
    }
}

fn tallied(value: &Value, noun: &str) -> String {
    counted(value.as_u64().unwrap_or(0), noun)
}

fn figure(value: &Value, digits: usize) -> String {
    value.as_f64().map_or_else(|| "-".to_owned(), |value| significant(value, digits))
}

fn interval(ends: &Value, show: impl Fn(&Value) -> String) -> String {
    format!("[{}, {}]", show(&ends[0]), show(&ends[1]))
}

fn text(value: &Value) -> String {
    printable(value.as_str().unwrap_or_default())
}
