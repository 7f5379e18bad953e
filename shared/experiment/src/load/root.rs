//! The keys of a whole study, and their JSON Schema.

use serde_json::{Value, json};
use sinodal_config::keys::shape::Variants;
use sinodal_config::keys::{Entry, Keys};
use sinodal_config::{keys, layers};
use sinodal_study::{DATA, MODEL, OBJECTIVE, PARAMETERS, model_variants};

use crate::kind::Kind;
use crate::kinds::{KINDS, robustness};
use crate::methods::METHODS;
use crate::models::SIMULATORS;
use crate::study::Study;

keys! { pub(super) KEYS:
    /// Fixes every random choice.
    SEED = "seed": Count(0..=i64::MAX as u64) = 0;
    /// A name for the study.
    TITLE = "title": Text => Incidental;
    ..layers::EXTENDS;
    ..MODEL.with_shape(&Variants(|| model_variants(SIMULATORS)));
    ..PARAMETERS;
    ..DATA;
    ..OBJECTIVE;
    /// What to do with the model.
    EXPERIMENT = "experiment": Section(EXPERIMENT_KEYS);
    ..super::units::UNITS;
    ..METHODS;
    ..robustness::ROBUSTNESS;
}

keys! { pub(super) EXPERIMENT_KEYS:
    /// The kind of experiment.
    KIND = "kind": Choice<&Kind>(&CHOICES);
    ..Keys(&KEYS_OF_KINDS);
}

const CHOICES: [(&str, &Kind); KINDS.len()] = {
    let (mut choices, mut index) = ([("", KINDS[0]); KINDS.len()], 0);
    while index < KINDS.len() {
        choices[index] = (KINDS[index].name, KINDS[index]);
        index += 1;
    }
    choices
};

const KEYS_OF_KINDS: [Entry; KINDS.len()] = {
    let (mut entries, mut index) = ([Keys(&[]).entry(); KINDS.len()], 0);
    while index < KINDS.len() {
        entries[index] = KINDS[index].keys.entry();
        index += 1;
    }
    entries
};

impl Study {
    /// For editors.
    pub fn schema() -> Value {
        let mut schema = KEYS.schema();
        // The latest draft that TOML editors read.
        schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
        schema["title"] = json!("A Sinodal study");
        schema
    }
}
