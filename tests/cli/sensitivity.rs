//! Sensitivity analysis, against indices that are known exactly.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::same_bytes::{MODEL, assert_same_everywhere};
use crate::support::{Sandbox, assert_close, number, warning};

pub(crate) fn formula(outputs: &str, parameters: &str, experiment: &str) -> Sandbox {
    Sandbox::with_study(&format!(
        "[model]\nkind = 'formula'\n[model.outputs]\n{outputs}\n[parameters]\n{parameters}\n\
         [experiment]\nkind = 'sensitivity'\n{experiment}"
    ))
}

#[track_caller]
fn assert_within(summary: &Value, path: &str, expected: f64, reach: f64) {
    let found = number(summary, &format!("indices.{path}"));
    assert!((found - expected).abs() <= reach, "{path} is {found}, not {expected}");
}

#[test]
fn ishigami_has_its_exact_indices() {
    let sandbox = Sandbox::with_example("ishigami");
    sandbox.sinodal("run study.toml --out out").exits(0).prints("16,384 base samples").prints("x1, x3");
    let summary = sandbox.json("out/summary.json");
    let (one, two) = (0.5 * (1.0 + 0.1 * PI.powi(4) / 5.0).powi(2), 49.0 / 8.0);
    let joint = 0.01 * PI.powi(8) * (1.0 / 18.0 - 1.0 / 50.0);
    for (path, variance) in [
        ("x1.first", one),
        ("x2.first", two),
        ("x3.first", 0.0),
        ("x1.total", one + joint),
        ("x2.total", two),
        ("x3.total", joint),
        ("x1.second.x2", 0.0),
        ("x1.second.x3", joint),
        ("x3.second.x1", joint),
        ("x2.second.x3", 0.0),
    ] {
        assert_within(&summary, &format!("y.{path}"), variance / (one + two + joint), 0.005);
    }
    assert_eq!((&summary["warnings"], &summary["converged"]["y"]), (&json!([]), &json!(true)));
    assert_eq!(summary["evaluations"], 16384 * 8);
    assert_eq!(sandbox.read("out/results.csv").lines().count(), 1 + 16384 * 8);
}

#[test]
fn the_g_function_has_its_exact_indices() {
    let weights = [0.0, 1.0, 4.5, 9.0, 99.0, 99.0, 99.0, 99.0];
    let factors = weights.iter().enumerate().map(|(i, a)| format!("(abs(4 * x{i} - 2) + {a}) / (1 + {a})"));
    let parameters: String = (0..8).map(|i| format!("x{i} = {{ min = 0, max = 1 }}\n")).collect();
    let output = format!("g = '{}'", factors.collect::<Vec<_>>().join(" * "));
    let summary = formula(&output, &parameters, "method = 'sobol'\nsamples = 16384").run("");
    let parts = weights.map(|a: f64| 1.0 / (3.0 * (1.0 + a).powi(2)));
    let product: f64 = parts.iter().map(|part| 1.0 + part).product();
    for (i, part) in parts.iter().enumerate() {
        assert_within(&summary, &format!("g.x{i}.first"), part / (product - 1.0), 0.005);
        assert_within(
            &summary,
            &format!("g.x{i}.total"),
            part * product / (1.0 + part) / (product - 1.0),
            0.005,
        );
    }
}

#[test]
fn convergence_holds_what_shorter_runs_give() {
    let sandbox = Sandbox::with_example("ishigami");
    let long = sandbox.run("--set experiment.samples=600");
    let stages = long["convergence"]["y"].as_array().unwrap();
    let sizes: Vec<_> = stages.iter().map(|stage| stage["samples"].as_u64().unwrap()).collect();
    assert_eq!(sizes, [8, 16, 32, 64, 128, 256, 512, 600]);
    let short = sandbox.run("--set experiment.samples=256");
    for path in ["x1.first", "x3.total", "x2.first_ci.0", "x2.total_ci.1"] {
        assert_within(&short, &format!("y.{path}"), number(&stages[5]["indices"], path), 1e-12);
    }
}

