//! The study file as a JSON Schema, for editors. Its keys and choices are the loader's own.

mod methods;

use serde_json::{Value, json};
use sinodal_config::shapes::{
    among, boolean, choice, count, either, expression, named, number, one_or_list, table, text,
};
use sinodal_method::METHOD_NAMES;
use sinodal_study::schema::{noise, sections, times};

use crate::models::SIMULATORS;
use crate::{Study, load};

impl Study {
    /// No key is required, since a base may supply any.
    pub fn schema() -> Value {
        let head = [("seed", count()), ("title extends", text())];
        let tail =
            [("experiment", experiment()), ("methods", methods::methods()), ("robustness", robustness())];
        let entries = head.into_iter().chain(sections(SIMULATORS)).chain(tail);
        let mut schema = table(load::check::KEYS, entries);
        // The latest draft that TOML editors read.
        schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
        schema["title"] = json!("A Sinodal study");
        schema
    }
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
