//! The schema for editors. `.ci/checks/schema.sh` gives it to a validator.

use serde_json::{Value, json};

use crate::support::Sandbox;

/// The command itself fails if the loader has a key that the schema lacks.
#[test]
fn the_schema_has_every_model_kind_and_the_methods_options() {
    let sandbox = Sandbox::new();
    let schema: Value = serde_json::from_str(&sandbox.sinodal("schema").exits(0).stdout).unwrap();
    let models = schema["properties"]["model"]["anyOf"].as_array().unwrap();
    let kinds: Vec<_> = (models.iter())
        .flat_map(|model| model["properties"]["kind"]["enum"].as_array().unwrap())
        .map(|kind| kind.as_str().unwrap())
        .collect();
    assert_eq!(kinds, ["formula", "ode", "map", "petab", "command", "groundwater", "dengue"]);

    let options = &schema["properties"]["methods"]["properties"]["ga"]["properties"];
    assert_eq!(options["genes"]["enum"], json!(["real", "binary"]));
    assert_eq!(options["crossover_rate"]["type"], "number");
}
