//! The built-in examples, against figures computed independently with SciPy.

use serde_json::Value;

use crate::support::{Cluster, Sandbox, assert_close, assert_estimates, number};

fn assert_mexico_optimum(summary: &Value) {
    assert_close(number(summary, "best.objective"), 0.091280509, 1e-8);
    for (name, estimate, error) in
        [("P0", 1.4133813, 0.086746), ("beta", 0.037120199, 0.0027533), ("K", 18.322689, 2.48892)]
    {
        assert_close(number(summary, &format!("best.parameters.{name}")), estimate, 5e-8);
        assert_close(number(summary, &format!("standard_errors.{name}")), error, 2e-5);
    }
    assert_eq!(summary["best"]["stop"], "converged");
    assert_eq!(summary["warnings"], serde_json::json!([]));
}

#[test]
fn mexico_reaches_its_optimum_here() {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.sinodal("run study.toml --out out").exits(0).prints("0.091280509").prints("18.322689");
    assert_mexico_optimum(&sandbox.json("out/summary.json"));

    let rows = sandbox.table("out/simulation.csv");
    let miss = |row: &&crate::support::Row| (row.number("model") - row.number("observed")).abs();
    let worst = rows.iter().max_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap();
    assert_eq!((rows.len(), worst.number("time")), (11, 1980.0));
    assert_close(miss(&worst), 0.29550051, 1e-6);
}

#[test]
fn mexico_reaches_its_optimum_on_two_worker_processes() {
    let sandbox = Sandbox::with_example("mexico");
    let cluster = Cluster::start(&sandbox, "state", 2, "");
    let submitted = cluster.client("submit study.toml --wait --out out").exits(0);
    assert_mexico_optimum(&sandbox.json("out/summary.json"));
    let provenance = sandbox.json("out/run.json");
    assert_eq!(provenance["workers"].as_array().unwrap().len(), 2);
    assert_eq!(submitted.stdout.lines().next(), provenance["run"].as_str());
}

#[test]
fn the_synthetic_examples_find_their_truths() {
    let lotka_volterra =
        [("prey0", 2.0), ("predators0", 1.0), ("a", 1.0), ("b", 1.0), ("c", 1.0), ("d", 1.0)];
    for (name, truths) in
        [("lotka-volterra", &lotka_volterra[..]), ("sir", &[("beta", 0.001), ("gamma", 0.01)])]
    {
        let summary = Sandbox::with_example(name).run("");
        for (parameter, truth) in truths {
            // The data have 10% noise.
            assert_close(number(&summary, &format!("best.parameters.{parameter}")), *truth, 0.15);
        }
    }
}

fn assert_quiet_optimum(example: &str, objective: f64) -> Value {
    let summary = Sandbox::with_example(example).run("");
    assert_close(number(&summary, "best.objective"), objective, 1e-5);
    assert_eq!(summary["warnings"], serde_json::json!([]));
    summary
}

#[test]
fn subjects_reaches_its_optimum() {
    assert_estimates(
        &assert_quiet_optimum("subjects", 1.55875518),
        &[("ke", 0.11568076, 0.00372391), ("ka[1]", 0.7296882, 0.05568999), ("V[6]", 46.380621, 1.013847)],
    );
}

#[test]
fn heating_reaches_its_optimum() {
    assert_estimates(
        &assert_quiet_optimum("heating", 1.12630705),
        &[("R", 16.028246, 0.07450884), ("C", 1.9717804, 0.03927388), ("T0", 17.955054, 0.05993277)],
    );
}

#[test]
fn dosing_reaches_its_optimum_and_derived_quantities() {
    let summary = assert_quiet_optimum("dosing", 9.38353198);
    assert_estimates(
        &summary,
        &[("ka", 1.08133905, 0.05808507), ("CL", 2.93543702, 0.03277023), ("V", 31.1506669, 0.75075542)],
    );
    for (name, value, error) in [
        ("half_life", 7.3556328, 0.14723576),
        ("Cmax[1]", 7.7853941, 0.08549709),
        ("AUC[3]", 75.947945, 0.88949325),
    ] {
        assert_close(number(&summary, &format!("derived.{name}.value")), value, 1e-6);
        assert_close(number(&summary, &format!("derived.{name}.standard_error")), error, 1e-4);
    }
}

#[test]
fn counts_reaches_its_optimum_and_profile() {
    let summary = assert_quiet_optimum("counts", 125.964606);
    for (path, expected) in [
        ("best.parameters.R0", 2.867193),
        ("best.parameters.gamma", 0.3036817),
        ("best.parameters.k", 9.673141),
        ("intervals.profile.R0.0", 2.580628),
        ("intervals.profile.R0.1", 3.236771),
    ] {
        assert_close(number(&summary, path), expected, 1e-4);
    }
}

#[test]
fn every_listed_example_passes_its_check() {
    let listing = Sandbox::new().sinodal("init").exits(0).stdout;
    let rows = listing.lines().skip(1).take_while(|line| !line.is_empty());
    let mut names: Vec<_> = rows.map(|line| line.split_whitespace().next().unwrap().to_owned()).collect();
    for name in &names {
        Sandbox::with_example(name).sinodal("check study.toml").exits(0).prints("evaluations of");
    }
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let mut folders: Vec<_> =
        folders.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    folders.sort();
    assert_eq!(names, folders);
}

#[test]
fn init_overwrites_nothing() {
    let sandbox = Sandbox::with_study("# mine");
    sandbox.sinodal("init mexico .").exits(2).says("already exists");
    assert_eq!(sandbox.read("study.toml"), "# mine");
    assert!(!sandbox.path("mexico.csv").exists());
    sandbox.sinodal("init mexcio").exits(2).says("mexico");
}

#[test]
fn an_experiment_or_a_study_in_place_of_a_command_is_pointed_to_run() {
    for line in ["fit study.toml", "study.toml"] {
        let said = Sandbox::new().sinodal(line).exits(2).says("'sinodal run STUDY'").stderr;
        assert!(!said.contains("init"), "{said}");
    }
}

#[test]
fn check_lines_up_its_labels_and_ends_on_a_failed_trial() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs = { y = 'sqrt(a) * x' } }\nparameters.a.start = -1\n\
         data.file = 'data.csv'\nexperiment.kind = 'fit'",
    );
    sandbox.write("data.csv", "x,y,note\n1,2,\n2,4,late\n");
    let checked = sandbox.sinodal("check study.toml").exits(0).prints("\nunused columns  `note`");
    let checked = checked.prints("\ntrial           failed at a = -1\ncost            1 start: ");
    checked.prints("No errors in study.toml, but its trial evaluation failed\n");
}
