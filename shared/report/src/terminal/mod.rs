//! The short account of a result that a terminal shows, made from its summary.

mod columns;

pub use columns::columns;
use serde_json::Value;

pub use crate::wording::{count, counted, printable, rough_time, significant};

/// The most rows of one table; the files have the rest.
const MOST_ROWS: usize = 40;

/// An experiment's own `blocks`, and then what any summary may hold.
pub fn account(mut blocks: Vec<String>, summary: &Value) -> String {
    blocks.push(values("sigma of", &summary["sigmas"]));
    blocks.push(values("detail", &summary["details"]));
    let warnings = summary["warnings"].as_array().into_iter().flatten();
    blocks.push(warnings.map(|each| warning(&text(&each["message"]), &text(&each["code"]))).collect());
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}

/// The manual explains each warning under its code.
pub fn warning(message: &str, code: &str) -> String {
    format!("warning: {} [{code}]\n", printable(message))
}

pub fn values(label: &str, by_name: &Value) -> String {
    table(&[label, "value"], entries(by_name).map(|(name, value)| vec![printable(name), figure(value, 8)]))
}

/// Empty where there are no rows.
pub fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<_> = rows.collect();
    let omitted = rows.len().saturating_sub(MOST_ROWS);
    rows.truncate(MOST_ROWS);
    match (rows.len(), omitted) {
        (0, _) => String::new(),
        (_, 0) => columns(header, &rows),
        _ => format!("{}  and {omitted} more in summary.json\n", columns(header, &rows)),
    }
}

pub fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

pub fn evaluations(summary: &Value) -> String {
    let all = tallied(&summary["evaluations"], "evaluation");
    match summary["failed"].as_u64() {
        Some(failed @ 1..) => format!("{all} ({} failed)", count(failed)),
        _ => all,
    }
}

pub fn tallied(value: &Value, noun: &str) -> String {
    counted(value.as_u64().unwrap_or(0), noun)
}

pub fn figure(value: &Value, digits: usize) -> String {
    match value {
        Value::String(word) => printable(word),
        Value::Bool(flag) => flag.to_string(),
        _ => value.as_f64().map_or_else(|| "-".to_owned(), |value| significant(value, digits)),
    }
}

pub fn interval(ends: &Value, show: impl Fn(&Value) -> String) -> String {
    format!("[{}, {}]", show(&ends[0]), show(&ends[1]))
}

pub fn text(value: &Value) -> String {
    printable(value.as_str().unwrap_or_default())
}
