//! A program's part of the JSON Schema.

use sinodal_config::shapes::{Entry, boolean, expression, list, named, number, one_or_list, text};

pub(super) fn entries() -> Vec<Entry> {
    vec![
        ("command", list(text())),
        ("files outputs", one_or_list(text())),
        ("timeout", text()),
        ("persistent", boolean()),
        ("templates instructions", named(text())),
        ("let", named(expression())),
        ("start end", number()),
    ]
}
