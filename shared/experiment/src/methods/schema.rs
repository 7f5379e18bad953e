//! `[methods.NAME]`, as each method declares its options.

use serde_json::{Map, Value, json};
use sinodal_config::keys::Limits;
use sinodal_config::keys::shape::{Count, Number, Shape};
use sinodal_method::{DeclaredOption, Method, OptionShape, OptionValue};

pub(crate) fn methods() -> Value {
    let table = |options: Vec<DeclaredOption>| {
        closed(options.into_iter().map(|each| (each.key.to_owned(), option(each))).collect())
    };
    let methods = Method::declared_options().into_iter();
    closed(methods.map(|(name, options)| (name.to_owned(), table(options))).collect())
}

fn closed(properties: Map<String, Value>) -> Value {
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

fn option(DeclaredOption { shape, default, .. }: DeclaredOption) -> Value {
    let mut schema = match shape {
        OptionShape::Number { least, most } => Number(Limits::between(least, most)).schema(),
        OptionShape::Count { least, most } => {
            Count(least as u64..=most.map_or(u64::MAX, |most| most as u64)).schema()
        }
        OptionShape::Choice(words) => json!({ "type": "string", "enum": words }),
    };
    if let Some(default) = default {
        schema["default"] = written(default);
    }
    schema
}

fn written(value: OptionValue) -> Value {
    match value {
        OptionValue::Boolean(value) => value.into(),
        OptionValue::Integer(value) => value.into(),
        OptionValue::Number(value) => value.into(),
        OptionValue::Text(value) => value.into(),
        OptionValue::List(members) => members.into_iter().map(written).collect(),
    }
}
