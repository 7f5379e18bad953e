//! Faults that users of other fitting tools have met, each with its right result.

use serde_json::json;

use crate::support::{Sandbox, assert_close, number, warning};

/// y = 2x exactly.
const LINE: &str = "x,y\n1,2\n2,4\n3,6\n4,8\n";
/// Least squares through the origin gives a slope of 59.7 / 30 = 1.99.
const NOISY_LINE: &str = "x,y\n1,2.1\n2,3.9\n3,6.2\n4,7.8\n";

pub(crate) fn formula_fit(formula: &str, parameters: &str, data: &str, experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "[model]\nkind = 'formula'\n[model.outputs]\ny = '{formula}'\n[parameters]\n{parameters}\n\
         [data]\nfile = 'data.csv'\n[experiment]\nkind = 'fit'\n{experiment}"
    ));
    sandbox.write("data.csv", data);
    sandbox
}

#[test]
fn failed_starts_have_a_status_and_rank_last() {
    let sandbox =
        formula_fit("sqrt(a - 1) * x", "a = { min = 0, max = 6 }", LINE, "method = 'lm'\nstarts = 40");
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.parameters.a"), 5.0, 1e-9);
    let rows = sandbox.table("out/results.csv");
    let failed: Vec<_> = rows.iter().filter(|row| row.text("status") != "ok").collect();
    assert!(!failed.is_empty() && rows.len() == 40);
    for row in &failed {
        assert!(row.number("a") < 1.0);
        assert_eq!((row.text("status"), row.text("objective")), ("not-finite", ""));
    }
    assert!(warning(&summary, "failed-starts").starts_with(&format!("{} of 40", failed.len())));
}

#[test]
fn ties_break_by_index() {
    // Every start that does not fail ends on the upper bound, with the very same objective.
    let sandbox = formula_fit(
        "sqrt(a - 1) * x",
        "a = { min = 0, max = 2, start = 0.5 }",
        LINE,
        "method = 'lm'\nstarts = 12",
    );
    let summary = sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    let tied: Vec<_> = rows.iter().filter(|row| row.text("objective") == "30.0").collect();
    assert!(tied.len() > 1);
    assert_eq!(number(&summary, "best.index"), tied[0].number("index"));
}

#[test]
fn when_every_start_fails_the_exit_is_1_with_the_commonest_cause() {
    for method in ["lm", "ga", "es", "anneal", "auto"] {
        let experiment = format!("method = '{method}'\nstarts = 3\nmax_evaluations = 500");
        let sandbox = formula_fit("sqrt(a - 9) * x", "a = { min = 0, max = 5 }", LINE, &experiment);
        sandbox.sinodal("run study.toml --out out").exits(1).says("all 3 starts failed").says("not-finite");
        assert!(sandbox.json("out/summary.json")["best"].is_null());
        assert_eq!(sandbox.table("out/results.csv").len(), 3);
    }
}

#[test]
fn the_model_never_sees_a_point_outside_the_bounds() {
    // 10^log10(x) overshoots these bounds. Past one, the model fails, and the summary would count it.
    let guard = "if(a > 0.3 or a < 0.003 or b < 5.1 or b > 8.7, sqrt(-1), 1)";
    let parameters =
        "a = { min = 0.003, max = 0.3, scale = 'log' }\nb = { min = 5.1, max = 8.7, scale = 'log' }";
    for method in ["lm", "ga", "es", "anneal"] {
        let experiment = format!("method = ['{method}', 'lm']\nstarts = 4\nmax_evaluations = 3000");
        let summary =
            formula_fit(&format!("{guard} * (a * x + 1 / b)"), parameters, LINE, &experiment).run("");
        assert_eq!(summary["failed"], 0, "{method}");
        assert_eq!(summary["best"]["parameters"], json!({ "a": 0.3, "b": 5.1 }), "{method}");
    }
    let sweep = formula_fit(&format!("{guard} * x"), parameters, LINE, "");
    assert_eq!(sweep.run("--set experiment={kind='sweep',design='grid',levels=7}")["failed"], 0);
}

#[test]
fn difference_steps_stay_inside_the_bounds() {
    // A rate that jumps at a condition on a state has no exact derivatives.
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'ode'\n[model.states]\n\
         y = { initial = 0, rate = 'if(a > 1.5, sqrt(-1), if(y < 1, a, a / 2))' }\n\
         [parameters]\na = { min = 0.5, max = 1.5, start = 1 }\n[data]\nfile = 'data.csv'\n\
         [experiment]\nkind = 'fit'\nmethod = 'lm'",
    );
    sandbox.write("data.csv", LINE.replace("x,", "t,"));
    let summary = sandbox.run("");
    assert_eq!((&summary["failed"], &summary["best"]["parameters"]["a"]), (&json!(0), &json!(1.5)));
}