const DISTRIBUTED: &str = "
u = { min = 0, max = 6 }
l = { distribution = 'log-uniform', min = 1, max = 10 }
n = { distribution = 'normal', mean = 5, sd = 2 }
g = { distribution = 'log-normal', median = 3, gsd = 1.5 }
h = { distribution = 'normal', mean = 0, sd = 3, min = 0 }";

/// Of each parameter in [`DISTRIBUTED`].
fn means_and_variances() -> [(&'static str, f64, f64); 5] {
    let (decade, spread) = (10_f64.ln(), 1.5_f64.ln().powi(2).exp());
    [
        ("u", 3.0, 3.0),
        ("l", 9.0 / decade, 99.0 / (2.0 * decade) - (9.0 / decade).powi(2)),
        ("n", 5.0, 4.0),
        ("g", 3.0 * spread.sqrt(), 9.0 * spread * (spread - 1.0)),
        ("h", 3.0 * (2.0 / PI).sqrt(), 9.0 * (1.0 - 2.0 / PI)),
    ]
}

#[test]
fn each_distribution_brings_its_own_variance() {
    let sandbox =
        formula("y = 'u + l + n + g + h'\nz = 'n'", DISTRIBUTED, "method = 'sobol'\nsamples = 8192");
    sandbox.sinodal("check study.toml").exits(0).prints("g (log-normal: median 3, gsd 1.5)");
    let summary = sandbox.run("");
    let whole: f64 = means_and_variances().iter().map(|moments| moments.2).sum();
    for (name, _, variance) in means_and_variances() {
        assert_within(&summary, &format!("y.{name}.first"), variance / whole, 0.005);
        assert_within(&summary, &format!("z.{name}.total"), f64::from(name == "n"), 0.005);
    }
}

#[test]
fn sampled_sweeps_draw_from_the_distributions() {
    for design in ["random", "lhs", "sobol"] {
        let sandbox =
            formula("y = 'u + l + n + g + h'", DISTRIBUTED, &format!("design = '{design}'\nsamples = 4096"));
        sandbox.run("--set experiment.kind=sweep");
        let rows = sandbox.table("out/results.csv");
        for (name, mean, variance) in means_and_variances() {
            let average =
                |of: &dyn Fn(f64) -> f64| rows.iter().map(|row| of(row.number(name))).sum::<f64>() / 4096.0;
            assert!(
                (average(&|value| value) - mean).abs() < 4.0 * (variance / 4096.0).sqrt(),
                "{design} {name}"
            );
            assert_close(average(&|value| (value - mean).powi(2)), variance, 0.15);
        }
    }
}

#[test]
fn a_grid_says_that_it_ignores_a_distribution() {
    let parameter = "a = { distribution = 'normal', mean = 1, sd = 1, min = 0, max = 8 }";
    let sandbox = formula("y = 'a'", parameter, "design = 'grid'\nlevels = 3");
    assert!(
        warning(&sandbox.run("--set experiment.kind=sweep"), "unused-key").contains("distribution of `a`")
    );
    assert_eq!(sandbox.table("out/results.csv")[1].number("a"), 4.0);
}

#[test]
fn an_output_is_followed_over_time() {
    // x = a + b t, whose variance is (1 + t^2) / 12.
    let parameters = "[parameters]\na = { min = 0, max = 1 }\nb = { min = 0, max = 1 }\n";
    let experiment =
        "[experiment]\nkind = 'sensitivity'\nmethod = 'sobol'\nsamples = 2048\ntimes = [3, 0, 1]\n";
    let ode = "kind = 'ode'\nstates.x = { initial = 'a', rate = 'b' }";
    let data = "responses = ['objective', 'x']\n[data]\ntruth = { a = 0.5, b = 0.5 }\ntimes = [0.5, 1, 2]";
    for (model, rest) in [
        (ode, ""),
        (ode, data),
        ("kind = 'map'\nend = 2\nstates.x = { initial = 'a', next = 'x + b' }", ""),
        ("kind = 'formula'\noutputs.x = 'a + b * t'", ""),
    ] {
        let sandbox = Sandbox::with_study(&format!("[model]\n{model}\n{parameters}{experiment}{rest}"));
        let summary = sandbox.run("");
        for (response, share) in [("x@0", 1.0), ("x@1", 0.5), ("x@3", 0.1), ("x", 3.0 / 13.0)] {
            assert_within(&summary, &format!("{response}.a.first"), share, 0.005);
            assert_within(&summary, &format!("{response}.b.total"), 1.0 - share, 0.005);
        }
        let row = &sandbox.table("out/results.csv")[7];
        let (a, b) = (row.number("a"), row.number("b"));
        assert_close(row.number("x@3"), a + 3.0 * b, 1e-9);
        if rest == data {
            let squares = [0.5, 1.0, 2.0].map(|t: f64| (a - 0.5 + (b - 0.5) * t).powi(2));
            assert_close(row.number("objective"), squares.iter().sum(), 1e-7);
        }
    }
}

#[test]
fn morris_tells_linear_from_interacting_and_idle() {
    let parameters = "a = { min = 0, max = 2 }\nb = { min = -1, max = 1 }\nc = { min = -1, max = 1 }\n\
                      d = { min = 0, max = 1 }";
    let sandbox =
        formula("y = '-3 * a + b * c + 0 * d'", parameters, "method = 'morris'\ntrajectories = 2000");
    sandbox.sinodal("run study.toml --out out").exits(0).prints("2,000 trajectories");
    let summary = sandbox.json("out/summary.json");
    for (path, expected) in [("a.mu", -6.0), ("a.mu_star", 6.0), ("a.sigma", 0.0), ("d.mu_star", 0.0)] {
        assert_within(&summary, &format!("y.{path}"), expected, 1e-12);
    }
    // The effect of b is 2 c, and c is -1, -1/3, 1/3 or 1. The reach is four standard errors.
    assert_within(&summary, "y.b.mu", 0.0, 0.134);
    assert_within(&summary, "y.b.mu_star", 4.0 / 3.0, 0.06);
    assert_within(&summary, "y.b.sigma", 2.0 * (5.0_f64 / 9.0).sqrt(), 0.054);
}

#[test]
fn local_elasticities_are_exponents_even_on_a_bound() {
    let parameters = "a = { start = 2e-9 }\nb = { min = 3, max = 5, start = 3 }\n\
                      c = { min = 1, max = 7, start = 7 }\nd = { min = -1, max = 1 }";
    let sandbox = formula("y = 'a^2 * b^-3 * sqrt(c) * exp(4 * d)'\nz = 'd'", parameters, "method = 'local'");
    let summary = sandbox.run("");
    for (name, exponent) in [("a", 2.0), ("b", -3.0), ("c", 0.5), ("d", 0.0)] {
        assert_within(&summary, &format!("y.{name}.elasticity"), exponent, 1e-9);
    }
    let value = 4e-18 / 27.0 * 7_f64.sqrt();
    assert_close(number(&summary, "responses.y"), value, 1e-14);
    assert_close(number(&summary, "indices.y.d.derivative"), 4.0 * value, 1e-9);
    assert_eq!(summary["indices"]["z"]["d"], json!({ "derivative": 1.0, "elasticity": null }));
    assert_eq!(summary["warnings"], json!([]));
    for row in sandbox.table("out/results.csv") {
        assert!(row.number("b") >= 3.0 && row.number("c") <= 7.0);
    }
}

#[test]
fn local_slopes_of_an_ode_are_right_at_each_time() {
    let summary = Sandbox::with_study(
        "[model]\nkind = 'ode'\nstates.x = { initial = 5, rate = '-k * x' }\n[parameters]\nk = { start = 0.7 }\n\
         [experiment]\nkind = 'sensitivity'\nmethod = 'local'\ntimes = [1, 4]",
    )
    .run("");
    assert_within(&summary, "x@1.k.elasticity", -0.7, 1e-4);
    assert_within(&summary, "x@4.k.elasticity", -2.8, 1e-4);
}

#[test]
fn a_kink_or_a_failed_step_is_said() {
    let parameters = "a = { start = 1 }\nb = { start = 1 }\nc = { start = 1 }";
    let sandbox = formula("y = 'abs(a - 1) + sqrt(-(b - 1)^2) + c'", parameters, "method = 'local'");
    let summary = sandbox.run("");
    assert!(warning(&summary, "indices-not-converged").contains("by `a`, `b` are"));
    assert_eq!((&summary["indices"]["y"]["b"]["derivative"], &summary["failed"]), (&Value::Null, &json!(4)));
    assert_within(&summary, "y.c.derivative", 1.0, 1e-9);
    sandbox.sinodal("run study.toml --out none --set parameters.b.start=2").exits(1).says("points failed");
}

#[test]
fn robustness_follows_the_indices() {
    let sandbox = Sandbox::with_example("ishigami");
    // Small replicates run whole on a worker, and large ones are spread.
    for samples in [256, 1024] {
        let size = format!("--set experiment.samples={samples}");
        let alone = sandbox.run(&size);
        sandbox.run(&format!("{size} --set robustness.replicates=3"));
        let rows = sandbox.table("out/results.csv");
        assert_close(rows[0].number("y.x1.first"), number(&alone, "indices.y.x1.first"), 1e-15);
        assert_ne!(rows[1].number("y.x1.first"), rows[2].number("y.x1.first"));
        assert_close(rows[2].number("y.x2.total"), 0.4424, 0.2);
    }
}

#[test]
fn sobol_is_the_same_everywhere() {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 140\nsecond_order = true\n\
         responses = ['objective', 'y']\ntimes = [1, 2.5]"
    ));
}

