//! The summary of a spraying plan.

use serde_json::{Value, json};
use sinodal_report::json::by_name;

use super::findings::SprayingFindings;
use crate::findings::Findings;

pub(super) fn details(findings: &Findings, found: &SprayingFindings) -> Value {
    let plans: Value = found
        .plans(findings)
        .map(|(name, plan)| (name, plan.scalars.iter().cloned().collect::<Value>()))
        .collect();
    json!({
        "parameters": by_name(&findings.parameters, &found.point),
        "budget": found.budget,
        "doses": found.doses,
        "stop": found.stop.code(),
        "iterations": found.iterations,
        "plans": plans,
    })
}
