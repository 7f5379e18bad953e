//! `chaos`, `prcc` and `precision`: indices from few runs, or from finished ones.

use serde_json::{Value, json};

use crate::same_bytes::assert_same_in;
use crate::sensitivity::formula;
use crate::support::{Sandbox, assert_close, number, warning};

const ISHIGAMI: [(&str, f64); 4] =
    [("x1.first", 0.313905), ("x2.first", 0.442411), ("x1.total", 0.557589), ("x3.total", 0.243684)];
const CUBE: &str = "a = { min = 0, max = 1 }\nb = { min = 0, max = 1 }\nc = { min = 0, max = 1 }";

fn interval(summary: &Value, path: &str) -> [f64; 2] {
    [0, 1].map(|end| number(summary, &format!("indices.{path}_ci.{end}")))
}

fn ishigami(keys: &str) -> Sandbox {
    let side = "{ min = -3.141592653589793, max = 3.141592653589793 }";
    formula(
        "y = 'sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)'",
        &format!("x1 = {side}\nx2 = {side}\nx3 = {side}"),
        keys,
    )
}

#[test]
fn a_hundred_runs_give_ishigamis_indices() {
    let summary = ishigami("method = 'chaos'\nsamples = 100\nsecond_order = true").run("");
    for (path, exact) in ISHIGAMI.into_iter().chain([("x1.second.x3", 0.243684)]) {
        assert!((number(&summary, &format!("indices.y.{path}")) - exact).abs() < 0.005, "{path}");
    }
    assert!(number(&summary, "surrogate_error.y") < 0.01);
    assert_eq!((&summary["evaluations"], &summary["warnings"]), (&json!(100), &json!([])));
}

#[test]
fn a_polynomial_owns_up_to_a_step_and_survives_failures() {
    // The variances are 3/16 and 1/12.
    let summary = formula("y = '(a > 0.75) + b + 0*c'", CUBE, "method = 'chaos'\nsamples = 64").run("");
    let [low, high] = interval(&summary, "y.a.total");
    assert!(
        (low..high).contains(&(9.0 / 13.0)) && high - low > 0.05 && summary["converged"]["y"] == false,
        "{summary:#}"
    );
    assert!(number(&summary, "surrogate_error.y") > 0.02);

    let failing = formula("y = 'a + 2*b + 0 * log(c - 0.2)'", CUBE, "method = 'chaos'\nsamples = 64").run("");
    assert_close(number(&failing, "indices.y.b.total"), 0.8, 1e-9);
    assert!(warning(&failing, "dropped-samples").contains("`c` from"));
}

#[test]
fn prcc_has_the_closed_form_of_normal_variables() {
    let parameters = String::from_iter(
        ["a", "b", "c"].map(|name| format!("{name} = {{ distribution = 'normal', mean = 0, sd = 1 }}\n")),
    );
    let summary = formula("y = 'exp(2*a - b + 0*c)'", &parameters, "method = 'prcc'\nsamples = 8192").run("");
    // Spearman's correlation of normal variables is 6/π asin(ρ/2).
    let [a, b] =
        [2.0, -1.0].map(|slope| 6.0 / std::f64::consts::PI * libm::asin(slope / f64::sqrt(5.0) / 2.0));
    for (name, exact) in [("a", a / (1.0 - b * b).sqrt()), ("b", b / (1.0 - a * a).sqrt()), ("c", 0.0)] {
        let [low, high] = interval(&summary, &format!("y.{name}.prcc"));
        assert!((low..high).contains(&exact) && high - low < 0.07, "{name}: {low} to {high} for {exact}");
    }
    assert_eq!(summary["warnings"], json!([]));
}

#[test]
fn prcc_says_what_it_cannot_see() {
    let summary = formula(
        "y = '8*(a - 0.5)^2 + b + 0*c'\nz = '(a - 0.5) * (b - 0.5)'",
        CUBE,
        "method = 'prcc'\nsamples = 256",
    )
    .run("");
    assert!(warning(&summary, "not-monotone").contains("in `y` along `a`;"));
    assert!(warning(&summary, "poor-rank-fit").contains("`z`"));

    let correlated = "method = 'prcc'\nsamples = 4096\ncorrelations = [['a', 'b', -0.9]]";
    let summary =
        formula("y = 'exp(4*a) * (b + 0.2) + 0*c'\nz = '8*(a - 0.5)^2 + b'", CUBE, correlated).run("");
    assert!(warning(&summary, "not-monotone").contains("in `z` along"), "{summary:#}");
}

#[test]
fn a_table_of_finished_runs_gives_the_same_indices_for_nothing() {
    for method in ["chaos", "prcc"] {
        let sandbox =
            formula("y = 'exp(a) * b + sqrt(c - 0.1)'", CUBE, &format!("method = '{method}'\nsamples = 128"));
        let first = sandbox.run("");
        sandbox.write("runs.csv", sandbox.read("out/results.csv"));
        let experiment =
            format!("[experiment]\nkind = 'sensitivity'\nmethod = '{method}'\nfile = 'runs.csv'");
        sandbox.write("study.toml", format!("[parameters]\n{CUBE}\n{experiment}"));
        sandbox.sinodal("check study.toml").exits(0).prints("no evaluation");
        let again = sandbox.run("");
        for key in ["indices", "distributions", "dropped"] {
            assert_eq!(again[key], first[key], "{method}: {key}");
        }
        assert_eq!(again["evaluations"], 0);

        sandbox.write("study.toml", format!("{experiment}\nresponses = 'y'"));
        assert_eq!(sandbox.run("")["indices"]["y"].as_object().unwrap().len(), 3);
        sandbox.sinodal("report out").exits(0);
    }
}

