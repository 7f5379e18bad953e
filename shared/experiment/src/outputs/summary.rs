//! `summary.json`: the answer, with no time, host or path in it.

use serde_json::{Value, json};
use sinodal_report::json::joined;

use crate::detail::Run;
use crate::values::spell_all;

const FORMAT: u32 = 1;

pub(super) fn to_json(Run { study, findings }: Run) -> Value {
    let common = json!({
        "format": FORMAT,
        "experiment": study.experiment.kind().name,
        "evaluations": findings.evaluations,
        "failed": findings.failed,
        "warnings": findings.warnings,
    });
    let mut summary = joined(common, findings.detail.summary(findings));
    for path in ["/parameters", "/best/parameters"] {
        spell_all(study, summary.pointer_mut(path));
    }
    if findings.is_partial {
        summary["partial"] = true.into();
    }
    let figures = findings.simulation.as_ref().map(|simulation| &simulation.details.figures);
    if let Some(figures) = figures.filter(|figures| !figures.is_empty()) {
        summary["details"] = figures.iter().cloned().collect();
    }
    if let Some(value) = findings.simulation.as_ref().and_then(|simulation| simulation.log_likelihood) {
        summary["log_likelihood"] = value.into();
    }
    if let Some(simulation) = findings.simulation.as_ref().filter(|simulation| !simulation.sigmas.is_empty())
    {
        summary["sigmas"] = simulation.sigmas.iter().cloned().collect();
    }
    summary
}
