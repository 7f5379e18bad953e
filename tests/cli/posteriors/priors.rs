//! Each distribution of a prior, in a posterior and in a fit.

use super::*;
use crate::support::assert_close;

#[test]
fn without_data_the_draws_are_those_of_the_prior() {
    for (keys, quantiles) in [
        ("prior = { distribution = 'normal', mean = 1, sd = 2 }, min = 0", [0.37686, 1.79374, 3.96436]),
        (
            "prior = { distribution = 'log-normal', median = 10, gsd = 2.7 }, scale = 'log'",
            [2.80017, 10.00000, 35.71206],
        ),
        ("prior = { distribution = 'cauchy', location = 1, scale = 2 }", [-5.15537, 1.00000, 7.15537]),
        ("prior = { distribution = 'laplace', scale = 2 }, max = 1", [-3.94158, -0.72270, 0.58639]),
        (
            "prior = { distribution = 'student', degrees = 3, location = 1, scale = 2 }",
            [-2.27549, 1.00000, 4.27549],
        ),
        ("prior = { distribution = 'gamma', shape = 0.5, rate = 2 }", [0.00395, 0.11373, 0.67639]),
        ("prior = { distribution = 'gamma', mean = 4, sd = 1 }", [2.78382, 3.91698, 5.32309]),
        ("prior = { distribution = 'beta', alpha = 2, beta = 5 }, min = 0.1", [0.14111, 0.28962, 0.52386]),
        ("prior = { distribution = 'exponential', rate = 4 }", [0.02634, 0.17329, 0.57565]),
        ("prior = { mean = 10, sd = 0.5 }, scale = 'log'", [2.28678, 10.00000, 43.72963]),
        ("min = 1, max = 1e4, scale = 'log'", [2.51189, 100.0, 3981.07]),
    ] {
        let sandbox = expression(&format!("a = {{ {keys} }}"), "maximize = '0 * a'");
        assert_evidence(&sandbox.run(""), 0.0);
        for (expected, value) in [0.1, 0.5, 0.9].into_iter().zip(quantiles) {
            let tolerance = 4.0 * f64::sqrt(expected * (1.0 - expected) / 2500.0);
            assert_near(share(&sandbox, |row| row.number("a") < value), expected, tolerance);
        }
    }
}

#[test]
fn a_fit_finds_the_mode_and_counts_the_whole_density() {
    let fit = |prior: &str, objective: &str| {
        formula(
            "a * t",
            &format!("a = {{ start = 0.5, prior = {{ distribution = {prior} }} }}"),
            objective,
            "",
        )
    };
    let flags = "--set experiment.kind='fit'";
    for (prior, mode, objective) in [
        ("'log-normal', median = 1, gsd = 1.5", 1.1490204, 14.7332849),
        ("'student', degrees = 3, location = 1, scale = 0.5", 1.2899173, 14.8285905),
        ("'gamma', shape = 3, rate = 4", 0.9540127, 15.3061093),
        ("'beta', alpha = 2, beta = 3", 0.5427779, 15.4649657),
    ] {
        let summary = fit(prior, "likelihood = 'normal'\nsigma = 6").run(flags);
        assert_close(number(&summary, "best.parameters.a"), mode, 1e-4);
        assert_close(number(&summary, "best.objective"), objective, 1e-7);
        let squares = fit(prior, "sigma = 6\nsigma_known = true");
        if prior.contains("log-normal") {
            assert_close(number(&squares.run(flags), "best.parameters.a"), mode, 1e-5);
        } else {
            squares
                .sinodal(&format!("check study.toml {flags}"))
                .exits(2)
                .says("only normal and log-normal priors");
            assert_eq!(squares.run("--set experiment.draws=200")["converged"], true);
        }
    }
}

#[test]
fn a_bad_prior_is_refused_with_its_mend() {
    for (keys, words) in [
        ("prior = { distribution = 'lognormal' }", "log-normal"),
        ("prior = { distribution = 'log-normal', mean = 1, sd = 2 }", "median = 10, gsd = 2.7"),
        ("prior = { median = 1, gsd = 2 }", "name another `distribution`"),
        ("prior = { distribution = 'student', scale = 1 }", "degrees = 3"),
        ("prior = { distribution = 'cauchy', scale = 1, group = 'g' }", "does not apply"),
        ("prior = { distribution = 'beta', alpha = 2, beta = 2 }, max = 100", "not stretched"),
        ("prior = { distribution = 'beta', mean = 0.5, sd = 2 }", "mean (1 - mean)"),
        ("prior = { distribution = 'gamma', shape = 2, rate = 1 }, max = -1", "leave nothing"),
        ("prior = { distribution = 'exponential', rate = 1 }, start = -1", "no density at the `start`"),
    ] {
        formula("a * t", &format!("a = {{ {keys} }}"), KNOWN, "")
            .sinodal("check study.toml")
            .exits(2)
            .says(words);
    }
}
