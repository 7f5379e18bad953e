//! Programs whose answer depends on their seed.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::programs::{self, column, lines};
use crate::sensitivity::formula;
use crate::support::{Cluster, Sandbox, assert_close, number, warning};

/// a E + b F, where E and F are each 0, 1 or 2. With a and b from 0 to 9, the mean a + b has a variance of 16.5,
/// and the noise one of 38. `c` does nothing.
const TWO_DRAWS: &str = r#"while read -r line; do get a; get b; get seed; echo "{\"y\": $((a * (seed % 3) + b * (seed / 3 % 3)))}"; done"#;
const CHANCE: f64 = 38.0 / 54.5;

fn two_draws(model: &str, experiment: &str) -> Sandbox {
    let parameters = String::from_iter(
        ["a", "b", "c"].map(|name| format!("{name} = {{ min = 0, max = 9, integer = true }}\n")),
    );
    let rest = format!(
        "outputs = ['y']\npersistent = true\n{model}\n[parameters]\n{parameters}[experiment]\n{experiment}"
    );
    programs::study(TWO_DRAWS, &rest)
}

#[track_caller]
fn assert_holds(interval: &Value, exact: f64, widest: f64) {
    let [low, high] = [0, 1].map(|end| interval[end].as_f64().unwrap());
    assert!((low..=high).contains(&exact) && high - low < widest, "{interval} for {exact}");
}

#[test]
fn a_program_that_depends_on_its_seed_is_noticed() {
    let sobol = "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 128";
    let summary = two_draws("", sobol).run("");
    assert!(warning(&summary, "depends-on-seed").contains("stochastic = true"));
    assert_eq!((&summary["converged"]["y"], &summary["evaluations"]), (&json!(false), &json!(640)));

    let steady = |keys: &str| {
        let script = format!("read -r line; get a; {}", programs::ECHO);
        let rest = format!(
            "outputs = ['y']\n{keys}\n[parameters]\na = {{ min = 0, max = 1 }}\n[experiment]\nkind = 'sensitivity'\nmethod = 'local'"
        );
        let sandbox = programs::study(&script, &rest);
        assert_eq!(sandbox.run("")["warnings"], json!([]));
        lines(&sandbox, "calls").len()
    };
    assert_eq!([steady(""), steady("stochastic = false")], [7, 5]);
}

#[test]
fn indices_are_those_of_the_mean_response() {
    for method in ["'sobol'\nsamples = 512", "'chaos'\nsamples = 512"] {
        let sandbox =
            two_draws("stochastic = true", &format!("kind = 'sensitivity'\nrepeats = 6\nmethod = {method}"));
        let summary = sandbox.run("");
        for (name, key) in [("a", "first_ci"), ("a", "total_ci"), ("b", "first_ci"), ("b", "total_ci")] {
            assert_holds(&summary["indices"]["y"][name][key], 0.5, 0.35);
        }
        assert!(number(&summary, "indices.y.c.total") < 0.01);
        assert_holds(&summary["chance_ci"]["y"], CHANCE, 0.1);
        assert_eq!(column(&sandbox, "repeat")[..8], ["0", "1", "2", "3", "4", "5", "0", "1"]);
        assert_eq!(column(&sandbox, "point")[5..7], ["0", "1"]);
    }
}

#[test]
fn morris_takes_the_noise_out_of_sigma_and_says_what_is_left() {
    let summary =
        two_draws("", "kind = 'sensitivity'\nmethod = 'morris'\ntrajectories = 400\nrepeats = 2").run("");
    // An effect is 9 times the mean of two draws, whose variance is 1/3.
    assert_close(number(&summary, "indices.y.a.mu"), 9.0, 0.1);
    assert_close(number(&summary, "indices.y.a.noise"), 9.0 / 3f64.sqrt(), 0.1);
    assert!(number(&summary, "indices.y.a.sigma") < 2.5);
    assert!(warning(&summary, "noisy-effects").contains("`repeats`"));
}

#[test]
fn a_sweep_repeats_each_point_and_its_table_can_be_analysed() {
    let sandbox = two_draws(
        "",
        "kind = 'sweep'\ndesign = 'grid'\nlevels = { c = 1 }\nrepeats = 40\nresponses = ['objective']\n[objective]\nminimize = '(y - 9)^2'",
    );
    let summary = sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    let means: Vec<f64> = rows
        .chunks(40)
        .map(|own| own.iter().map(|row| row.number("objective")).sum::<f64>() / 40.0)
        .collect();
    assert_eq!(
        (means.len(), number(&summary, "best.objective")),
        (100, means.iter().copied().fold(f64::MAX, f64::min))
    );

    let summary = sandbox.run("--set experiment.responses='y'");
    assert_close(number(&summary, "chance.y"), CHANCE, 0.05);
    assert!(summary["best"].is_null());
    sandbox.write("runs.csv", sandbox.read("out/results.csv"));
    sandbox.write("study.toml", "[parameters]\na = {}\nb = {}\n[experiment]\nkind = 'sensitivity'\nmethod = 'chaos'\nfile = 'runs.csv'");
    let again = sandbox.run("");
    assert_eq!((&again["samples"], &again["chance"]), (&json!(100), &summary["chance"]));
    assert_holds(&again["indices"]["y"]["a"]["total_ci"], 0.5, 0.2);
}

