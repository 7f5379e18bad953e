//! Models that are driven by measured inputs, against integrals by hand.

use serde_json::json;

use crate::support::{Sandbox, assert_close, number, warning};

const ODE: &str = "kind = 'ode'\nstates.total = { initial = 0, rate = 'gain * rain' }";
const MAP: &str = "kind = 'map'\nstates.total = { initial = 0, next = 'total + gain * rain' }";
const RAIN: &str = "t,rain\n0,1\n2,5\n3,NA\n4,2\n";

/// A simulation without data, whose input has a file of its own.
fn gauge(model: &str, rain: &str, times: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "parameters.gain.start = 1\nexperiment = {{ kind = 'simulate', times = {times} }}\n\
         [model]\ninputs.rain.file = 'rain.csv'\n{model}"
    ));
    sandbox.write("rain.csv", rain);
    sandbox
}

#[track_caller]
fn assert_totals(sandbox: &Sandbox, expected: &[f64]) {
    let rows = sandbox.table("out/simulation.csv");
    assert_eq!(rows.len(), expected.len());
    rows.iter().zip(expected).for_each(|(row, total)| assert_close(row.number("model"), *total, 1e-9));
}

#[test]
fn an_ode_joins_the_rows_or_holds_them_with_every_solver() {
    let sandbox = gauge(ODE, RAIN, "[1, 3, 4]");
    for solver in ["auto", "explicit", "stiff"] {
        assert_eq!(sandbox.run(&format!("--set model.solver={solver}"))["warnings"], json!([]));
        assert_totals(&sandbox, &[2.0, 10.25, 13.0]);
        sandbox.run(&format!("--set model.solver={solver} --set model.inputs.rain.between=hold"));
        assert_totals(&sandbox, &[1.0, 7.0, 12.0]);
    }
}

#[test]
fn a_map_steps_with_the_row_that_it_leaves_and_fills_in_rows_only_when_told_how() {
    let sandbox = gauge(MAP, RAIN, "[1, 3, 4]");
    sandbox.sinodal("check study.toml").exits(2).says("between");
    sandbox.run("--set model.inputs.rain.between=hold");
    assert_totals(&sandbox, &[1.0, 7.0, 12.0]);
    sandbox.run("--set model.inputs.rain.between=linear");
    assert_totals(&sandbox, &[1.0, 9.0, 12.5]);
}

#[test]
fn a_formula_reads_an_input_at_each_time() {
    let sandbox = gauge("kind = 'formula'\noutputs.total = 'gain * rain'", RAIN, "[1, 3, 4]");
    sandbox.run("");
    assert_totals(&sandbox, &[3.0, 3.5, 2.0]);
}

#[test]
fn an_input_keeps_its_nearest_value_beyond_its_rows_with_a_warning() {
    let sandbox = gauge(ODE, RAIN, "[6]");
    assert!(warning(&sandbox.run(""), "input-held").contains("rain"));
    assert_totals(&sandbox, &[17.0]);
    assert_eq!(sandbox.run("--set model.inputs.rain.between=hold")["warnings"], json!([]));
    warning(&sandbox.run("--set model.inputs.rain.between=hold --set model.start=-2"), "input-held");
    assert_totals(&sandbox, &[18.0]);
}

#[test]
fn one_wet_row_among_a_hundred_thousand_is_not_stepped_over() {
    // A drizzle on every other row leaves none that the solver could pass.
    for drizzle in [0, 1] {
        let rain = |t| if t == 61_234 { 700_000 } else { drizzle * (t % 2) };
        let rows: String = (0..=100_000).map(|t| format!("{t},{}\n", rain(t))).collect();
        let sandbox = gauge(ODE, &format!("t,rain\n{rows}"), "[100000]");
        sandbox.run("");
        assert_totals(&sandbox, &[f64::from(700_000 + drizzle * 50_000)]);
    }
}

