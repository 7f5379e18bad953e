//! The cells and comparisons of a robustness study.

use serde_json::{Value, json};
use sinodal_report::json::joined;

use super::findings::{CellFindings, Comparison, ParameterStatistics, RobustnessFindings};

pub(super) fn details(findings: &RobustnessFindings) -> Value {
    let cells: Value = findings.cells.iter().map(|each| cell(&findings.factors, each)).collect();
    json!({ "cells": cells, "comparisons": findings.comparisons.iter().map(comparison).collect::<Value>() })
}

fn cell(factors: &[String], cell: &CellFindings) -> Value {
    let by_name = |(index, parameter): (usize, &ParameterStatistics)| {
        let ParameterStatistics { name, truth, bias, rmse, coverage, estimates, .. } = parameter;
        let misses = cell.gross_misses(Some(index));
        let errors = json!({ "truth": truth, "bias": bias, "rmse": rmse, "gross_misses": misses, "coverage": coverage });
        let mut figures = joined(json!(estimates), errors);
        if !parameter.shares.is_empty() {
            figures["shares"] = parameter.shares.iter().cloned().collect();
        }
        (name.clone(), figures)
    };
    json!({
        "factors": factors.iter().zip(cell.levels.clone()).collect::<Value>(),
        "replicates": cell.replicates.len(),
        "failed": cell.failed_replicates(),
        "success_rule": cell.success_rule,
        "success_rate": cell.success_rate,
        "success_ci": cell.success_interval,
        "objective": cell.objective,
        "evaluations": cell.evaluations,
        "evaluations_per_success": cell.evaluations_per_success(),
        "gross_misses": cell.gross_misses(None),
        "parameters": cell.parameters.iter().enumerate().map(by_name).collect::<Value>(),
        "responses": cell.responses.iter().map(|(name, quantiles)| (name, json!(quantiles))).collect::<Value>(),
    })
}

fn comparison(comparison: &Comparison) -> Value {
    let Comparison { factor, cells, wins, ties, p_value, evaluations_ratio } = comparison;
    json!({
        "factor": factor,
        "cells": cells,
        "wins": wins,
        "ties": ties,
        "p_value": p_value,
        "evaluations_ratio": evaluations_ratio,
    })
}