#[test]
fn impossible_parameters_are_refused_by_name() {
    for (declaration, cause) in
        [("{ min = 0, max = 1, scale = 'log' }", "log"), ("{ min = 0, max = 1, start = 2 }", "start")]
    {
        let sandbox = formula_fit("slope * x", &format!("slope = {declaration}"), LINE, "");
        let refusal = sandbox.sinodal("run study.toml --out out").exits(2);
        let message = refusal.stderr.lines().next().unwrap();
        assert!(message.contains("slope") && message.contains(cause), "{message}");
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn a_fit_that_ends_on_a_bound_says_so_and_withholds_the_error() {
    let summary =
        formula_fit("a * x + c", "a = { min = 0, max = 1.5 }\nc = { min = -9, max = 9 }", NOISY_LINE, "")
            .run("");
    assert_eq!(summary["at_bounds"], json!(["a"]));
    assert!(warning(&summary, "at-bound").starts_with("a is on its upper bound"));
    assert!(summary["standard_errors"]["a"].is_null());
    // With the slope held, the intercept is the mean of y - 1.5x.
    assert_close(number(&summary, "best.parameters.c"), 1.25, 1e-9);
}

#[test]
fn a_product_that_alone_is_determined_is_reported() {
    let summary = formula_fit(
        "a * b * x",
        "a = { min = 0.5, max = 4, start = 1 }\nb = { min = 0.5, max = 4, start = 1.5 }",
        NOISY_LINE,
        "method = 'lm'",
    )
    .run("");
    assert_close(number(&summary, "best.parameters.a") * number(&summary, "best.parameters.b"), 1.99, 1e-9);
    assert!(warning(&summary, "not-identifiable").contains("a, b"));
    assert_eq!(summary["standard_errors"], json!({ "a": null, "b": null }));
}

#[test]
fn order_repeats_gaps_and_a_sigma_per_row_give_one_residual_per_cell() {
    // x = a t and y = a t^2 / 2, so the fit is a weighted mean, computed below.
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'ode'\n[model.states]\nx = { initial = 0, rate = 'a' }\ny = { initial = 0, rate = 'x' }\n\
         hidden = { initial = 1, rate = '-hidden' }\n[parameters]\na = { start = 1 }\n[data]\nfile = 'data.csv'\n\
         [objective]\nsigma = 'sd'\n[experiment]\nkind = 'fit'",
    );
    let rows = ["1,2.1,0.9,0.1", "2,3.8,,0.2", "2,4.3,4.1,0.4", "3,,9.2,0.3", "4,8.1,15.5,0.5"];
    let cells = [
        (1.0, 2.1, 0.1),
        (0.5, 0.9, 0.1),
        (2.0, 3.8, 0.2),
        (2.0, 4.3, 0.4),
        (2.0, 4.1, 0.4),
        (4.5, 9.2, 0.3),
        (4.0, 8.1, 0.5),
        (8.0, 15.5, 0.5),
    ];
    let sum = |term: fn(f64, f64) -> f64| {
        cells.iter().map(|&(slope, value, sd)| term(slope / sd, value / sd)).sum::<f64>()
    };
    let expected = sum(|slope, value| slope * value) / sum(|slope, _| slope * slope);

    sandbox.write("data.csv", format!("t,x,y,sd\n{}\n", rows.join("\n")));
    assert_close(number(&sandbox.run(""), "best.parameters.a"), expected, 1e-7);
    let sorted = sandbox.answer("out");
    let simulation = sandbox.table("out/simulation.csv");
    assert_eq!(simulation.iter().filter(|row| !row.text("residual").is_empty()).count(), cells.len());

    sandbox.write("data.csv", format!("t,x,y,sd\n{}\n", [3, 2, 4, 0, 1].map(|row| rows[row]).join("\n")));
    sandbox.run("");
    assert_eq!(sandbox.answer("out"), sorted);
}

fn final_value(rate: &str, solver: &str) -> f64 {
    let study = format!(
        "[model]\nkind = 'ode'\nend = 100\nsolver = '{solver}'\n[model.states]\nx = {{ initial = 0, rate = '{rate}' }}\n\
         [parameters]\ndose = {{ start = 3 }}\n[experiment]\nkind = 'simulate'\ntimes = [100]"
    );
    number(&Sandbox::with_study(&study).run(""), "outputs.x")
}

#[test]
fn switches_and_short_pulses_are_not_stepped_over() {
    for solver in ["auto", "explicit", "stiff"] {
        assert_close(final_value("if(t < 5, dose, 0)", solver), 15.0, 1e-12);
        assert_close(final_value("if(t > 50 and t < 50.0001, dose, 0)", solver), 3e-4, 1e-8);
        assert_close(final_value("dose * (abs(t - 37) < 1e-5)", solver), 6e-5, 1e-7);
        assert_close(final_value("if(t - floor(t) < 0.001, dose, 0)", solver), 0.3, 1e-8);
    }
}

#[test]
fn the_time_of_a_switch_can_be_fitted() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'ode'\n[model.states]\nx = { initial = 0, rate = 'if(t < stop, dose, 0)' }\n\
         [parameters]\ndose = { start = 1 }\nstop = { start = 2.2 }\n[data]\nfile = 'data.csv'\n[experiment]\nkind = 'fit'",
    );
    sandbox.write("data.csv", "t,x\n1,2\n2,4\n5,7\n6,7\n");
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.parameters.stop"), 3.5, 1e-7);
    assert_close(number(&summary, "best.parameters.dose"), 2.0, 1e-7);
}

