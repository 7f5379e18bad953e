//! Fits as their fields know them, each written as a student would, against SciPy.

use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, assert_close, number};

/// Fits the study to a table of tests/cases, and expects no warning.
fn fit(table: &str, study: &str, flags: &str) -> Value {
    let summary = summary_of(table, study, flags);
    assert_eq!(summary["warnings"], serde_json::json!([]));
    summary
}

fn summary_of(table: &str, study: &str, flags: &str) -> Value {
    let sandbox = Sandbox::with_study(study);
    sandbox.write(
        "data.csv",
        fs::read(format!("{}/tests/cases/{table}.csv", env!("CARGO_MANIFEST_DIR"))).unwrap(),
    );
    sandbox.run(&format!("--set data.file=data.csv --set experiment.kind=fit {flags}"))
}

#[track_caller]
fn assert_best(summary: &Value, expected: &[(&str, f64)], relative: f64) {
    for (name, value) in expected {
        assert_close(number(summary, &format!("best.parameters.{name}")), *value, relative);
    }
}

#[test]
fn a_room_follows_two_measured_columns() {
    let study = "
        model.kind = 'ode'
        model.states.room = { initial = 'T0', rate = '((outdoor - room) / R + heater) / C' }
        parameters = { R = { min = 1, max = 30 }, C = { min = 0.2, max = 20 }, T0 = { min = 10, max = 25 } }";
    let summary = fit("measured-forcing", study, "--set experiment.method=lm");
    assert_close(number(&summary, "best.objective"), 0.578420, 1e-5);
    assert_best(&summary, &[("R", 5.998003), ("C", 2.486330), ("T0", 18.000531)], 1e-6);
}

#[test]
fn a_decay_is_counted_down_to_zeros() {
    let study = "
        model = { kind = 'formula', outputs.y = 'A * exp(-x / tau) + bg' }
        parameters = { A = { min = 1, max = 200 }, tau = { min = 0.5, max = 50 }, bg = { min = 0.01, max = 10 } }
        objective.likelihood = 'poisson'";
    let summary = fit("poisson-counts", study, "");
    assert_best(&summary, &[("tau", 6.390499), ("A", 46.80502), ("bg", 0.681782)], 1e-5);
}

#[test]
fn a_diffusion_profile_gives_its_tiny_coefficient() {
    let study = "
        model = { kind = 'formula', outputs.y = 'C0 / 2 * erfc(x * 1e-6 / (2 * sqrt(D * seconds)))' }
        parameters = { C0 = 19, seconds = 1440000, D = { min = 0, max = 1, start = 1e-16 } }";
    // The search tries the bound D = 0, where the formula has no value, and says so.
    let summary = summary_of("erfc-diffusion", study, "");
    assert_best(&summary, &[("D", 1.276168e-16)], 1e-6);
    assert_close(number(&summary, "standard_errors.D"), 3.881e-18, 2e-4);
}

const INFLUENZA: &str = "
    [model]
    kind = 'ode'
    states.S = { initial = 762, rate = '-R0 * gamma * S * I / 763' }
    states.I = { initial = 1, rate = 'R0 * gamma * S * I / 763 - gamma * I' }
    [parameters]
    R0.start = 3
    gamma.start = 0.5
    [data]
    start_date = '1978-01-21'
    columns.I = 'in_bed'
    [experiment]
    method = 'lm'
    uncertainty = 'profile'";

#[test]
fn influenza_in_a_school_varies_more_than_poisson_counts() {
    let overdispersed =
        "--set objective={likelihood='negative-binomial',dispersion='k'} --set parameters.k.start=5";
    for (flags, objective, [estimate, low, high]) in [
        ("--set objective.likelihood=poisson", 76.28908, [3.5484, 3.3982, 3.7083]),
        (overdispersed, 60.83501, [3.1913, 2.7653, 3.6972]),
    ] {
        let summary = fit("influenza", INFLUENZA, flags);
        assert_close(number(&summary, "best.objective"), objective, 2e-6);
        assert_best(&summary, &[("R0", estimate)], 5e-5);
        assert_close(number(&summary, "intervals.profile.R0.0"), low, 1e-4);
        assert_close(number(&summary, "intervals.profile.R0.1"), high, 1e-4);
    }
}

#[test]
fn lynx_and_hares_share_one_log_normal_sigma() {
    let study = "
        [model]
        kind = 'ode'
        start = 1900
        states.Hare = { initial = 'H0', rate = '(alpha - beta * Lynx) * Hare' }
        states.Lynx = { initial = 'L0', rate = '(delta * Hare - gamma) * Lynx' }
        [parameters]
        alpha.start = 0.5
        beta.start = 0.025
        gamma.start = 0.8
        delta.start = 0.025
        H0.start = 30
        L0.start = 4
        s.start = 0.5
        [objective]
        likelihood = 'log-normal'
        sigma = 's'";
    let summary = summary_of("lynx-hare", study, "--set data.time=Year --set experiment.method=lm");
    assert_eq!(summary["warnings"][0]["code"], "correlated-residuals");
    let rates = [("alpha", 0.540159), ("beta", 0.027165), ("gamma", 0.796386), ("delta", 0.023695)];
    assert_best(&summary, &rates, 5e-5);
    assert_best(&summary, &[("H0", 34.6024), ("L0", 5.84451)], 5e-5);
}
