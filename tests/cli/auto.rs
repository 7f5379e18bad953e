//! The default method, on fits with many local minima.

use crate::same_bytes::{MODEL, assert_same_everywhere};
use crate::support::{Sandbox, number};

/// From boxes of [0, 10], `auto` must do as well as `lm` does from the truth.
fn assert_finds_the_optimum(model: &str, truth: &[(&str, f64)], outputs: &str) {
    let list = |entry: &dyn Fn(&str, f64) -> String| -> Vec<String> {
        truth.iter().map(|&(name, value)| entry(name, value)).collect()
    };
    let sandbox = Sandbox::with_study(&format!(
        "[model]\n{model}\n[parameters]\n{}\n[data]\ntruth = {{ {} }}\noutputs = {outputs}\n\
         times = {{ from = 0, to = 15, count = 60 }}\nnoise = {{ kind = 'normal', level = 0.15 }}\n\
         [experiment]\nkind = 'fit'",
        list(&|name, _| format!("{name} = {{ min = 0, max = 10 }}")).join("\n"),
        list(&|name, value| format!("{name} = {value}")).join(", "),
    ));
    let at_truth = list(&|name, value| format!("--set parameters.{name}.start={value}")).join(" ");
    for seed in 0..3 {
        let objective =
            |flags: &str| number(&sandbox.run(&format!("--set seed={seed} {flags}")), "best.objective");
        assert!(
            objective("") <= 1.001 * objective(&format!("--set experiment.method=lm {at_truth}")),
            "seed {seed}"
        );
    }
}

#[test]
fn predators_and_prey_with_both_or_one_observed() {
    let model = "kind = 'ode'\nstates.x = { initial = 'x0', rate = 'a * x - b * x * y' }\n\
                 states.y = { initial = 'y0', rate = 'c * x * y - d * y' }";
    let truth = [("x0", 2.0), ("y0", 1.0), ("a", 2.0), ("b", 1.0), ("c", 1.5), ("d", 1.5)];
    assert_finds_the_optimum(model, &truth, "['x', 'y']");
    assert_finds_the_optimum(model, &truth, "['x']");
}

#[test]
fn a_sine() {
    let model = "kind = 'formula'\noutputs.y = 'a * sin(w * t + phase)'";
    assert_finds_the_optimum(model, &[("a", 2.0), ("w", 7.3), ("phase", 1.0)], "['y']");
}

#[test]
fn it_is_the_same_everywhere() {
    let model = MODEL.replace("[data]\n", "[data]\noutputs = ['x']\n");
    assert_same_everywhere(&format!("{model}kind = 'fit'\nstarts = 3\nmax_evaluations = 400"));
}
