//! A robustness study on a terminal: a line for each cell, then what sets the cells apart.

use serde_json::Value;
use sinodal_report::terminal::{entries, evaluations, figure, table, text};
use sinodal_report::wording::{self, count, counted, printable};

use super::findings::level_label;
use super::report::repeats;
use crate::kind::Kind;
use crate::kinds::simulate;

/// `None` for the summary of a single experiment, which is of this `kind` too.
pub(crate) fn account(summary: &Value, kind: &Kind) -> Option<Vec<String>> {
    let cells = summary["cells"].as_array()?;
    let first = cells.first()?;
    let mut heading = format!(
        "Robustness of a {}: {} of {}, {}\n",
        kind.noun,
        counted(cells.len() as u64, "cell"),
        repeats(cells.iter().filter_map(|cell| cell["replicates"].as_u64()), "replicate"),
        evaluations(summary)
    );
    let mut success = by_cell(cells);
    if cells.iter().all(|cell| cell["success_rule"] == first["success_rule"]) {
        success = format!("Success: {}\n{success}", text(&first["success_rule"]));
    }
    // A simulation's parameters are given, not estimated.
    let estimates = if kind.name == simulate::KIND.name {
        String::new()
    } else {
        [parameters(cells), choices(cells)]
            .into_iter()
            .filter(|table| !table.is_empty())
            .collect::<Vec<_>>()
            .join("\n")
    };
    // A search can succeed and still be far from the truth, so where that is known it comes first.
    Some(if cells.iter().any(|cell| !cell["gross_misses"].is_null()) {
        heading += "A gross miss is no estimate, or one that is off by more than a factor of 2.\n";
        vec![heading, estimates, success, comparisons(summary), responses(cells)]
    } else {
        vec![heading, success, comparisons(summary), estimates, responses(cells)]
    })
}

fn by_cell(cells: &[Value]) -> String {
    let factors: Vec<String> = entries(&cells[0]["factors"]).map(|(key, _)| printable(key)).collect();
    let has_objective = cells.iter().any(|cell| !cell["objective"]["q05"].is_null());
    let figures = ["success", "95% interval", "failed", "evaluations per success", "median objective"];
    let figures = figures.into_iter().take(4 + usize::from(has_objective));
    let header: Vec<&str> =
        ["cell"].into_iter().chain(factors.iter().map(String::as_str)).chain(figures).collect();
    let rows = cells.iter().enumerate().map(|(index, cell)| {
        let levels = entries(&cell["factors"]).map(|(_, level)| printable(&level_label(level)));
        let figures = [
            percent(&cell["success_rate"]),
            format!("{} to {}", percent(&cell["success_ci"][0]), percent(&cell["success_ci"][1])),
            cell["failed"].to_string(),
            cell["evaluations_per_success"]
                .as_f64()
                .map_or_else(|| "-".to_owned(), |cost| count(cost.round() as u64)),
            figure(&cell["objective"]["median"], 5),
        ];
        [index.to_string()].into_iter().chain(levels).chain(figures).collect()
    });
    table(&header, rows)
}

fn parameters(cells: &[Value]) -> String {
    let mut all = cells.iter().flat_map(|cell| entries(&cell["parameters"]));
    let has_truth = all.any(|(_, figures)| !figures["truth"].is_null());
    let errors = |own: &Value| {
        vec![
            figure(&own["bias"], 3),
            figure(&own["rmse"], 3),
            percent(&own["gross_misses"]),
            percent(&own["coverage"]),
        ]
    };
    spreads(
        cells,
        "parameter",
        if has_truth { &["bias", "RMSE", "gross misses", "coverage"] } else { &[] },
        errors,
    )
}

fn choices(cells: &[Value]) -> String {
    let lone_cell = usize::from(cells.len() == 1);
    let rows = cells.iter().enumerate().flat_map(|(index, cell)| {
        entries(&cell["parameters"]).filter(|(_, own)| !own["shares"].is_null()).map(move |(name, own)| {
            let shares = entries(&own["shares"])
                .map(|(value, share)| format!("{} ({})", printable(value), percent(share)));
            [index.to_string(), printable(name), sinodal_report::listed(shares)]
                .into_iter()
                .skip(lone_cell)
                .collect()
        })
    });
    table(&["cell", "parameter", "values found"][lone_cell..], rows)
}

fn responses(cells: &[Value]) -> String {
    spreads(cells, "response", &[], |_| Vec::new())
}

/// How each `subject` varies within each cell, with `further` figures under `titles`.
fn spreads(cells: &[Value], subject: &str, titles: &[&str], further: fn(&Value) -> Vec<String>) -> String {
    let lone_cell = usize::from(cells.len() == 1);
    let header = [&["cell", subject, "median", "5%", "95%"][lone_cell..], titles].concat();
    let key = format!("{subject}s");
    let rows = cells.iter().enumerate().flat_map(|(index, cell)| {
        entries(&cell[&key]).filter(|(_, own)| !own["median"].is_null()).map(move |(name, own)| {
            let quantiles = ["median", "q05", "q95"].map(|key| figure(&own[key], 5));
            let names = [index.to_string(), printable(name)].into_iter().skip(lone_cell);
            names.chain(quantiles).chain(further(own)).collect()
        })
    });
    table(&header, rows)
}

fn comparisons(summary: &Value) -> String {
    let rows = summary["comparisons"].as_array().into_iter().flatten().map(|comparison| {
        let (cells, wins) = (&comparison["cells"], &comparison["wins"]);
        vec![
            format!("{} and {}", cells[0], cells[1]),
            wins[0].to_string(),
            wins[1].to_string(),
            comparison["ties"].to_string(),
            figure(&comparison["p_value"], 2),
        ]
    });
    table(&["paired cells", "first better", "second better", "ties", "p (sign test)"], rows)
}

fn percent(share: &Value) -> String {
    share.as_f64().map_or_else(|| "-".to_owned(), wording::percent)
}
