//! Estimates without simulation, against NumPy's `lstsq` and SciPy's `lsq_linear`, and their handover.

use serde_json::{Value, json};

use crate::same_bytes::{assert_method_is_the_same_everywhere, assert_same_everywhere};
use crate::support::{Sandbox, assert_close, number};

const COMPETITION: &str = include_str!("../../examples/competition/study.toml");
const RATES: [&str; 6] = ["a1", "b1", "c1", "a2", "b2", "c2"];
const COUNTS: &str = "t,u,v\n1,4.5,10.4\n2,4.6,11.6\n3,5.3,11.8\n4,5.5,13.1\n5,6.2,13.4\n6,6.4,14.7\n\
                      7,7.3,15.1\n8,7.5,16.3\n";
const FROM_FILE: &str = "[data]\nfile = 'data.csv'\n[experiment]\nkind = 'fit'\nmethod = 'linear-ls'\n";

const DECAY: &str = "[model]\nkind = 'ode'\n[model.states]\ny = { initial = 'y0', rate = 'a - b * y' }\n\
                     [parameters]\ny0 = { start = 1 }\na = { start = 1 }\nb = { start = 1, scale = 'log' }\n";
/// Uneven times, a replicate and a gap.
const LEVELS: &str = "t,y\n0,10.1\n0.5,8.2\n1,6.7\n1,7.1\n1.5,\n2,5.1\n2.5,4.3\n4,3.3\n";

fn with_data(model: &str, data: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("{model}{FROM_FILE}"));
    sandbox.write("data.csv", data);
    sandbox
}

fn competition_model() -> &'static str {
    COMPETITION.split("[data]").next().unwrap()
}

#[track_caller]
fn assert_estimates(summary: &Value, names: &[&str], expected: &[f64]) {
    for (name, &value) in names.iter().zip(expected) {
        assert_close(number(summary, &format!("best.parameters.{name}")), value, 1e-7);
    }
}

#[test]
fn one_step_equations_begin_at_the_known_state_and_keep_to_bounds() {
    let summary = with_data(competition_model(), COUNTS).run("");
    assert_estimates(
        &summary,
        &RATES,
        &[-0.2172959174, 0.1807402272, -0.1030107109, 0.3100834716, 0.07150358278, -0.1184742276],
    );
    let summary = with_data(&competition_model().replace("{}", "{ min = 0 }"), COUNTS).run("");
    assert_estimates(
        &summary,
        &RATES,
        &[0.183298802, 0.01818468159, 0.0, 0.09892152376, 0.002822204358, 0.0],
    );
}

#[test]
fn a_formula_is_solved_outright() {
    let model = "[model]\nkind = 'formula'\n[model.outputs]\ny = '(a * t + b) * t + c'\n\
                 [parameters]\na = {}\nb = { start = 1e9 }\nc = { scale = 'log' }\n";
    let summary = with_data(model, &LEVELS.replace("6.7\n1,7.1", "6.9")).run("");
    assert_estimates(&summary, &["a", "b", "c"], &[0.4163973668, -3.312651107, 9.929263914]);
    assert_eq!(summary["evaluations"], 4);
}

#[test]
fn data_are_integrated_and_differentiated_and_the_real_objective_is_reported() {
    let integrated = [10.06543434, 1.30828244, 0.5359537931];
    let differentiated = [10.00446818, 1.090871113, 0.4941514095];
    let sandbox = with_data(DECAY, LEVELS);
    for (method, expected) in
        [("linear-ls", integrated), ("integrate-data", integrated), ("differentiate-data", differentiated)]
    {
        let summary = sandbox.run(&format!("--set experiment.method={method}"));
        assert_estimates(&summary, &["y0", "a", "b"], &expected);
        let [y0, a, b] = expected;
        let miss = |time: f64, level: f64| a / b + (y0 - a / b) * (-b * time).exp() - level;
        let rows = sandbox.table("data.csv").into_iter().filter(|row| !row.text("y").is_empty());
        let objective = rows.map(|row| miss(row.number("t"), row.number("y")).powi(2)).sum();
        assert_close(number(&summary, "best.objective"), objective, 1e-3);
    }
}

