//! The study file as a JSON Schema, for editors. Its keys and choices are the loader's own.

mod methods;

use serde_json::{Value, json};
use sinodal_config::keys::shape::{Either, Shape};
use sinodal_config::shapes::{
    among, boolean, choice, count, either, expression, named, number, one_or_list, table, text,
};
use sinodal_method::METHOD_NAMES;
use sinodal_study::{NOISE_KEYS, times};

pub(super) use self::methods::methods;
use crate::{Study, load};

impl Study {
    pub fn schema() -> Value {
        let mut schema = load::check::KEYS.schema();
        // The latest draft that TOML editors read.
        schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
        schema["title"] = json!("A Sinodal study");
        schema
    }
}

pub(super) fn experiment() -> Value {
    let entries = [
        ("kind", choice(&load::experiment::KINDS)),
        ("times", Either(times::SHAPES).schema()),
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

pub(super) fn robustness() -> Value {
    let entries = [
        ("replicates", count()),
        ("vary", json!({ "type": "object", "description": "Dotted keys, each with a list of levels" })),
        ("noise", NOISE_KEYS.schema()),
        ("keep_start", boolean()),
        ("tolerance", number()),
        ("success", expression()),
    ];
    table(load::robustness::KEYS, entries)
}
