//! What has misled users of other sensitivity tools.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::sensitivity::formula;
use crate::support::{Sandbox, assert_close, number, warning};

const TWO: &str = "a = { min = 0, max = 5 }\nb = { min = 0, max = 1 }";
const SOBOL: &str = "method = 'sobol'\nsamples = 1024";
const MORRIS: &str = "method = 'morris'\ntrajectories = 1024";

/// Fails on a null, which is what JSON makes of NaN.
fn numbers_in(value: &Value) -> Vec<f64> {
    match value {
        Value::Object(fields) => fields.values().flat_map(numbers_in).collect(),
        Value::Array(members) => members.iter().flat_map(numbers_in).collect(),
        other => vec![other.as_f64().expect("a number")],
    }
}

#[test]
fn failed_points_are_counted_located_and_drop_their_whole_sample() {
    let sandbox = formula("y = 'sqrt(a - 1) + b'", TWO, SOBOL);
    let summary = sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    assert_eq!(summary["failed"], rows.iter().filter(|row| row.number("a") < 1.0).count());
    let whole: Vec<_> =
        rows.chunks(4).filter(|rows| rows.iter().all(|row| row.text("status") == "ok")).collect();
    assert_eq!(summary["dropped"], 1024 - whole.len());
    let message = warning(&summary, "dropped-samples");
    assert!(
        message.contains("biased") && message.contains("`a` from") && !message.contains("`b`"),
        "{message}"
    );
    assert!((0.99..1.0).contains(&number(&summary, "failed_within.a.1")));

    // Jansen's estimator, on the whole samples alone.
    let ends: Vec<f64> = whole.iter().flat_map(|rows| [rows[0].number("y"), rows[3].number("y")]).collect();
    let mean = ends.iter().sum::<f64>() / ends.len() as f64;
    let squares: f64 = ends.iter().map(|y| (y - mean).powi(2)).sum();
    let changes: f64 = whole.iter().map(|rows| (rows[1].number("y") - rows[0].number("y")).powi(2)).sum();
    assert_close(number(&summary, "indices.y.a.total"), changes / squares, 1e-10);
    assert_eq!(numbers_in(&summary["indices"]).len(), 12);
}

#[test]
fn a_failed_point_drops_its_whole_trajectory() {
    let summary = formula("y = '2 * b + sqrt(a - 1)'", TWO, MORRIS).run("");
    assert!(warning(&summary, "dropped-samples").contains("`a` from 0.0 to 0.0"));
    assert_close(number(&summary, "indices.y.b.mu"), 2.0, 1e-12);
    assert!(number(&summary, "indices.y.b.sigma") < 1e-12);
}

#[test]
fn too_many_failures_fail_the_run() {
    // Every step of a begins or ends below 2, while half the points are above it.
    let sandbox = formula("y = 'sqrt(a - 2) + b'", TWO, MORRIS);
    sandbox.sinodal("run study.toml --out some").exits(1).says("too few for any index");
    assert_eq!(sandbox.json("some/summary.json")["indices"], json!({ "y": null }));
    formula("y = 'sqrt(a - 9) + b'", TWO, SOBOL)
        .sinodal("run study.toml --out all")
        .exits(1)
        .says("all 4096 points");
}

#[test]
fn neither_an_offset_nor_a_unit_changes_an_index() {
    let sandbox = Sandbox::with_example("ishigami");
    let others =
        "--set model.outputs.high=y+1e9 --set model.outputs.huge=y*1e300 --set model.outputs.tiny=y*1e-300";
    let sobol = sandbox.run(&format!("--set experiment.samples=1024 {others}"));
    let morris =
        sandbox.run(&format!("--set experiment.method=morris --set experiment.trajectories=64 {others}"));
    for (summary, response) in [(&sobol, "high"), (&sobol, "huge"), (&sobol, "tiny"), (&morris, "high")] {
        let [plain, other] = ["y", response].map(|name| numbers_in(&summary["indices"][name]));
        assert_eq!(plain.len(), other.len());
        // Adding 1e9 rounds each value to 1e-7.
        assert!(plain.iter().zip(other).all(|(plain, other)| (plain - other).abs() < 1e-6), "{response}");
    }
}

#[test]
fn too_few_samples_give_seeded_intervals_a_warning_and_no_clipping() {
    let sandbox = Sandbox::with_example("ishigami");
    let mut values = Vec::new();
    for samples in [2, 3, 8, 16, 100] {
        let flags = format!("--set experiment.samples={samples}");
        let summary = sandbox.run(&flags);
        assert!(warning(&summary, "indices-not-converged").contains("Try `samples = "));
        assert_eq!(summary["converged"]["y"], false);
        assert!(number(&summary, "indices.y.x1.first_ci.0") < number(&summary, "indices.y.x1.first_ci.1"));
        assert_eq!(sandbox.run(&flags), summary);
        for name in ["x1", "x2", "x3"] {
            values.extend(["first", "total"].map(|key| number(&summary, &format!("indices.y.{name}.{key}"))));
        }
    }
    assert!(values.iter().any(|&value| value < 0.0) && values.iter().any(|&value| value > 1.0), "{values:?}");
    let few = sandbox.run("--set experiment.method=morris --set experiment.trajectories=4");
    assert!(warning(&few, "indices-not-converged").contains("4 trajectories are too few"));
}

#[test]
fn a_constant_response_has_no_variance() {
    for experiment in [SOBOL, MORRIS] {
        let outputs = "zero = '0'\nflat = '7'\nrounding = 'sin(a)^2 + cos(a)^2'\ny = 'a + b'";
        let summary = formula(outputs, TWO, experiment).run("");
        assert!(warning(&summary, "no-variance").contains("no variance in `zero`, `flat`, `rounding`,"));
        assert!(
            ["zero", "flat", "rounding"]
                .iter()
                .all(|name| summary["indices"].get(name) == Some(&Value::Null))
        );
        assert!(!numbers_in(&summary["indices"]["y"]).is_empty());
    }
}

#[test]
fn every_morris_level_is_equally_likely() {
    for levels in [4, 6, 8] {
        let parameters = format!("{TWO}\nc = {{ distribution = 'normal', mean = 0, sd = 1 }}");
        let experiment = format!("method = 'morris'\ntrajectories = 3000\nlevels = {levels}");
        let sandbox = formula("y = 'a + b + c'", &parameters, &experiment);
        sandbox.run("");
        let rows = sandbox.table("out/results.csv");
        // One point of each trajectory, so that the draws are independent.
        for (name, position) in ["a", "b", "c"].into_iter().flat_map(|name| (0..4).map(move |at| (name, at)))
        {
            let mut counts = BTreeMap::new();
            for row in rows.iter().skip(position).step_by(4) {
                *counts.entry(row.text(name)).or_insert(0.0) += 1.0;
            }
            let expected = 3000.0 / levels as f64;
            assert_eq!(counts.len(), levels);
            assert!(
                counts.values().all(|count: &f64| (count - expected).abs() < 4.0 * expected.sqrt()),
                "{counts:?}"
            );
        }
    }
}