/// Sweeps `values`, then those that did not fail alone, and gives the first sweep's statuses.
fn statuses_with_neighbours_unchanged(model: &str, values: &[f64]) -> Vec<String> {
    let sandbox = Sandbox::with_study(&format!(
        "[model]\nkind = 'ode'\nend = 1\n{model}\n[parameters]\na = {{ start = 0 }}\n\
         [experiment]\nkind = 'sweep'\ndesign = 'table'\nfile = 'points.csv'"
    ));
    let sweep = |values: Vec<String>| {
        sandbox.write("points.csv", format!("a\n{}\n", values.join("\n")));
        sandbox.run("--threads 1");
        sandbox.table("out/results.csv")
    };
    let all = sweep(values.iter().map(f64::to_string).collect());
    let survivors: Vec<_> = all.iter().filter(|row| row.text("status") == "ok").collect();
    let alone = sweep(survivors.iter().map(|row| row.text("a").to_owned()).collect());
    assert!(survivors.iter().map(|row| row.text("x")).eq(alone.iter().map(|row| row.text("x"))));
    all.iter().map(|row| row.text("status").to_owned()).collect()
}

#[test]
fn a_blow_up_fails_alone() {
    // x = a / (1 - a t) is infinite before t = 1 where a > 1.
    let statuses = statuses_with_neighbours_unchanged(
        "[model.states]\nx = { initial = 'a', rate = 'x^2' }",
        &[0.1, 2.0, 0.5, 1e3, 0.9],
    );
    assert_eq!(
        statuses.iter().map(|status| status == "ok").collect::<Vec<_>>(),
        [true, false, true, false, true]
    );
}

#[test]
fn hopeless_stiffness_fails_alone_within_the_step_budget() {
    let states = "[model.states]\nx = { initial = 0, rate = '-a * (x - cos(t))' }";
    let values = [1.0, 1e12, 10.0];
    let explicit = statuses_with_neighbours_unchanged(
        &format!("solver = 'explicit'\nmax_steps = 2000\n{states}"),
        &values,
    );
    assert_eq!(explicit, ["ok", "step-budget", "ok"]);
    assert_eq!(statuses_with_neighbours_unchanged(states, &values), ["ok", "ok", "ok"]);
}

#[test]
fn a_parameter_that_never_reaches_the_model_is_named() {
    let sandbox = formula_fit("a * x", "a = { start = 1 }\nstray = { start = 1 }", NOISY_LINE, "");
    let check = sandbox.sinodal("check study.toml").exits(0).stdout;
    assert!(check.lines().any(|line| line.starts_with("warning") && line.contains("stray")), "{check}");
    let summary = sandbox.run("");
    assert!(warning(&summary, "unused-parameter").contains("stray"));
    assert!(summary["standard_errors"]["stray"].is_null());
}

#[test]
fn a_zero_jacobian_is_never_convergence() {
    for formula in ["x", "x * exp(-a)", "a^2 * 0 + x", "floor(a) * x"] {
        let summary = formula_fit(formula, "a = { start = 1000.5 }", LINE, "method = 'lm'").run("");
        assert_eq!(summary["best"]["stop"], "zero-jacobian", "{formula}");
        warning(&summary, "not-converged");
    }
}

#[test]
fn a_prior_pulls_the_estimate_as_algebra_says() {
    let parameters = "a = { start = 1, prior = { mean = 3, sd = 0.5 } }";
    let summary = formula_fit("a * x", parameters, LINE, "").run("--set objective.sigma_known=true");
    // (sum xy + mean / sd^2) / (sum x^2 + 1 / sd^2)
    assert_close(number(&summary, "best.parameters.a"), 72.0 / 34.0, 1e-10);
    assert_close(number(&summary, "standard_errors.a"), 34.0_f64.sqrt().recip(), 1e-10);
}

#[test]
fn a_prediction_that_is_not_a_number_is_not_blamed_on_the_error_model() {
    for (prediction, expected) in [("sqrt(a - 2)", "a root or logarithm"), ("a - 1", "cannot give the data")]
    {
        let sandbox = Sandbox::with_study(&format!(
            "model = {{ kind = 'formula', outputs.y = '{prediction} + 0 * t' }}\nparameters.a.start = 1\n\
             data.file = 'data.csv'\nobjective.likelihood = 'poisson'\nexperiment.kind = 'simulate'"
        ));
        sandbox.write("data.csv", "t,y\n0,3\n");
        sandbox.sinodal("run study.toml").exits(1).says("`not-finite`").says(expected);
    }
}
