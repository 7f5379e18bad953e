//! The account of a simulation.

use serde_json::Value;
use sinodal_report::terminal::{figure, values};

pub(super) fn account(summary: &Value) -> Vec<String> {
    let mut heading = "Simulation\n".to_owned();
    if !summary["objective"].is_null() {
        heading += &format!("Objective {}\n", figure(&summary["objective"], 8));
    }
    if !summary["log_likelihood"].is_null() {
        heading += &format!("Log-likelihood {}\n", figure(&summary["log_likelihood"], 8));
    }
    vec![heading, values("parameter", &summary["parameters"]), values("output", &summary["outputs"])]
}
