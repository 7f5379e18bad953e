//! `sinodal compare`

use std::f64::consts::TAU;

use crate::report::attributes;
use crate::support::{Sandbox, assert_close, number};

const HEIGHTS: [f64; 8] = [2.1, 2.0, 3.4, 2.6, 3.9, 3.1, 4.4, 3.8];
const LINE: &str = "
model = { kind = 'formula', outputs.y = 'a + b * t' }
parameters = { a = { start = 1 }, b = { start = 1 } }
data.file = 'data.csv'
experiment = { kind = 'fit', method = 'lm' }
";

/// With the fits `line` and `level`.
fn two_fits() -> Sandbox {
    let sandbox = Sandbox::with_study(LINE);
    let row = |(index, y): (usize, f64)| format!("{index},{y},{}\n", ["A", "B"][index % 2]);
    sandbox.write(
        "data.csv",
        format!("t,y,plot\n{}", String::from_iter(HEIGHTS.into_iter().enumerate().map(row))),
    );
    sandbox.sinodal("run study.toml --out line").exits(0);
    sandbox.sinodal("run study.toml --out level --set parameters.b=0").exits(0);
    sandbox
}

#[test]
fn criteria_and_weights_are_those_of_the_textbook() {
    let sandbox = two_fits();
    sandbox.sinodal("compare level line").exits(0).prints("line has the lowest AICc");

    // Simple regression in closed form. The times 0 to 7 have a mean of 3.5, and their squares about it add up to 42.
    let mean = HEIGHTS.iter().sum::<f64>() / 8.0;
    let total: f64 = HEIGHTS.iter().map(|y| (y - mean).powi(2)).sum();
    let product: f64 = (0..).zip(HEIGHTS).map(|(t, y)| (f64::from(t) - 3.5) * y).sum();
    let criteria = [(total - product * product / 42.0, 3.0), (total, 2.0)].map(|(squares, k): (f64, f64)| {
        let deviance = 8.0 * ((TAU * squares / 8.0).ln() + 1.0);
        [deviance + 2.0 * k, deviance + 2.0 * k * 8.0 / (7.0 - k), deviance + k * 8.0_f64.ln()]
    });
    let found = sandbox.json("comparison/comparison.json");
    assert_eq!([&found["fits"][0]["name"], &found["fits"][1]["name"]], ["line", "level"]);
    assert_eq!([&found["fits"][0]["estimated"], &found["fits"][1]["estimated"]], [3, 2]);
    for (index, key) in ["aic", "aicc", "bic"].into_iter().enumerate() {
        for (own, other) in [(0, 1), (1, 0)] {
            let (fit, excess) = (&found["fits"][own], criteria[own][index] - criteria[other][index]);
            assert_close(number(fit, key), criteria[own][index], 1e-9);
            assert_close(number(fit, &format!("{key}_weight")), 1.0 / (1.0 + (excess / 2.0).exp()), 1e-8);
        }
    }
    let printed = sandbox.sinodal("compare line level --json").exits(0).stdout;
    assert_eq!(printed, sandbox.read("comparison/comparison.json"));
    // The slope is 12.15 / 42, and its variance 1.824 / 6 / 42.
    assert!(sandbox.read("comparison/table-estimates.md").contains("| b | 0.289 ± 0.085 | – |"));
    let figure = sandbox.read("comparison/figures/model.svg");
    let curves =
        attributes(&figure, "polyline", "points").into_iter().filter(|line| line.split(' ').count() > 100);
    assert_eq!(curves.count(), 2);
}

#[test]
fn a_pooled_fit_is_drawn_through_each_subject_of_another() {
    let sandbox = two_fits();
    // Other names, another order of the lines, another kind of model and another error model.
    let data = sandbox.read("data.csv");
    let reversed = String::from_iter(
        data.lines().skip(1).collect::<Vec<_>>().iter().rev().map(|line| format!("{line}\n")),
    );
    sandbox.write("reversed.csv", format!("t,height,plot\n{reversed}"));
    sandbox.write(
        "plots.toml",
        "model = { kind = 'ode', states.height = { initial = 'a', rate = 'b' } }
        parameters = { a = { start = 1, per = 'plot' }, b = { start = 1 } }
        data = { file = 'reversed.csv', by = 'plot' }
        objective.likelihood = 'normal'
        experiment.kind = 'fit'",
    );
    sandbox.sinodal("run plots.toml --out plots").exits(0);
    sandbox.sinodal("compare line plots level --out three").exits(0).prints("plots has the lowest");
    let figure = sandbox.read("three/figures/model.svg");
    assert!(figure.contains("height[A]") && figure.contains("height[B]"));
    let curves =
        attributes(&figure, "polyline", "points").into_iter().filter(|line| line.split(' ').count() > 100);
    assert_eq!(curves.count(), 6);
}

