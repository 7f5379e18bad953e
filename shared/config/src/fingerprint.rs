//! A digest of everything that can change a study's answer.

use crate::bundle::Bundle;
use crate::files::Files;
use crate::tree::{Item, Value};

/// The tables whose order shows in the results.
const ORDERED_TABLES: &[&str] = &[
    "parameters",
    "model.states",
    "model.outputs",
    "model.zones",
    "model.boundaries",
    "model.wells",
    "model.points",
];

pub fn of(root: &[Item], files: &Files) -> String {
    Bundle::content_hash(table(root, false, files).as_bytes())
}

fn table(entries: &[Item], keeps_order: bool, files: &Files) -> String {
    let mut lines: Vec<String> =
        entries.iter().map(|item| format!("{}={}", text(&item.key), canonical(item, files))).collect();
    if !keeps_order {
        lines.sort();
    }
    format!("{{{}}}", lines.join(","))
}

/// The length in front keeps one text from passing for two.
fn text(text: &str) -> String {
    format!("{}:{text}", text.len())
}

/// A file stands for its content, wherever it is kept, and `1.0` for `1`.
fn canonical(item: &Item, files: &Files) -> String {
    if let Some(content) = item.path().and_then(|path| files.contents.get(&Bundle::name_for(&path))) {
        return format!("#{}", Bundle::content_hash(content));
    }
    match &item.value {
        Value::Boolean(value) => value.to_string(),
        Value::Integer(value) => value.to_string(),
        Value::Number(value) => value.to_string(),
        Value::Text(value) => text(value),
        Value::Date(date) => date.to_string(),
        Value::List(members) => {
            format!(
                "[{}]",
                members.iter().map(|member| canonical(member, files)).collect::<Vec<_>>().join(",")
            )
        }
        Value::Table(entries) => table(entries, ORDERED_TABLES.contains(&item.name.as_str()), files),
    }
}
