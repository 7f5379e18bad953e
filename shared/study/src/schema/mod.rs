//! The sections that this crate reads, in JSON Schema.

mod models;

use serde_json::Value;
use sinodal_config::shapes::{
    Entry, boolean, choice, count, either, expression, named, number, one_or_list, table, text,
};
use sinodal_formats::sheet::Format;

use crate::simulator::SimulatorKind;

pub fn sections(kinds: &[SimulatorKind]) -> [Entry; 4] {
    [
        ("model", models::models(kinds)),
        ("parameters", named(either([number(), free_parameter()]))),
        ("data", data()),
        ("objective", objective()),
    ]
}

fn free_parameter() -> Value {
    let entries = [
        ("min max start mean sd median gsd", number()),
        ("scale", choice(crate::parameters::SCALES)),
        ("distribution", choice(crate::distributions::FAMILIES)),
        ("prior", table(crate::priors::KEYS, [("mean sd", number()), ("group", text())])),
    ];
    table(crate::parameters::KEYS, entries)
}

fn data() -> Value {
    let entries = [
        ("file time", text()),
        ("columns", named(text())),
        ("long", table(crate::long_form::KEYS, [("name value", text())])),
        ("truth", named(number())),
        ("times", times()),
        ("outputs", one_or_list(text())),
        ("noise", noise()),
    ];
    table(&crate::data::keys(), entries.into_iter().chain(Format::schema()))
}

pub fn times() -> Value {
    let range = [("from to", number()), ("count", count()), ("scale", choice(crate::parameters::SCALES))];
    either([one_or_list(number()), table(crate::times::RANGE_KEYS, range)])
}

pub fn noise() -> Value {
    let entries =
        [("kind", choice(crate::synthetic::NOISE_KINDS)), ("level", number()), ("shared", boolean())];
    table(crate::synthetic::NOISE_KEYS, entries)
}

fn objective() -> Value {
    let entries = [
        ("sigma weights", either([expression(), named(expression())])),
        ("sigma_known", boolean()),
        ("norm", number()),
        ("prior_weights", named(number())),
        ("minimize maximize", expression()),
        ("constraints", one_or_list(text())),
    ];
    table(crate::objective::KEYS, entries)
}
