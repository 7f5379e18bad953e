//! The forms that a value may take, in JSON Schema.

use serde_json::{Map, Value, json};

/// Some keys, with spaces between them, and the form that each takes.
pub type Entry = (&'static str, Value);

/// Panics unless `entries` has exactly the loader's keys, so that the two cannot drift apart.
pub fn table(keys: &[&str], entries: impl IntoIterator<Item = Entry>) -> Value {
    let mut properties = Map::new();
    for (names, shape) in entries {
        properties.extend(names.split(' ').map(|name| (name.to_owned(), shape.clone())));
    }
    assert!(
        properties.len() == keys.len() && keys.iter().all(|key| properties.contains_key(*key)),
        "the loader reads {:?}, but the schema has {:?}",
        keys,
        properties.keys().collect::<Vec<_>>()
    );
    closed(properties)
}

pub fn closed(properties: Map<String, Value>) -> Value {
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

/// A table whose keys the user chooses.
pub fn named(each: Value) -> Value {
    json!({ "type": "object", "additionalProperties": each })
}

pub fn choice<T>(choices: &[(&str, T)]) -> Value {
    among(&choices.iter().map(|(name, _)| *name).collect::<Vec<_>>())
}

pub fn among(names: &[&str]) -> Value {
    json!({ "type": "string", "enum": names })
}

pub fn either<const N: usize>(shapes: [Value; N]) -> Value {
    json!({ "anyOf": shapes.as_slice() })
}

pub fn list(each: Value) -> Value {
    json!({ "type": "array", "items": each })
}

pub fn one_or_list(each: Value) -> Value {
    either([each.clone(), list(each)])
}

pub fn pair(each: Value) -> Value {
    json!({ "type": "array", "items": each, "minItems": 2, "maxItems": 2 })
}

pub fn text() -> Value {
    json!({ "type": "string" })
}

pub fn number() -> Value {
    json!({ "type": "number" })
}

pub fn count() -> Value {
    json!({ "type": "integer", "minimum": 0 })
}

pub fn boolean() -> Value {
    json!({ "type": "boolean" })
}

pub fn expression() -> Value {
    json!({ "type": ["string", "number"], "description": "An expression in quotes, or a number" })
}
