//! The schema for editors, and the manual against it. `.ci/checks/schema.sh` gives it to a validator.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::Sandbox;

fn schema() -> Value {
    serde_json::from_str(&Sandbox::new().sinodal("schema").exits(0).stdout).unwrap()
}

#[derive(Debug)]
struct Declared {
    /// The keys from the root, with each table's `kind` where it has only one.
    path: Vec<String>,
    default: Option<Value>,
    is_table: bool,
}

fn gather(schema: &Value, path: &[String], all: &mut Vec<Declared>) {
    let mut path = path.to_vec();
    if let Some([Value::String(kind)]) = schema["properties"]["kind"]["enum"].as_array().map(Vec::as_slice) {
        path.push(kind.clone());
    }
    for (key, property) in schema["properties"].as_object().into_iter().flatten() {
        let path = [&path[..], std::slice::from_ref(key)].concat();
        let meanings = std::iter::once(property).chain(property["anyOf"].as_array().into_iter().flatten());
        let defaults: Vec<_> =
            meanings.filter_map(|meaning| meaning.get("default").cloned().map(Some)).collect();
        let defaults = if defaults.is_empty() { vec![None] } else { defaults };
        let is_table = property["type"] == "object";
        all.extend(defaults.into_iter().map(|default| Declared { path: path.clone(), default, is_table }));
        gather(property, &path, all);
    }
    let inner = ["items", "additionalProperties"].into_iter().filter_map(|key| schema.get(key));
    for inner in inner.chain(schema["anyOf"].as_array().into_iter().flatten()) {
        gather(inner, &path, all);
    }
}

fn declared_keys() -> Vec<Declared> {
    let mut all = Vec::new();
    gather(&schema(), &[], &mut all);
    all
}

/// Each page's name and text.
fn pages(folder: &Path) -> Vec<(String, String)> {
    let read = |path: PathBuf| match path.extension() {
        None if path.is_dir() => pages(&path),
        Some(extension) if extension == "md" => {
            vec![(path.file_stem().unwrap().display().to_string(), std::fs::read_to_string(&path).unwrap())]
        }
        _ => Vec::new(),
    };
    folder.read_dir().unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

fn manual() -> Vec<(String, String)> {
    pages(&Path::new(env!("CARGO_MANIFEST_DIR")).join("docs"))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && !"_-".contains(letter))
}

/// What stands between backticks.
fn code(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// A number, or a word as code.
fn plain_value(cell: &str) -> Option<Value> {
    let text = cell.trim_matches(['`', '"']);
    match (text.parse::<f64>(), text.parse::<bool>()) {
        (Ok(number), _) => Some(json!(number)),
        (_, Ok(boolean)) => Some(json!(boolean)),
        _ => (cell.starts_with('`') && !text.contains([' ', '`'])).then(|| json!(text)),
    }
}

/// Each key to which a table gives a plain default, with the words that say whose key it is.
fn stated_defaults<'a>(name: &'a str, page: &'a str) -> Vec<(&'a str, Value, Vec<&'a str>)> {
    let (mut stated, mut heading, mut header) = (Vec::new(), "", Vec::new());
    for line in page.lines() {
        let Some(row) = line.strip_prefix('|') else {
            heading = if line.starts_with("##") { line } else { heading };
            header.clear();
            continue;
        };
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        if header.is_empty() {
            header = cells;
        } else if let Some(column) = header.iter().position(|title| *title == "Default") {
            let keys: Vec<&str> = code(cells[0]).collect();
            let mut values: Vec<&str> = cells[column].split(", ").collect();
            if values.len() == 1 {
                values = values.repeat(keys.len());
            }
            for (key, value) in keys.iter().zip(&values).filter(|_| keys.len() == values.len()) {
                let context = [name, heading, header[0], key].into_iter().flat_map(words).collect();
                let key = key.rsplit('.').next().unwrap();
                // One key may take its default from another's row.
                let is_a_key = !value.contains('"') && page.contains(&format!("\n| {value} |"));
                stated.extend(plain_value(value).filter(|_| !is_a_key).map(|value| (key, value, context)));
            }
        }
    }
    stated
}

#[test]
fn the_schema_has_every_model_kind_with_limits_and_defaults() {
    let schema = schema();
    let models = schema["properties"]["model"]["anyOf"].as_array().unwrap();
    let kinds: Vec<_> = (models.iter())
        .flat_map(|model| model["properties"]["kind"]["enum"].as_array().unwrap())
        .map(|kind| kind.as_str().unwrap())
        .collect();
    assert_eq!(kinds, ["formula", "ode", "map", "petab", "command", "groundwater", "dengue"]);
    let rtol = &models[0]["properties"]["rtol"];
    assert_eq!([&rtol["minimum"], &rtol["exclusiveMaximum"], &rtol["default"]], [1e-15, 1.0, 1e-6]);

    let options = &schema["properties"]["methods"]["properties"]["ga"]["properties"];
    assert_eq!(options["genes"], json!({ "type": "string", "enum": ["real", "binary"], "default": "real" }));
    let rate = json!({ "type": "number", "minimum": 0.0, "maximum": 1.0, "default": 0.9 });
    assert_eq!(options["crossover_rate"], rate);
    // Its limit is the population, which may be set too.
    assert_eq!(options["elites"], json!({ "type": "integer", "minimum": 0 }));
}

#[test]
fn the_manual_names_every_key() {
    let manual = manual();
    let named: BTreeSet<&str> = manual.iter().flat_map(|(_, page)| code(page)).flat_map(words).collect();
    let keys = declared_keys();
    let missing = keys.iter().filter(|key| !named.contains(key.path.last().unwrap().as_str()));
    assert_eq!(missing.map(|key| key.path.join(".")).collect::<Vec<_>>(), [""; 0]);
    assert!(keys.len() > 200, "{}", keys.len());
}

#[test]
fn the_manual_gives_the_declared_defaults() {
    let (keys, mut compared, mut wrong) = (declared_keys(), 0, Vec::new());
    for (name, page) in &manual() {
        for (key, stated, context) in stated_defaults(name, page) {
            // Of the keys with this name, those whose tables the page and its headings fit best.
            let fit = |declared: &Declared| -> i32 {
                declared.path.iter().map(|part| if context.contains(&part.as_str()) { 2 } else { -1 }).sum()
            };
            let namesakes = || keys.iter().filter(|each| !each.is_table && each.path.last().unwrap() == key);
            let Some(best) = namesakes().map(fit).max() else { continue };
            let defaults = namesakes().filter(|declared| fit(declared) == best).flat_map(|key| &key.default);
            let defaults: Vec<_> =
                defaults.map(|value| value.as_f64().map_or(value.clone(), |number| json!(number))).collect();
            compared += usize::from(!defaults.is_empty());
            if !defaults.contains(&stated) {
                wrong
                    .push(format!("{name}.md gives `{key}` as {stated}, but it is declared as {defaults:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(compared > 80, "{compared}");
}
