//! The account of a sweep.

use serde_json::Value;
use sinodal_report::terminal::{evaluations, figure, values};

pub(super) fn account(summary: &Value) -> Vec<String> {
    let best = &summary["best"];
    let mut heading = format!("Sweep: {}\n", evaluations(summary));
    if !best.is_null() {
        let mean = if summary["repeats"].as_u64() > Some(1) { "mean " } else { "" };
        heading +=
            &format!("Best {mean}objective {} (index {})\n", figure(&best["objective"], 8), best["index"]);
    }
    vec![heading, values("parameter", &best["parameters"]), crate::distributions::account(summary)]
}
