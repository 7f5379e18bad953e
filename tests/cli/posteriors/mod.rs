//! `kind = "sample"`. Expected values are closed forms, or SciPy's by quadrature.

mod models;
mod priors;
mod runs;
mod warnings;

use serde_json::Value;

use crate::support::{Sandbox, number};

const DATA: &str = "t,y\n1,3\n2,3\n3,8\n4,7\n5,12\n";
/// With a sigma of 1.5, the slope of a line through the origin and those data has this mean and sd.
const SLOPE: [f64; 2] = [121.0 / 55.0, 0.202260];
const KNOWN: &str = "likelihood = 'normal'\nsigma = 1.5";

/// `rest` goes on from `[experiment]`.
fn formula(output: &str, parameters: &str, objective: &str, rest: &str) -> Sandbox {
    with_data(&format!("[model]\nkind = 'formula'\noutputs.y = \"{output}\""), parameters, objective, rest)
}

fn with_data(model: &str, parameters: &str, objective: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "{model}\n[parameters]\n{parameters}\n[data]\nfile = 'data.csv'\n[objective]\n{objective}\n\
         [experiment]\nkind = 'sample'\n{rest}"
    ));
    sandbox.write("data.csv", DATA);
    sandbox
}

/// `objective` holds the log likelihood.
fn expression(parameters: &str, objective: &str) -> Sandbox {
    Sandbox::with_study(&format!(
        "[model]\nkind = 'formula'\noutputs.y = 'a'\n[parameters]\n{parameters}\n[objective]\n{objective}\n\
         [experiment]\nkind = 'sample'"
    ))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

/// To within four standard errors, at the effective size that the run reports. That must be a fair one.
#[track_caller]
fn assert_moments(summary: &Value, name: &str, [mean, sd]: [f64; 2]) {
    let figure =
        |key: &str| summary["posterior"][name][key].as_f64().unwrap_or_else(|| panic!("{summary:#}"));
    assert!(summary["converged"] == true && figure("ess") > number(summary, "draws") / 4.0, "{summary:#}");
    let tolerance = 4.0 * sd / figure("ess").sqrt();
    assert_near(figure("mean"), mean, tolerance);
    assert_near(figure("sd"), sd, tolerance);
}

#[track_caller]
fn assert_evidence(summary: &Value, expected: f64) {
    let error = number(summary, "log_evidence.standard_error");
    assert!(error < 0.02, "{error}");
    assert_near(number(summary, "log_evidence.value"), expected, 4.0 * error + 1e-4);
}

/// The share of the draws that pass.
fn share(sandbox: &Sandbox, passes: impl Fn(&crate::support::Row) -> bool) -> f64 {
    let rows = sandbox.table("out/results.csv");
    rows.iter().filter(|row| passes(row)).count() as f64 / rows.len() as f64
}
