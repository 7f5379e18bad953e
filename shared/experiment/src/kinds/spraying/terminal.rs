//! The account of a spraying plan.

use serde_json::Value;
use sinodal_report::terminal::{entries, evaluations, figure, table, tallied, text, values};
use sinodal_report::wording::printable;

pub(super) fn account(summary: &Value) -> Vec<String> {
    let heading = format!(
        "Spraying plan: {} within a budget of {} ({}, {}, {})\n",
        tallied(&summary["doses"], "dose"),
        figure(&summary["budget"], 8),
        text(&summary["stop"]),
        tallied(&summary["iterations"], "iteration"),
        evaluations(summary),
    );
    let plans = &summary["plans"];
    let header: Vec<&str> =
        ["at the end"].into_iter().chain(entries(plans).map(|(name, _)| name.as_str())).collect();
    let rows = entries(&plans["optimized"]).map(|(output, _)| {
        [printable(output)]
            .into_iter()
            .chain(entries(plans).map(|(_, plan)| figure(&plan[output], 6)))
            .collect()
    });
    vec![heading, values("parameter", &summary["parameters"]), table(&header, rows)]
}