#[test]
fn a_table_that_does_not_suit_the_polynomial_is_said() {
    let row = |index: i32| {
        let (a, b) = (f64::from(index) / 200.0, f64::from(index * 37 % 100) / 100.0);
        format!("{a},{},{},{}\n", a + 0.3 * b, ["none", "some"][index as usize % 2], a + b)
    };
    let sandbox = Sandbox::with_study(
        "[experiment]\nkind = 'sensitivity'\nmethod = 'chaos'\nfile = 'runs.csv'\nresponses = 'y'",
    );
    sandbox.write("runs.csv", format!("a,b,w,y\n{}", String::from_iter((0..100).map(row))));
    let summary = sandbox.run("");
    assert!(warning(&summary, "correlated-inputs").contains("`a` and `b`"));
    assert_eq!(sandbox.table("out/results.csv")[0].text("w"), "none");
    let wide = sandbox.run("--set parameters.a.min=0 --set parameters.a.max=1");
    assert!(warning(&wide, "extrapolated").contains("`a`"));

    for (flags, message) in [
        ("experiment.method='sobol'", "cannot read a `file`"),
        ("experiment.responses='z'", "no column `z`"),
        ("parameters.a.max=0.2", "outside its bounds"),
        ("robustness.replicates=2", "does not work with a `file`"),
    ] {
        sandbox.sinodal(&format!("check study.toml --set {flags}")).exits(2).says(message);
    }
}

#[test]
fn precision_stops_at_the_first_sample_that_meets_it() {
    let widest = |indices: &Value| {
        let all = indices.as_object().unwrap().values().flat_map(|own| [&own["first_ci"], &own["total_ci"]]);
        all.map(|ends| ends[1].as_f64().unwrap() - ends[0].as_f64().unwrap()).fold(0.0, f64::max)
    };
    let sandbox = ishigami("method = 'sobol'\nprecision = 0.04");
    let (summary, rows) = (sandbox.run(""), sandbox.read("out/results.csv"));
    let [.., before, last] = &summary["convergence"]["y"].as_array().unwrap()[..] else {
        panic!("no stages")
    };
    assert!(widest(&last["indices"]) <= 0.04 && widest(&before["indices"]) > 0.04);

    let fixed = ishigami(&format!("method = 'sobol'\nsamples = {}", summary["samples"]));
    assert_eq!(fixed.run("")["indices"], summary["indices"]);
    assert!(fixed.read("out/results.csv") == rows);

    let capped = sandbox.run("--set experiment.samples=300");
    assert!(capped["samples"] == 300 && warning(&capped, "indices-not-converged").contains("samples = "));
    sandbox.sinodal("run study.toml --out out --extend --set experiment.samples=1000000").exits(0);
    assert!(sandbox.read("out/results.csv") == rows);
    assert_eq!(sandbox.stored_evaluations("out") as f64, number(&summary, "evaluations"));
}

#[test]
fn an_unfinished_doubling_reports_and_resumes() {
    let sandbox = ishigami("method = 'sobol'\nprecision = 0.1");
    sandbox.run("--task-size 100");
    let expected = sandbox.answer("out");
    sandbox.forget_findings("out");
    sandbox.edit_store("out", "DELETE FROM chunks WHERE rowid > (SELECT count(*) * 2 / 3 FROM chunks)");
    sandbox.sinodal("report out --partial").exits(0);
    let partial = sandbox.json("out/summary.json");
    assert!(partial["partial"] == true && number(&partial, "samples") > 128.0);
    sandbox.sinodal("run study.toml --out out").exits(0);
    assert!(sandbox.answer("out") == expected);
}

#[test]
fn regressions_keep_their_bytes_everywhere() {
    for keys in [
        "method = 'chaos'\nprecision = 0.01",
        "method = 'prcc'\nprecision = 0.2\ncorrelations = [['x1', 'x2', 0.5]]",
    ] {
        assert_same_in(&ishigami(keys));
    }
}

#[test]
fn a_table_may_have_decimal_commas_and_settings() {
    let sandbox = Sandbox::with_study(
        "[experiment]\nkind = 'sensitivity'\nmethod = 'prcc'\nfile = 'runs.csv'\nresponses = 'y'",
    );
    let row = |index: u32| format!("0,{index:02};{};4;{index},5\n", index * 7 % 11);
    sandbox.write("runs.csv", format!("a;b;fixed;y\n{}", String::from_iter((0..40).map(row))));
    assert_close(number(&sandbox.run(""), "indices.y.a.prcc"), 1.0, 1e-9);
    sandbox.sinodal("check study.toml").exits(0).prints("`fixed` of runs.csv");
}

#[test]
fn precision_gives_up_on_a_constant() {
    let summary = formula("y = '1 + 0*(a + b + c)'", CUBE, "method = 'sobol'\nprecision = 0.1").run("");
    assert!(summary["samples"] == 1024 && warning(&summary, "no-variance").contains("`y`"));
}
