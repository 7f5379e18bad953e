//! The summary of a fit.

use serde_json::{Value, json};
use sinodal_report::json::{by_name, joined};

use super::findings::FitFindings;
use crate::outputs::pairwise::{CORRELATIONS, COVARIANCE, Pairwise};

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
        COVARIANCE: null,
        CORRELATIONS: null,
    })
}

pub(super) fn pairwise<'a>(names: &'a [String], fit: &'a FitFindings) -> Vec<Pairwise<'a>> {
    let correlations = &fit.uncertainty.correlations;
    let scales =
        [(COVARIANCE, fit.uncertainty.standard_errors.clone()), (CORRELATIONS, vec![Some(1.0); names.len()])];
    let table = |(key, scales)| Pairwise { key, names, correlations, scales };
    scales.into_iter().filter(|_| !correlations.is_empty()).map(table).collect()
}
