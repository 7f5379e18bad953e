//! The summary of a fit.

use serde_json::{Value, json};
use sinodal_report::json::{by_name, joined};

use super::findings::FitFindings;

pub(super) fn details(names: &[String], fit: &FitFindings) -> Value {
    let best = fit.best.as_ref().zip(fit.best_start()).map(|(best, start)| {
        let ending =
            json!({ "stop": start.stop.code(), "iterations": start.iterations, "methods": start.methods });
        joined(best.summary(names), ending)
    });
    let at_bounds: Vec<_> = fit.uncertainty.at_bounds.iter().filter_map(|&index| names.get(index)).collect();
    let intervals: Value =
        fit.intervals.iter().map(|(method, intervals)| (method, by_name(names, intervals))).collect();
    let serial_correlation = fit.uncertainty.serial_correlation.as_ref().map(|serial| {
        json!({ "lag_one": serial.lag_one, "standard_errors": by_name(names, &serial.standard_errors) })
    });
    json!({
        "starts": fit.starts.len(),
        "starts_at_best": fit.starts_at_best,
        "best": best,
        "standard_errors": by_name(names, &fit.uncertainty.standard_errors),
        "serial_correlation": serial_correlation,
        "at_bounds": at_bounds,
        "intervals": intervals,
        "covariance": pairwise(names, &fit.uncertainty.correlations, &fit.uncertainty.standard_errors),
        "correlations": pairwise(names, &fit.uncertainty.correlations, &vec![Some(1.0); names.len()]),
    })
}

/// Each correlation times the scales of its two parameters, by name and name. Null where there are none.
fn pairwise(names: &[String], correlations: &[Option<f64>], scales: &[Option<f64>]) -> Value {
    if correlations.is_empty() {
        return Value::Null;
    }
    let scaled = |(row, scale): (&[Option<f64>], &Option<f64>)| {
        let entry = |(correlation, other): (&Option<f64>, &Option<f64>)| {
            Some((*correlation)? * ((*scale)? * (*other)?))
        };
        by_name(names, &row.iter().zip(scales).map(entry).collect::<Vec<_>>())
    };
    names.iter().zip(correlations.chunks(names.len()).zip(scales).map(scaled)).collect()
}