#[test]
fn an_inputs_file_is_part_of_the_study() {
    let sandbox = gauge(ODE, RAIN, "[4]");
    sandbox.run("");
    sandbox.write("rain.csv", RAIN.replace("2,5", "2,6"));
    sandbox.sinodal("run study.toml --out out").exits(2).says("--overwrite");
}

fn fit(data: &str, rain: &str, keys: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "parameters.gain.start = 1\nexperiment = {{ kind = 'fit', method = 'lm' }}\ndata.file = 'data.csv'\n\
         {keys}\n[model]\ninputs.rain.file = 'rain.csv'\n{ODE}"
    ));
    sandbox.write("data.csv", data);
    sandbox.write("rain.csv", rain);
    sandbox
}

#[test]
fn the_dates_of_a_second_file_count_from_the_same_day_as_the_data() {
    let data = "date,total\n2020-03-01,0\n2020-03-02,9\n2020-03-04,45\n";
    let rain = "Date;rain\n28.02.2020;0\n04.03.2020;5\n";
    // With the leap day, the rain is 2 + t.
    let sandbox = fit(data, rain, "");
    let summary = sandbox.run("");
    let gain = (2.5 * 9.0 + 10.5 * 45.0) / (2.5 * 2.5 + 10.5 * 10.5);
    assert_close(number(&summary, "best.parameters.gain"), gain, 1e-8);
    let summary = sandbox.run("--set data.time_unit=hours");
    assert_close(number(&summary, "best.parameters.gain"), gain / 24.0, 1e-8);
}

#[test]
fn each_condition_reads_its_own_rows_of_a_second_file_or_all_share_them() {
    let data = "site,t,total\nA,2,12\nB,2,30\n";
    let sandbox = fit(data, "site,t,rain\nB,0,5\nA,0,1\nA,2,3\nB,2,5\n", "data.by = 'site'");
    assert_close(number(&sandbox.run(""), "best.parameters.gain"), 3.0, 1e-8);
    sandbox.write("rain.csv", "t,rain\n0,1\n2,2\n");
    assert_close(number(&sandbox.run(""), "best.parameters.gain"), 7.0, 1e-8);
}

#[test]
fn rows_without_a_measurement_or_a_weight_still_supply_inputs() {
    let sandbox = Sandbox::with_study(&format!(
        "parameters.gain.start = 1\nexperiment = {{ kind = 'fit', method = 'lm' }}\n\
         objective.weights = 't != 2'\ndata = {{ file = 'data.csv', holdout = 't == 3' }}\n[model]\n{ODE}"
    ));
    sandbox.write("data.csv", "t,rain,total\n-1,0,\n1,4,\n2,0,99\n3,6,17\n4,0,22\n5,0,22\n");
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.parameters.gain"), 2.0, 1e-8);
    assert_close(number(&summary, "statistics.holdout.total.rmse"), 1.0, 1e-6);
}

#[test]
fn a_map_that_starts_between_whole_times_reads_each_row_at_its_own_step() {
    // In binary, 0.36 + 1 is just below 1.36.
    let sandbox = Sandbox::with_study(
        "experiment.kind = 'simulate'
        [model]
        kind = 'map'
        start = 0.36
        end = 3.36
        inputs.u = { file = 'u.csv', between = 'hold' }
        states.z = { initial = 0, next = 'z' }
        outputs.w = 'u'
        events = [{ at = 1.36, set.z = 'u' }]",
    );
    sandbox.write("u.csv", "t,u\n0.36,0\n1.36,10\n2.36,20\n3.36,30\n");
    assert_eq!(sandbox.run("")["outputs"]["z"], 10.0);
    let rows = sandbox.table("out/simulation.csv");
    let read = rows.iter().filter(|row| row.text("output") == "w").map(|row| row.number("model"));
    assert_eq!(Vec::from_iter(read), [0.0, 10.0, 20.0, 30.0]);
}
