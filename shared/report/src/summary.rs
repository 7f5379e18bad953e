//! `summary.json`: the answer, with no time, host or path in it.

mod robustness;
mod sensitivity;
mod spraying;

use serde_json::{Value, json};
use sinodal_experiment::{Best, Detail, Findings, FitFindings};

const FORMAT: u32 = 1;

pub(crate) fn to_json(findings: &Findings) -> Value {
    let names = &findings.parameters;
    let (experiment, details) = match &findings.detail {
        Detail::Simulate { point, objective, .. } => {
            let outputs: Value = findings.scalars().collect();
            (
                "simulate",
                json!({ "parameters": by_name(names, point), "objective": objective, "outputs": outputs }),
            )
        }
        Detail::Sweep(sweep) => {
            ("sweep", json!({ "best": sweep.best.as_ref().map(|best| best_point(names, best)) }))
        }
        Detail::Fit(fit) => ("fit", fit_details(names, fit)),
        Detail::Sensitivity(found) => ("sensitivity", sensitivity::details(names, found)),
        Detail::Spraying(found) => ("spraying", spraying::details(findings, found)),
        Detail::Robustness(findings) => (findings.experiment.as_str(), robustness::details(findings)),
    };
    let common = json!({
        "format": FORMAT,
        "experiment": experiment,
        "evaluations": findings.evaluations,
        "failed": findings.failed,
        "warnings": findings.warnings,
    });
    let mut summary = joined(common, details);
    let figures = findings.simulation.as_ref().map(|simulation| &simulation.details.figures);
    if let Some(figures) = figures.filter(|figures| !figures.is_empty()) {
        summary["details"] = figures.iter().cloned().collect();
    }
    if let Some(value) = findings.simulation.as_ref().and_then(|simulation| simulation.log_likelihood) {
        summary["log_likelihood"] = value.into();
    }
    summary
}

fn fit_details(names: &[String], fit: &FitFindings) -> Value {
    let best = fit.best.as_ref().zip(fit.best_start()).map(|(best, start)| {
        let ending =
            json!({ "stop": start.stop.code(), "iterations": start.iterations, "methods": start.methods });
        joined(best_point(names, best), ending)
    });
    let at_bounds: Vec<_> = fit.uncertainty.at_bounds.iter().filter_map(|&index| names.get(index)).collect();
    let intervals: Value =
        fit.intervals.iter().map(|(method, intervals)| (method, by_name(names, intervals))).collect();
    json!({
        "starts": fit.starts.len(),
        "starts_at_best": fit.starts_at_best,
        "best": best,
        "standard_errors": by_name(names, &fit.uncertainty.standard_errors),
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

fn best_point(names: &[String], best: &Best) -> Value {
    json!({ "objective": best.objective, "parameters": by_name(names, &best.point), "index": best.index })
}

/// Null for a name past the end of `values`.
fn by_name<T: Copy + Into<Value>>(names: &[String], values: &[T]) -> Value {
    names.iter().enumerate().map(|(index, name)| (name, Value::from(values.get(index).copied()))).collect()
}

fn joined(mut object: Value, more: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut object, more) {
        fields.extend(more);
    }
    object
}
