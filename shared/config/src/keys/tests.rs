use std::sync::Arc;

use serde_json::json;

use super::shape::{FINITE, at_least};
use crate::{Notes, Source, Table, keys, tree};

keys! { KEYS:
    /// A share.
    SHARE = "share": Number(above(0.0).at_most(1.0)) = 0.5;
    ..MORE_KEYS;
    /// A scale.
    SCALE = "scale": Choice<u8>(&[("linear", 1), ("log", 2)]) = "log";
    /// A count by another meaning.
    OTHER_COUNT = "count": Text;
}

keys! { MORE_KEYS:
    /// A count.
    COUNT = "count": Count(2..=9);
}

type Values = (f64, Option<u64>, u8);

/// The values read, and the messages.
fn read(text: &str) -> (Option<Values>, Vec<String>) {
    let notes = Notes::default();
    let source = Source { name: "s".into(), path: "s".into(), layer: 0, content: text.as_bytes().into() };
    let entries = tree::parse(&Arc::new(source), &notes).unwrap();
    let table = Table::root(&entries, KEYS, &notes);
    let values = match (table.value(SHARE), table.value(COUNT), table.value(SCALE)) {
        (Ok(share), Ok(count), Ok(scale)) => Some((share, count, scale)),
        _ => None,
    };
    drop(table);
    let diagnostics = notes.into_diagnostics().into_iter();
    (values, diagnostics.map(|each| format!("{}; {}", each.message, each.help)).collect())
}

#[test]
fn a_key_is_read_with_its_type_and_default() {
    assert_eq!(read(""), (Some((0.5, None, 2)), vec![]));
    assert_eq!(read("share = 1\ncount = 9\nscale = 'linear'"), (Some((1.0, Some(9), 1)), vec![]));
}

#[test]
fn a_key_is_held_to_its_limits() {
    let expected = [
        "`share` must be above 0 and at most 1, not 0; write a number that is above 0 and at most 1",
        "`count` must be a whole number from 2 to 9, not the number 1; write such a number, without quotes",
        "unknown key `other`; the keys here are `share`, `count`, `scale`",
    ];
    assert_eq!(read("share = 0\ncount = 1\nother = 1"), (None, expected.map(str::to_owned).into()));
}

#[test]
fn limits_are_put_in_words() {
    let limits = [FINITE, at_least(1.0), at_least(0.5).at_most(1.0), at_least(1e-15).below(1.0)];
    let expected = ["a finite number", "at least 1", "from 0.5 to 1", "at least 1e-15 and below 1"];
    assert_eq!(limits.map(|limits| limits.words()), expected);
}

#[test]
fn the_schema_has_limits_defaults_and_descriptions() {
    let properties = json!({
        "share": {
            "type": "number", "exclusiveMinimum": 0.0, "maximum": 1.0, "default": 0.5, "description": "A share."
        },
        "count": { "anyOf": [
            { "type": "integer", "minimum": 2, "maximum": 9, "description": "A count." },
            { "type": "string", "description": "A count by another meaning." },
        ] },
        "scale": { "type": "string", "enum": ["linear", "log"], "default": "log", "description": "A scale." },
    });
    assert_eq!(
        KEYS.schema(),
        json!({ "type": "object", "properties": properties, "additionalProperties": false })
    );
}
