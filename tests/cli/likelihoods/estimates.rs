//! Each likelihood's optimum, errors, intervals and statistics.

use std::f64::consts::TAU;

use super::{CASES, COUNTS, counts, line};
use crate::same_bytes::assert_same_here;
use crate::support::{Sandbox, assert_close, assert_estimates, number, warning};

#[test]
fn every_likelihood_has_its_optimum_errors_profile_and_criteria() {
    for case in &CASES {
        let summary = case.assert_fit(counts());
        let estimated = if case.spread.is_some() { 3.0 } else { 2.0 };
        for (key, expected) in [
            ("log_likelihood", -case.objective),
            ("degrees_of_freedom", 16.0 - estimated),
            ("aic", 2.0 * (case.objective + estimated)),
            ("bic", 2.0 * case.objective + estimated * 16.0_f64.ln()),
        ] {
            assert_close(number(&summary, &format!("statistics.{key}")), expected, 1e-6);
        }
    }
}

#[test]
fn every_likelihood_has_a_bootstrap() {
    CASES.iter().for_each(|case| case.assert_bootstrap(counts()));
}

#[test]
fn a_weight_counts_as_so_many_repeats() {
    for case in &CASES {
        let summary = line(&format!("{}\nweights = 4", case.keys), counts()).run("");
        assert_close(number(&summary, "best.objective"), 4.0 * case.objective, 1e-6);
        assert_close(number(&summary, "standard_errors.b"), case.b[1] / 2.0, 1e-4);
    }
}

#[test]
fn a_count_has_its_deviance_residual() {
    let sandbox = line("likelihood = 'poisson'", counts());
    sandbox.run("--set experiment={kind='simulate'}");
    let rows = sandbox.table("out/simulation.csv");
    for (t, count) in COUNTS.map(f64::from).into_iter().enumerate() {
        let mean = 8.0 + 3.0 * t as f64;
        let deviance = 2.0 * (count * (count / mean).ln() - count + mean);
        assert_close(rows[t].number("residual"), deviance.sqrt().copysign(mean - count), 1e-9);
    }
}

#[test]
fn outputs_have_likelihoods_of_their_own_and_a_prior_adds_its_density() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs = { cases = 'rate', weight = 'mean' } }\ndata.file = 'data.csv'\n\
         parameters = { rate.start = 1, mean = { start = 1, prior = { mean = 4, sd = 2 } } }\n\
         objective = { likelihood.cases = 'poisson', sigma.weight = 2 }\nexperiment.kind = 'fit'",
    );
    sandbox.write("data.csv", "cases,weight\n1,0\n3,2\n");
    let summary = sandbox.run("");
    // The prior counts as a third weight, of 4.
    assert_estimates(&summary, &[("rate", 2.0, 1.0), ("mean", 2.0, 2.0 / 3.0_f64.sqrt())]);
    let poisson = 4.0 - 4.0 * 2.0_f64.ln() + 6.0_f64.ln();
    let constant = (4.0 * TAU).ln() / 2.0;
    assert_close(number(&summary, "best.objective"), poisson + 3.0 * constant + 1.0, 1e-9);
    assert_close(number(&summary, "log_likelihood"), -(poisson + 2.0 * constant + 0.5), 1e-6);
}

#[test]
fn a_sigma_that_names_an_output_is_warned_of() {
    let summary = line("sigma = 'sqrt(y)'", counts()).run("");
    let message = warning(&summary, "sigma-reads-measurement");
    assert!(message.contains("observed") && message.contains("predicted"), "{message}");
}

#[test]
fn threads_placement_and_simd_change_no_byte() {
    for keys in [CASES[4].keys, CASES[6].keys, "score = 'kge'"] {
        let mut cells = counts();
        if keys.contains("likelihood") {
            cells[1] = "<6".to_owned();
        }
        let sandbox = line(keys, cells);
        sandbox.write(
            "study.toml",
            sandbox.read("study.toml") + "\nuncertainty = 'bootstrap'\nbootstrap_samples = 40",
        );
        assert_same_here(&sandbox);
    }
}