#[test]
fn a_gap_in_one_state_is_bridged_and_parameters_may_be_nonlinear() {
    // With x = t and y = t^2, interpolation and both rules are exact.
    let model = "[model]\nkind = 'ode'\n[model.states]\nx = { initial = 0, rate = 'sqrt(a - 2)' }\n\
                 y = { initial = 0, rate = 'x / b' }\n[parameters]\na = { start = 5 }\nb = { start = 2 }\n";
    let sandbox = with_data(model, "t,x,y\n1,1,1\n2,,4\n3,3,9\n4,4,16\n");
    for method in ["integrate-data", "differentiate-data"] {
        assert_estimates(
            &sandbox.run(&format!("--set experiment.method={method}")),
            &["a", "b"],
            &[3.0, 0.5],
        );
    }
}

#[test]
fn a_refusal_names_what_is_in_the_way() {
    let model = competition_model();
    for (model, data, reason) in [
        (model.replace("b1 * u", "u / b1"), COUNTS.to_owned(), "not linear in `b1`"),
        (model.replace("b1 * u", "b1 * c2 * u"), COUNTS.to_owned(), "multiplies `b1` by `c2`"),
        (model.replace("b1 * u", "if(b1 > 0, 1, 2)"), COUNTS.to_owned(), "not linear in `b1`"),
        (model.replace("b1 * u", "u"), COUNTS.to_owned(), "cannot estimate `b1`"),
        (model.to_owned(), COUNTS.replace("t,u,v", "t,u,w"), "state `v` is not observed"),
        (model.to_owned(), COUNTS.replace("11.8", ""), "`v` has a gap at time 3"),
        (model.to_owned(), COUNTS.replace("4,5.5,13.1\n", ""), "`u` has a gap at time 4"),
        (model.replace("initial = 4", "initial = 'a1'"), COUNTS.to_owned(), "`u` has a gap at time 0"),
    ] {
        with_data(&model, &data).sinodal("check study.toml").exits(2).says(reason);
    }
    let sandbox = with_data(&model.replace("{}", "{ start = 0 }"), COUNTS);
    sandbox
        .sinodal("check study.toml --set experiment.method=integrate-data")
        .exits(2)
        .says("a map has none");
}

#[test]
fn an_estimate_that_overflows_is_a_failed_start_alone_and_is_mended_in_a_pipeline() {
    let sandbox = Sandbox::with_example("competition");
    let truth = [0.1, 0.0007, 0.001, 0.075, 0.0007, 0.0007];
    let at_truth =
        RATES.iter().zip(truth).map(|(name, value)| format!(" --set parameters.{name}.start={value}"));
    let at_truth: String = at_truth.collect();
    let mut overflows = 0;
    for seed in 0..12 {
        let noise = format!("--set seed={seed} --set data.noise.shared=true --set data.noise.level=0.1");
        let optimum =
            number(&sandbox.run(&format!("{noise} --set experiment.method=lm{at_truth}")), "best.objective");
        assert_close(number(&sandbox.run(&noise), "best.objective"), optimum, 1e-6);

        let alone = sandbox
            .sinodal(&format!("run study.toml --out {seed} {noise} --set experiment.method=linear-ls"));
        let row = sandbox.table(&format!("{seed}/results.csv")).remove(0);
        if row.text("status") != "ok" {
            alone.exits(1).says("not-finite");
            // Noise in the regressors biases the growth rate upwards.
            assert!((0.1..1.0).contains(&row.number("a1")));
            let flags = format!(
                "{noise} --set experiment.method=['linear-ls','es'] --set experiment.max_evaluations=99"
            );
            assert_eq!(sandbox.run(&flags)["best"]["methods"], json!(["linear-ls", "back-off", "es"]));
            overflows += 1;
        }
    }
    assert!(overflows > 0);
}

#[test]
fn linear_ls_and_its_recovery_are_the_same_everywhere() {
    let study = COMPETITION.replace("level = 0.05", "level = 0.1, shared = true");
    let study = study.replace("{}", "{ min = -1, max = 1 }");
    assert_same_everywhere(&format!("{study}starts = 3\nmax_evaluations = 150"));
}

#[test]
fn both_shortcuts_are_the_same_everywhere() {
    assert_method_is_the_same_everywhere("['differentiate-data', 'integrate-data']");
}
