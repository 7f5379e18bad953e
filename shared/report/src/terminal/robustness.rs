//! A robustness study on a terminal: a line for each cell, then what sets the cells apart.

use serde_json::Value;
use sinodal_study::experiment::level_label;

use super::{count, counted, entries, evaluations, figure, printable, significant, table, text};

pub(super) fn account(summary: &Value) -> Vec<String> {
    let cells = summary["cells"].as_array().map_or(&[][..], Vec::as_slice);
    let Some(first) = cells.first() else { return Vec::new() };
    let mut heading = format!(
        "Robustness of a {}: {} of {}, {}\n",
        text(&summary["experiment"])
            .replace("simulate", "simulation")
            .replace("sensitivity", "sensitivity analysis"),
        counted(&cells.len().into(), "cell"),
        counted(&first["replicates"], "replicate"),
        evaluations(summary)
    );
    if cells.iter().all(|cell| cell["success_rule"] == first["success_rule"]) {
        heading += &format!("Success: {}\n", text(&first["success_rule"]));
    }
    let details = if let [alone] = cells { spreads(alone) } else { vec![comparisons(summary)] };
    [heading, by_cell(cells)].into_iter().chain(details).collect()
}

fn by_cell(cells: &[Value]) -> String {
    let factors: Vec<String> = entries(&cells[0]["factors"]).map(|(key, _)| printable(key)).collect();
    let has_objective = cells.iter().any(|cell| !cell["objective"]["q05"].is_null());
    let figures = ["success", "95% interval", "failed", "median evaluations", "median objective"];
    let figures = figures.into_iter().take(4 + usize::from(has_objective));
    let header: Vec<&str> =
        ["cell"].into_iter().chain(factors.iter().map(String::as_str)).chain(figures).collect();
    let rows = cells.iter().enumerate().map(|(index, cell)| {
        let levels = entries(&cell["factors"]).map(|(_, level)| printable(&level_label(level)));
        let figures = [
            percent(&cell["success_rate"]),
            format!("{} to {}", percent(&cell["success_ci"][0]), percent(&cell["success_ci"][1])),
            cell["failed"].to_string(),
            count(cell["evaluations"]["median"].as_f64().unwrap_or(0.0).round() as u64),
            figure(&cell["objective"]["median"], 5),
        ];
        [index.to_string()].into_iter().chain(levels).chain(figures).collect()
    });
    table(&header, rows)
}

/// How the parameters and the responses of one cell vary.
fn spreads(cell: &Value) -> Vec<String> {
    let has_truth = entries(&cell["parameters"]).any(|(_, figures)| !figures["truth"].is_null());
    let spread = |name: &str, figures: &Value| {
        let quantiles = ["median", "q05", "q95"].map(|key| figure(&figures[key], 5));
        [printable(name)].into_iter().chain(quantiles).collect::<Vec<_>>()
    };
    let estimated = entries(&cell["parameters"]).filter(|(_, figures)| !figures["median"].is_null());
    let parameters = estimated.map(|(name, figures)| {
        let errors =
            [figure(&figures["bias"], 3), figure(&figures["rmse"], 3), percent(&figures["coverage"])];
        spread(name, figures).into_iter().chain(errors.into_iter().filter(|_| has_truth)).collect()
    });
    let header = ["parameter", "median", "5%", "95%", "bias", "RMSE", "coverage"];
    vec![
        table(&header[..if has_truth { 7 } else { 4 }], parameters),
        table(
            &["response", "median", "5%", "95%"],
            entries(&cell["responses"]).map(|(name, figures)| spread(name, figures)),
        ),
    ]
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
    share.as_f64().map_or_else(
        || "-".to_owned(),
        |share| format!("{}%", significant((1000.0 * share).round() / 10.0, 4)),
    )
}
