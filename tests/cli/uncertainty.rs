//! What a fit says about its own uncertainty, against SciPy and closed forms.

use serde_json::json;

use crate::fitting_faults::formula_fit;
use crate::same_bytes::{MODEL, assert_same_everywhere};
use crate::support::{Sandbox, assert_close, number, warning};

fn line_fit(formula: &str, parameters: &str, rest: &str) -> Sandbox {
    formula_fit(formula, parameters, "x,y,w\n1,2.1,1\n2,3.9,4\n3,6.2,1\n4,7.8,9\n", rest)
}

#[test]
fn mexicos_correlations_and_profiles_match_scipy() {
    let sandbox = Sandbox::with_example("mexico");
    let summary = sandbox.run("--set experiment.uncertainty=profile");
    for (pair, expected) in [("P0.beta", -0.845), ("K.P0", 0.648), ("beta.K", -0.938)] {
        assert_close(number(&summary, &format!("correlations.{pair}")), expected, 1e-3);
    }
    assert_close(number(&summary, "covariance.K.K").sqrt(), 2.48892, 1e-5);
    assert_eq!(summary["starts_at_best"], 16);

    // Brent's method on bounded refits of the closed-form logistic, at the F test's threshold.
    for (end, expected) in
        [("P0.1", 1.59893379), ("beta.0", 0.0335789358), ("beta.1", 0.0408463221), ("K.0", 14.9537107)]
    {
        assert_close(number(&summary, &format!("intervals.profile.{end}")), expected, 1e-6);
    }
    let profile = &summary["intervals"]["profile"];
    assert!(profile["P0"][0].is_null() && profile["K"][1].is_null());
    assert!(warning(&summary, "interval-open").contains("lower end of P0"));
    assert!(
        warning(&summary, "interval-narrowed")
            .ends_with("P0's profile interval is narrowed by the bounds of K.")
    );
    let curve: Vec<_> =
        sandbox.table("out/profiles.csv").into_iter().filter(|row| row.text("parameter") == "K").collect();
    assert!(curve.len() > 5 && curve.is_sorted_by_key(|row| row.number("value")));

    let wide = sandbox
        .run("--set experiment.uncertainty=profile --set parameters.P0.min=0.5 --set parameters.K.max=60");
    assert_close(number(&wide, "intervals.profile.K.0"), 14.4408206, 1e-6);
    assert_close(number(&wide, "intervals.profile.K.1"), 28.6869529, 1e-6);
    assert_eq!(wide["warnings"], json!([]));
}

#[test]
fn obesity_ends_on_three_bounds_and_is_called_undetermined() {
    let summary = Sandbox::with_example("obesity").run("");
    assert_close(number(&summary, "best.objective"), 0.03406183, 2e-7);
    assert_eq!(summary["at_bounds"], json!(["susceptible0", "beta", "K"]));
    for (name, expected) in [("obese0", 1.8169181), ("gamma", 0.08246835), ("mu", 0.02775431)] {
        assert_close(number(&summary, &format!("best.parameters.{name}")), expected, 1e-6);
    }
    let message = warning(&summary, "poorly-determined");
    assert!(message.contains("do not determine") && message.contains("gamma") && !message.contains("obese0"));
}

#[test]
fn a_product_gets_no_interval_from_the_bounds_of_its_factors() {
    let parameters = "a = { min = 0.1, max = 10, start = 1 }\nb = { min = 0.1, max = 10, start = 1.5 }";
    let summary =
        line_fit("a * b * x", parameters, "method = 'lm'\nuncertainty = ['profile', 'bootstrap']").run("");
    for method in ["wald", "profile", "bootstrap"] {
        assert_eq!(summary["intervals"][method], json!({ "a": [null, null], "b": [null, null] }), "{method}");
    }
}

