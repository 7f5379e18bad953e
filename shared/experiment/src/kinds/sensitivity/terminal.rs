//! A sensitivity analysis on a terminal: a table for each response, the weightiest parameter first.

use serde_json::Value;
use sinodal_order::Order;
use sinodal_report::terminal::{entries, evaluations, figure, interval, table, tallied};
use sinodal_report::wording::{count, printable, three_decimals};

use super::report::small_percent;
use crate::distributions::output_of;

const MOST_RESPONSES: usize = 8;
const MOST_PAIRS: usize = 10;
const MOST_TIMES: usize = 12;
const MOST_FOLLOWED: usize = 7;

pub(super) fn account(summary: &Value) -> Vec<String> {
    let method = summary["method"].as_str().unwrap_or_default();
    let heading = match method {
        "sobol" => format!("Sobol indices: {}, ", tallied(&summary["samples"], "base sample")),
        "morris" => {
            format!(
                "Morris screening: {} trajectories, ",
                count(summary["trajectories"].as_u64().unwrap_or(0))
            )
        }
        "chaos" => format!("Sobol indices of a polynomial: {}, ", tallied(&summary["samples"], "point")),
        "prcc" => format!("Partial rank correlations: {}, ", tallied(&summary["samples"], "point")),
        _ => "Local sensitivity: ".to_owned(),
    };
    let mut blocks = vec![format!("{heading}{}\n", evaluations(summary))];
    let names: Vec<&String> = entries(&summary["indices"]).map(|(name, _)| name).collect();
    let outputs: Vec<_> = names.chunk_by(|a, b| output_of(a) == output_of(b)).collect();
    for &responses in outputs.iter().take(MOST_RESPONSES) {
        // All an output's times together come first, where there are such indices. Else its last time stands for it.
        let (name, remark, times) = match responses {
            [whole, times @ ..] if !times.is_empty() && !whole.contains('@') => {
                (whole, ", over all its times", times)
            }
            _ => (&responses[responses.len() - 1], "", responses),
        };
        blocks.extend([response(summary, name, remark), pairs(&summary["indices"][*name])]);
        blocks.extend((times.len() > 1).then(|| over_time(summary, times)));
    }
    if outputs.len() > MOST_RESPONSES {
        blocks.push(format!("summary.json has {} more.\n", outputs.len() - MOST_RESPONSES));
    }
    blocks.push(crate::distributions::account(summary));
    blocks
}

/// The key and the name of the figure by which the method ranks parameters.
fn measure(summary: &Value) -> (&'static str, &'static str) {
    match summary["method"].as_str() {
        Some("sobol" | "chaos") => ("total", "total index"),
        Some("prcc") => ("prcc", "PRCC"),
        Some("morris") => ("mu_star", "mu*"),
        _ => ("elasticity", "elasticity"),
    }
}

/// A row for each of `times`, which are responses of one output, and a column for each weighty parameter.
fn over_time(summary: &Value, times: &[&String]) -> String {
    let (indices, (key, measure)) = (&summary["indices"], measure(summary));
    let known = times.iter().map(|time| &indices[*time]).find(|own| !own.is_null());
    let Some(known) = known else { return String::new() };
    let weight = |name: &String| times.iter().map(|time| size(&indices[*time][name][key])).sum::<f64>();
    let mut followed: Vec<_> = entries(known).map(|(name, _)| (weight(name), name)).collect();
    followed.order_by(|a, b| b.0.total_cmp(&a.0));

    let (output, stride) = (output_of(times[0]), times.len().div_ceil(MOST_TIMES));
    let is_whole = stride == 1 && followed.len() <= MOST_FOLLOWED;
    followed.truncate(MOST_FOLLOWED);
    let rows = times.iter().rev().step_by(stride).rev().map(|time| {
        let figures = followed.iter().map(|(_, name)| &indices[*time][*name][key]);
        let figures = figures
            .map(|value| if key == "total" || key == "prcc" { share(value) } else { figure(value, 4) });
        [printable(time[output.len()..].trim_start_matches('@'))].into_iter().chain(figures).collect()
    });
    let names: Vec<_> = followed.iter().map(|(_, name)| printable(name)).collect();
    let header: Vec<_> = ["time"].into_iter().chain(names.iter().map(String::as_str)).collect();
    let remark = if is_whole { "" } else { " (summary.json has more)" };
    format!("{}, {measure} over time{remark}\n{}", printable(output), table(&header, rows))
}

fn response(summary: &Value, name: &str, remark: &str) -> String {
    let (indices, title) = (&summary["indices"][name], printable(name) + remark);
    if indices.is_null() {
        return format!("{title}: no indices\n");
    }
    let (weight, _) = measure(summary);
    let header: &[&str] = match weight {
        "total" => &["parameter", "first", "95% interval", "total", "95% interval"],
        "prcc" => &["parameter", "PRCC", "95% interval"],
        "mu_star" => &["parameter", "mu*", "95% interval", "mu", "sigma"],
        _ => &["parameter", "at", "derivative", "elasticity"],
    };
    let mut parameters: Vec<_> = entries(indices).collect();
    parameters.order_by(|a, b| size(&b.1[weight]).total_cmp(&size(&a.1[weight])));
    let rows = parameters.into_iter().map(|(parameter, own)| {
        let short = |value: &Value| figure(value, 4);
        let cells = match weight {
            "total" => vec![
                share(&own["first"]),
                interval(&own["first_ci"], share),
                share(&own["total"]),
                interval(&own["total_ci"], share),
            ],
            "prcc" => vec![share(&own["prcc"]), interval(&own["prcc_ci"], share)],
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
    let remarks = [
        ("chance", "The seed alone makes", "of all its variance; the indices are of its mean over seeds"),
        ("surrogate_error", "The polynomial misses", "of its variance"),
    ];
    let remarks: String = remarks
        .iter()
        .filter_map(|(key, before, after)| {
            Some(format!("  {before} {} {after}.\n", small_percent(summary[key][name].as_f64()?)))
        })
        .collect();
    format!("{title}{value}{verdict}\n{}{remarks}", table(header, rows))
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
    pairs.order_by(|a, b| size(b.1).total_cmp(&size(a.1)));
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
    value.as_f64().map_or_else(|| "-".to_owned(), three_decimals)
}