#[test]
fn a_fit_averages_over_the_same_seeds_at_every_point() {
    let script = r#"while read -r line; do get a; get seed; echo $seed >>"$notes/seeds"; echo "{\"y\": $((a + seed % 21 - 10))}"; done"#;
    let rest = "outputs = ['y']\npersistent = true\n[parameters]\na = { min = 0, max = 40, integer = true }\n\
                [objective]\nminimize = '(y - 20)^2'\n[experiment]\nkind = 'fit'";
    let sandbox = programs::study(script, rest);
    let summary = sandbox.run("--set experiment.repeats=200");
    assert!(
        (number(&summary, "best.parameters.a") - 20.0).abs() <= 1.0 && summary["warnings"] == json!([]),
        "{summary:#}"
    );
    assert_eq!(BTreeSet::from_iter(lines(&sandbox, "seeds")).len(), 200);
    assert!(warning(&sandbox.run(""), "depends-on-seed").contains("The fit follows the noise of one seed"));
}

#[test]
fn repeats_keep_their_bytes_everywhere() {
    let sandbox = two_draws(
        "stochastic = true",
        "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 160\nprecision = 0.01",
    );
    sandbox.run("--threads 1");
    let expected = sandbox.answer("out");
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    (0..3).for_each(|_| cluster.add_worker("--allow-commands"));
    cluster.client("submit study.toml --wait --out spread").exits(0);
    assert!(sandbox.answer("spread") == expected);
}

#[test]
fn a_sweep_under_robustness_keeps_its_rows() {
    // With two replicates each is spread over the workers, and with five each is one item.
    for replicates in [2, 5] {
        let design = "kind = 'sweep'\ndesign = 'grid'\nlevels = { a = 2, b = 2, c = 1 }";
        let sandbox = two_draws("", &format!("{design}\n[robustness]\nreplicates = {replicates}"));
        let summary = sandbox.run("");
        assert_eq!(summary["warnings"], json!([]));
        let rows = sandbox.table("out/results.csv");
        assert_eq!((rows.len(), rows[7].text("replicate"), rows[7].text("a")), (4 * replicates, "1", "9"));
        let alone = two_draws("", design);
        alone.run("");
        assert_eq!(column(&sandbox, "y")[..4], column(&alone, "y"));

        sandbox.run("--set objective.maximize='y'");
        assert_eq!(sandbox.table("out/results.csv").len(), replicates);
        assert!(
            sandbox
                .read("out/results.csv")
                .starts_with("index,cell,replicate,a,b,c,objective,evaluations,success,status\n")
        );
        let points = sandbox.table("out/points.csv");
        assert!(points.iter().map(|row| row.text("objective")).eq(rows.iter().map(|row| row.text("y"))));
    }
}

#[test]
fn repeats_are_refused_where_they_cannot_help() {
    for (model, keys, message) in [
        ("stochastic = true", "method = 'sobol'\nsamples = 8\nrepeats = 1", "with one repeat"),
        (
            "stochastic = false",
            "method = 'sobol'\nsamples = 8\nrepeats = 3",
            "this one has stochastic = false",
        ),
    ] {
        two_draws(model, &format!("kind = 'sensitivity'\n{keys}"))
            .sinodal("check study.toml")
            .exits(2)
            .says(message);
    }
    let local = "outputs = ['y']\nstochastic = true\n[parameters]\na = { start = 1 }\n[experiment]\nkind = 'sensitivity'\nmethod = 'local'";
    programs::study(TWO_DRAWS, local)
        .sinodal("check study.toml")
        .exits(2)
        .says("those of a stochastic program are noise");
    let plain = formula("y = 'a'", "a = { min = 0, max = 1 }", "method = 'sobol'\nsamples = 8\nrepeats = 3");
    plain.sinodal("check study.toml").exits(2).says("this model has no seed");
}

#[test]
fn a_persistent_program_does_not_inherit_the_seed_of_an_outer_run() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'command', command = ['sh', 'model.sh'], files = ['model.sh'], outputs = ['y'], persistent = true }
        parameters.a = 1
        experiment.kind = 'simulate'",
    );
    sandbox.write("model.sh", "while read -r line; do echo \"{\\\"y\\\": ${SINODAL_SEED:-0}}\"; done");
    crate::support::Process::start(sandbox.command("run study.toml --out out").env("SINODAL_SEED", "77"))
        .finish()
        .exits(0);
    assert_eq!(sandbox.json("out/summary.json")["outputs"]["y"], 0.0);
}