#[test]
fn with_known_sigmas_all_three_intervals_are_the_normal_one() {
    let rest = "uncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 4000\n[objective]\nsigma = 0.2\nsigma_known = true";
    let sandbox = line_fit("a * x", "a = { start = 1 }", rest);
    let summary = sandbox.run("");
    let reach = 1.959964 * 0.2 / 30_f64.sqrt();
    // The 2.5% point of 4,000 draws has a standard error of 2.2% of the reach.
    for (method, tolerance) in [("wald", 1e-6), ("profile", 1e-5), ("bootstrap", 0.07)] {
        assert_close(1.99 - number(&summary, &format!("intervals.{method}.a.0")), reach, tolerance);
        assert_close(number(&summary, &format!("intervals.{method}.a.1")) - 1.99, reach, tolerance);
    }
    assert_eq!(sandbox.table("out/bootstrap.csv").len(), 4000);
}

#[test]
fn a_profile_that_finds_a_better_fit_says_so() {
    let rest = "method = 'lm'\nmax_evaluations = 1\nuncertainty = ['profile']";
    warning(&line_fit("a * x", "a = { start = 1 }", rest).run(""), "better-optimum");
}

#[test]
fn each_start_keeps_its_history_and_lone_winners_are_flagged() {
    // A start ends in the well on its own side of zero, and only the first is on the side of the deeper one.
    let parameters = "a = { min = -100, max = 1.5, start = 1 }";
    let sandbox = line_fit("x * if(a > 0, a + 1, 1 - (a + 50)^2)", parameters, "method = 'lm'\nstarts = 4");
    let summary = sandbox.run("");
    assert_eq!(summary["starts_at_best"], 1);
    warning(&summary, "best-reached-once");
    let (history, starts) = (sandbox.table("out/history.csv"), sandbox.table("out/starts.csv"));
    for (start, result) in starts.iter().zip(sandbox.table("out/results.csv")) {
        let own: Vec<_> = history.iter().filter(|row| row.text("index") == start.text("index")).collect();
        assert!(own.len() > 1 && own.last().unwrap().number("evaluations") <= start.number("evaluations"));
        assert_eq!(own.last().unwrap().text("objective"), result.text("objective"));
    }
    assert_eq!(
        starts.iter().map(|start| start.number("evaluations")).sum::<f64>(),
        number(&summary, "evaluations")
    );
}

#[test]
fn weights_multiply_the_squares_and_a_norm_changes_the_power() {
    let sandbox = line_fit("a * x", "a = { start = 2 }", "[objective]\nweights = 'w'");
    // sum(w x y) / sum(w x^2)
    assert_close(number(&sandbox.run(""), "best.parameters.a"), 332.7 / 170.0, 1e-10);
    for (norm, expected) in [(1, 0.1 + 0.4 + 0.2 + 1.8), (3, 0.001 + 0.004 + 0.008 + 0.072)] {
        let summary = sandbox.run(&format!("--set experiment.kind=simulate --set objective.norm={norm}"));
        assert_close(number(&summary, "objective"), expected, 1e-12);
    }
    sandbox.sinodal("check study.toml --set objective.weights=w-4").exits(2).says("data.csv:2");
    sandbox.sinodal("check study.toml --set objective.norm=0.5").exits(2).says("at least 1");
    sandbox
        .sinodal("check study.toml --set objective.norm=1 --set experiment.uncertainty=profile")
        .exits(2)
        .says("sum of squares");
}

#[test]
fn a_group_of_priors_has_a_weight() {
    let parameters = "a = { start = 1, prior = { mean = 3, sd = 0.5, group = 'slopes' } }";
    let sandbox = line_fit("a * x", parameters, "");
    for weight in [0.0, 1.0, 2.5] {
        let summary = sandbox.run(&format!("--set objective.prior_weights.slopes={weight}"));
        assert_close(
            number(&summary, "best.parameters.a"),
            (59.7 + 12.0 * weight) / (30.0 + 4.0 * weight),
            1e-10,
        );
    }
    sandbox.sinodal("check study.toml --set objective.prior_weights.slope=1").exits(2).says("`slopes`");
}

#[test]
fn profiles_and_the_bootstrap_are_the_same_everywhere() {
    let experiment = "kind = 'fit'\nmethod = 'lm'\nstarts = 3\nuncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 40";
    assert_same_everywhere(&format!("{MODEL}{experiment}\n[methods.lm]\niterations = 2"));
}
