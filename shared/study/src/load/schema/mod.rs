//! The study file as a JSON Schema, for editors. Its keys and choices are the loader's own.

mod methods;
mod models;
pub(super) mod shapes;

use serde_json::{Value, json};
use sinodal_method::METHOD_NAMES;

use self::shapes::{
    among, boolean, choice, count, either, expression, named, number, one_or_list, table, text,
};
use super::sheet::Format;
use crate::{Study, load};

impl Study {
    /// No key is required, since a base may supply any.
    pub fn schema() -> Value {
        let entries = [
            ("seed", count()),
            ("title extends", text()),
            ("model", models::models()),
            ("parameters", named(either([number(), free_parameter()]))),
            ("data", data()),
            ("objective", objective()),
            ("experiment", experiment()),
            ("methods", methods::methods()),
            ("robustness", robustness()),
        ];
        let mut schema = table(load::check::KEYS, entries);
        // The latest draft that TOML editors read.
        schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
        schema["title"] = json!("A Sinodal study");
        schema
    }
}

fn free_parameter() -> Value {
    let entries = [
        ("min max start mean sd median gsd", number()),
        ("scale", choice(load::parameters::SCALES)),
        ("distribution", choice(load::distributions::FAMILIES)),
        ("prior", table(load::priors::KEYS, [("mean sd", number()), ("group", text())])),
    ];
    table(load::parameters::KEYS, entries)
}

fn data() -> Value {
    let entries = [
        ("file time", text()),
        ("columns", named(text())),
        ("long", table(load::long_form::KEYS, [("name value", text())])),
        ("truth", named(number())),
        ("times", times()),
        ("outputs", one_or_list(text())),
        ("noise", noise()),
    ];
    table(&load::data::keys(), entries.into_iter().chain(Format::schema()))
}

pub(super) fn times() -> Value {
    let range = [("from to", number()), ("count", count()), ("scale", choice(load::parameters::SCALES))];
    either([one_or_list(number()), table(load::times::RANGE_KEYS, range)])
}

fn noise() -> Value {
    let entries =
        [("kind", choice(load::synthetic::NOISE_KINDS)), ("level", number()), ("shared", boolean())];
    table(load::synthetic::NOISE_KEYS, entries)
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
    table(load::objective::KEYS, entries)
}

fn experiment() -> Value {
    let entries = [
        ("kind", choice(&load::experiment::KINDS)),
        ("times", times()),
        ("design", choice(load::sweep::DESIGNS)),
        ("levels", either([count(), named(count())])),
        ("samples trajectories starts max_evaluations bootstrap_samples", count()),
        ("file", text()),
        ("responses", one_or_list(text())),
        ("second_order", boolean()),
        ("method", either([one_or_list(among(METHOD_NAMES)), choice(load::sensitivity::METHODS)])),
        ("uncertainty", one_or_list(among(&load::fit::INTERVALS))),
        ("budget max_dose", number()),
    ];
    table(load::experiment::KEYS, entries)
}

fn robustness() -> Value {
    let entries = [
        ("replicates", count()),
        ("vary", json!({ "type": "object", "description": "Dotted keys, each with a list of levels" })),
        ("noise", noise()),
        ("keep_start", boolean()),
        ("tolerance", number()),
        ("success", expression()),
    ];
    table(load::robustness::KEYS, entries)
}