#[test]
fn morris_is_the_same_everywhere() {
    assert_same_everywhere(&format!("{MODEL}kind = 'sensitivity'\nmethod = 'morris'\ntrajectories = 200"));
}

#[test]
fn bad_keys_are_refused_with_their_mend() {
    let (bounded, sobol) = ("a = { min = 0, max = 1 }", "method = 'sobol'\nsamples = 64");
    for (parameter, experiment, message) in [
        (bounded, "", "`experiment.method` is missing"),
        (bounded, "method = 'sobel'", "did you mean `sobol`?"),
        (bounded, "method = 'sobol'\nsamples = 1", "from 2 to"),
        (
            bounded,
            "method = 'morris'\ntrajectories = 9\nsamples = 9",
            "does not apply to the method `morris`",
        ),
        (bounded, "method = 'morris'\ntrajectories = 9\nlevels = 5", "even number of levels"),
        (bounded, "method = 'local'\ntimes = [1, 2]", "no response is an output that changes with time"),
        ("a = 1", sobol, "at least one free parameter"),
        ("a = { min = 0 }", sobol, "`a` needs a `max`"),
        ("a = { min = 0 }", "method = 'local'", "give it a `start`"),
        ("a = { distribution = 'normal', mean = 1 }", sobol, "`parameters.a.sd` is missing"),
        ("a = { mean = 1, sd = 2, min = 0, max = 1 }", sobol, "without a `distribution`"),
        ("a = { distribution = 'log-normal', mean = 1, sd = 2 }", sobol, "which has `median` and `gsd`"),
        ("a = { distribution = 'log-normal', median = 1, gsd = 0.5 }", sobol, "above 1"),
        ("a = { distribution = 'log-normal', median = 1, gsd = 1e99 }", sobol, "too wide"),
        ("a = { distribution = 'log-uniform', min = 0, max = 1 }", sobol, "positive on a log scale"),
        ("a = { distribution = 'normal', mean = 1, sd = 2, scale = 'log' }", sobol, "remove `scale`"),
        ("a = { distribution = 'normal', mean = 0, sd = 1, min = 50 }", sobol, "leave nothing"),
    ] {
        formula("y = 'a'", parameter, experiment).sinodal("check study.toml").exits(2).says(message);
    }
}