#[test]
fn fits_of_different_data_are_refused() {
    let sandbox = two_fits();
    let data = sandbox.read("data.csv");
    for (content, flags, how) in [
        (data.replace("3.9", "3.95"), "", "only `line` has the measurement 3.9 at t = 4"),
        (data.replace("7,3.8", "8,3.8"), "", "only `line` has the measurement 3.8 at t = 7"),
        (data.replace("3.9", ""), "", "they fit 8 and 7 measurements"),
        (data.clone(), "--set data.holdout=t>6", "they fit 8 and 7 measurements"),
        (data.replace("2.1", "<2.1"), "--set objective.likelihood=normal", "the measurement 2.1 at t = 0"),
        (data.clone(), "--set objective={likelihood='normal',weights=2}", "different weights"),
    ] {
        sandbox.write("other.csv", content);
        sandbox.run(&format!("--set data.file=other.csv {flags}"));
        sandbox.sinodal("compare line out").exits(2).says("fits of different data").says(how);
    }
    assert!(!sandbox.path("comparison").exists());
}

#[test]
fn what_is_no_fit_with_an_aic_is_refused_by_name() {
    let sandbox = two_fits();
    for (flags, fault) in [
        ("--set experiment={kind='simulate'}", "`out` holds a simulation"),
        ("--set experiment={kind='sample'}", "only single fits"),
        ("--set robustness.replicates=2", "holds a robustness study"),
        ("--set objective.norm=1 --set experiment.method=auto", "`out` has no AIC"),
    ] {
        sandbox.run(flags);
        sandbox.sinodal("compare line out").exits(2).says(fault);
    }
    sandbox.forget_findings("level");
    sandbox.sinodal("compare line level").exits(2).says("level is not finished");
    sandbox.sinodal("compare line nowhere").exits(2).says("nowhere");
    sandbox.sinodal("compare line ./line/").exits(2).says("named twice");
    sandbox.sinodal("compare line").exits(2);
}

#[test]
fn a_comparison_replaces_only_a_comparison() {
    let sandbox = two_fits();
    let report = sandbox.read("line/report.html");
    sandbox.write("mine/table.md", "mine");
    for folder in ["line", "mine"] {
        sandbox
            .sinodal(&format!("compare line level --out {folder}"))
            .exits(2)
            .says("belongs to no comparison");
    }
    assert_eq!([sandbox.read("line/report.html"), sandbox.read("mine/table.md")], [report, "mine".into()]);
}

#[test]
fn priors_are_warned_of() {
    let sandbox = two_fits();
    sandbox.run("--set parameters.b={prior={mean=0,sd=1},start=1}");
    sandbox.sinodal("compare line out").exits(0).prints("have priors: out. [compared-with-priors]");
}

#[test]
fn the_same_weights_on_other_rows_are_other_data() {
    let sandbox = two_fits();
    for (folder, weights) in [("early", "1+2*(t<4)"), ("late", "1+2*(t>3)")] {
        let objective = format!("objective={{likelihood='normal',weights='{weights}'}}");
        sandbox.sinodal(&format!("run study.toml --out {folder} --set {objective}")).exits(0);
    }
    sandbox.sinodal("compare early late").exits(2).says("different weights");
}

#[test]
fn a_fit_of_the_first_release_is_compared_and_left_as_it_was() {
    let stored =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stores/numerics-1/fit/run.db")).unwrap();
    let sandbox = Sandbox::new();
    ["one", "other"].into_iter().for_each(|folder| sandbox.write(&format!("{folder}/run.db"), &stored));
    sandbox.sinodal("compare one other").exits(0).prints("with a weight of 0.500");
    assert!(std::fs::read(sandbox.path("one/run.db")).unwrap() == stored);
}
