//! A sensitivity analysis on a terminal: a table for each response, the weightiest parameter first.

use serde_json::Value;

use super::{count, counted, entries, evaluations, figure, printable, table};

const MOST_RESPONSES: usize = 8;
const MOST_PAIRS: usize = 10;

pub(super) fn account(summary: &Value) -> Vec<String> {
    let method = summary["method"].as_str().unwrap_or_default();
    let heading = match method {
        "sobol" => format!("Sobol indices: {}, ", counted(&summary["samples"], "base sample")),
        "morris" => {
            format!(
                "Morris screening: {} trajectories, ",
                count(summary["trajectories"].as_u64().unwrap_or(0))
            )
        }
        _ => "Local sensitivity: ".to_owned(),
    };
    let mut blocks = vec![format!("{heading}{}\n", evaluations(summary))];
    let names: Vec<&String> = entries(&summary["indices"]).map(|(name, _)| name).collect();
    // Of an output over time, show all its times together where there are such indices, else its last time.
    let is_shown = |&(place, name): &(usize, &&String)| {
        output_of(name).is_none_or(|output| {
            let is_last = names.get(place + 1).and_then(|next| output_of(next)) != Some(output);
            is_last && summary["indices"].get(output).is_none()
        })
    };
    for (place, name) in names.iter().enumerate().filter(is_shown).take(MOST_RESPONSES) {
        let is_pooled = names.get(place + 1).and_then(|next| output_of(next)) == Some(name);
        blocks.push(response(summary, name, if is_pooled { ", over all its times" } else { "" }));
        blocks.push(pairs(&summary["indices"][*name]));
    }
    let omitted = names.len() - blocks.len() / 2;
    blocks.extend((omitted > 0).then(|| format!("summary.json has {omitted} more responses and times.\n")));
    blocks
}

fn output_of(response: &str) -> Option<&str> {
    response.rsplit_once('@').map(|(output, _)| output)
}

fn response(summary: &Value, name: &str, remark: &str) -> String {
    let (indices, title) = (&summary["indices"][name], printable(name) + remark);
    if indices.is_null() {
        return format!("{title}: no indices\n");
    }
    let (header, weight): (&[&str], _) = match summary["method"].as_str() {
        Some("sobol") => (&["parameter", "first", "95% interval", "total", "95% interval"], "total"),
        Some("morris") => (&["parameter", "mu*", "95% interval", "mu", "sigma"], "mu_star"),
        _ => (&["parameter", "at", "derivative", "elasticity"], "elasticity"),
    };
    let mut parameters: Vec<_> = entries(indices).collect();
    parameters.sort_by(|a, b| size(&b.1[weight]).total_cmp(&size(&a.1[weight])));
    let rows = parameters.into_iter().map(|(parameter, own)| {
        let short = |value: &Value| figure(value, 4);
        let cells = match weight {
            "total" => vec![
                share(&own["first"]),
                interval(&own["first_ci"], share),
                share(&own["total"]),
                interval(&own["total_ci"], share),
            ],
            "mu_star" => vec![
                short(&own["mu_star"]),
                interval(&own["mu_star_ci"], short),
                short(&own["mu"]),
                short(&own["sigma"]),
            ],
            _ => [&summary["parameters"][parameter], &own["derivative"], &own["elasticity"]]
                .map(|value| figure(value, 6))
                .into(),
        };
        [printable(parameter)].into_iter().chain(cells).collect()
    });
    let value = &summary["responses"][name];
    let value = if value.is_null() { String::new() } else { format!(" = {}", figure(value, 8)) };
    let verdict = if summary["converged"][name] == false { " (not converged)" } else { "" };
    format!("{title}{value}{verdict}\n{}", table(header, rows))
}

/// The largest second-order indices.
fn pairs(indices: &Value) -> String {
    let mut pairs = Vec::new();
    for (place, (name, own)) in entries(indices).enumerate() {
        // Its partners are in the order of the parameters, so those before it have been seen.
        for (other, value) in entries(&own["second"]).skip(place) {
            pairs.push((printable(&format!("{name}, {other}")), value, &own["second_ci"][other]));
        }
    }
    pairs.sort_by(|a, b| size(b.1).total_cmp(&size(a.1)));
    let title = if pairs.len() > MOST_PAIRS { "largest pairs" } else { "pair" };
    let rows = pairs.into_iter().take(MOST_PAIRS);
    table(
        &[title, "second", "95% interval"],
        rows.map(|(names, value, ends)| vec![names, share(value), interval(ends, share)]),
    )
}

fn size(value: &Value) -> f64 {
    value.as_f64().map_or(0.0, f64::abs)
}

fn share(value: &Value) -> String {
    let rounded = |value: f64| format!("{:.3}", (1000.0 * value).round() / 1000.0 + 0.0);
    value.as_f64().map_or_else(|| "-".to_owned(), rounded)
}

fn interval(ends: &Value, show: impl Fn(&Value) -> String) -> String {
    format!("[{}, {}]", show(&ends[0]), show(&ends[1]))
}
