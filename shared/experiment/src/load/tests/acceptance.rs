//! What sound studies mean. The expected values are worked by hand.

use std::path::Path;

use sinodal_model::Simd;

use super::{Case, FORMULA, formula, ode, sweep, synthetic};
use crate::Study;
use crate::kinds::fit::Fit;

fn model_values(case: &Case) -> Vec<(Vec<f64>, f64)> {
    case.simulation().rows.into_iter().map(|row| (row.coordinates.to_vec(), row.model)).collect()
}

#[test]
fn the_examples_load_without_a_warning_and_travel_in_a_bundle() {
    for name in ["mexico", "lotka-volterra", "sir"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../examples/{name}/study.toml"));
        let (study, bundle) = Study::from_path(&path, &[], Simd::Auto).unwrap();
        assert_eq!(study.warnings, []);
        assert_eq!(Case(bundle).study().fingerprint, study.fingerprint);
    }
}

#[test]
fn pi_has_two_spellings() {
    let values = model_values(&formula().edit("a * x + b", "a * 0 * x + b * π + pi"));
    assert_eq!(values[0].1, std::f64::consts::TAU);
}

#[test]
fn parameters_keep_the_order_of_the_file() {
    let study = ode().under("parameters", "z = { start = 3 }").study();
    let names: Vec<&str> = study.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    assert_eq!(names, ["z", "P0", "beta"]);
    let (z, beta) = (study.parameters[0].variable, study.parameters[2].variable);
    assert_eq!((z.min, z.max, z.log, z.start), (f64::NEG_INFINITY, f64::INFINITY, false, Some(3.0)));
    assert_eq!((beta.min, beta.max, beta.log, beta.start), (0.01, 1.0, true, Some(0.5)));
}

#[test]
fn a_fit_has_one_start_by_auto_unless_told() {
    let study = ode().edit("method = \"lm\"", "").study();
    let &Fit { ref plan, starts, .. } = study.experiment_as().unwrap();
    assert_eq!(
        (plan.pipeline[0].name(), plan.max_evaluations, starts, study.sigma_known),
        ("auto", None, 1, false)
    );
}

/// The model gives 3 and 5 where 4 and 7 are observed.
#[test]
fn sigma_in_each_of_its_forms() {
    let with = |sigma: &str| formula().plus(&format!("[objective]\nsigma = {sigma}"));
    assert_eq!(formula().objective(), 1.0 + 4.0);
    assert_eq!(with("2").objective(), 0.25 + 1.0);
    assert_eq!(with("{ y = 0.5 }").objective(), 4.0 + 16.0);
    assert_eq!(with("'observed - 3 * b'").objective(), 1.0 + 0.25);
    assert_eq!(with("'x'").objective(), 1.0 + 1.0);
    assert_eq!(with("'half'").plus("[model.let]\nhalf = 'b / 2'").objective(), 4.0 + 16.0);
    let by_row = with("'sd'").under("data", "columns = { sd = 'std dev' }");
    assert_eq!(by_row.data("x,y,std dev\n1,4,0.5\n3,NA,NA\n2,7,4\n").objective(), 4.0 + 0.25);
}

#[test]
fn a_prior_adds_its_term() {
    assert_eq!(
        formula().edit("start = 2", "start = 2, prior = { mean = 3, sd = 0.5 }").objective(),
        5.0 + 4.0
    );
}

#[test]
fn untidy_files_mean_the_same() {
    let data = "\u{FEFF}\r\n \"x\" , y ,note,\r\n\r\n 1 , 4 ,\"a, \"\"b\"\"\r\nc\",\r\n  \r\n,,,\r\n9,nan,z,\r\n+2,\"7e0\",,";
    let study = format!(
        "\u{FEFF}{}",
        FORMULA.replace("a * x", "β * x").replace("a = {", "\"β\" = {").replace('\n', "\r\n")
    );
    let case = Case::of(&study).data(data);
    assert_eq!(case.objective(), 5.0);
    assert_eq!(case.outline("unused columns"), "`note` of data.csv");
    assert_eq!(case.set("parameters.β.start=3").objective(), 0.0);
}

#[test]
fn columns_map_outputs_predictors_and_time() {
    let renamed = formula().under("data", "columns = { y = 'response', x = 'dose (mg)' }");
    assert_eq!(renamed.data("response,dose (mg)\n4,1\n7,2\n").objective(), 5.0);
    let timed = formula().edit("a * x", "a * t");
    assert_eq!(timed.clone().data("time,y\n1,4\n2,7\n").objective(), 5.0);
    assert_eq!(timed.under("data", "time = 'day'").data("t,day,y\n0,1,4\n0,2,7\n").objective(), 5.0);
}

#[test]
fn columns_that_name_an_output_choose_what_is_measured() {
    let two = formula().under("model.outputs", "z = '2 * y'").data("x,y,z,w\n1,4,8,5\n");
    assert_eq!(two.objective(), 1.0 + 4.0);
    let chosen = two.clone().under("data", "columns = { y = 'y' }");
    assert_eq!((chosen.objective(), chosen.warnings().len()), (1.0, 0));
    let renamed = two.under("data", "columns = { y = 'w' }");
    assert_eq!(renamed.objective(), 4.0);
    assert_eq!(
        renamed.warnings(),
        ["unused-column: the column `z` is not used: `data.columns` leaves that output out"]
    );
}

/// `n` doubles from 1, and `m` is never observed.
#[test]
fn repeated_and_unsorted_times_and_gaps_give_one_residual_for_each_cell() {
    let case = synthetic()
        .edit("truth = { r = 2 }\ntimes = [1, 2, 3]", "file = 'data.csv'")
        .edit("max = 3", "start = 2")
        .under("model.states", "m = { initial = 0, next = 'n' }")
        .plus("[model.outputs]\ntotal = 'n + m'")
        .data("t,n,total\n3,9,NA\n1,,5\n3,5,12\n2,NaN,\n0,1,1\n");
    assert_eq!(case.objective(), 1.0 + 4.0 + 9.0);
    assert_eq!(case.outline("data"), "6 values of n, total in 4 rows of data.csv, with 2 gaps");
}

#[test]
fn simulate_takes_the_start_or_else_the_truth() {
    assert_eq!(model_values(&synthetic()), [(vec![1.0], 2.0), (vec![2.0], 4.0), (vec![3.0], 8.0)]);
    assert_eq!(synthetic().objective(), 0.0);
    assert_eq!(synthetic().set("parameters.r.start=1").objective(), 1.0 + 9.0 + 49.0);
}

#[test]
fn the_truth_of_a_constant_makes_the_data_but_not_the_model() {
    assert_eq!(synthetic().set("parameters.r=1").objective(), 1.0 + 9.0 + 49.0);
    assert_eq!(synthetic().set("data.truth.inflow=1").objective(), 1.0 + 9.0 + 49.0);
}

#[test]
fn a_formula_makes_synthetic_data_through_t() {
    let case = formula().edit("a * x", "a * t").edit(
        "file = \"data.csv\"",
        "truth = { a = 3 }\ntimes = { from = 1, to = 100, count = 3, scale = 'log' }",
    );
    assert_eq!(model_values(&case), [(vec![1.0], 3.0), (vec![10.0], 21.0), (vec![100.0], 201.0)]);
    assert_eq!(case.objective(), 1.0 + 100.0 + 10_000.0);
}

#[test]
fn without_data_a_simulation_takes_its_times_or_runs_to_the_end() {
    let map =
        synthetic().edit("[data]\ntruth = { r = 2 }\ntimes = [1, 2, 3]", "").edit("max = 3", "start = 2");
    assert_eq!(
        model_values(&map.clone().set("experiment.times=[4, 1, 4]")),
        [(vec![1.0], 2.0), (vec![4.0], 16.0)]
    );
    assert_eq!(
        model_values(&map.clone().set("model.end=2")),
        [(vec![0.0], 1.0), (vec![1.0], 2.0), (vec![2.0], 4.0)]
    );
    let ode = map.edit("map", "ode").edit("next", "rate").set("model.start=-1").set("model.end=0");
    let values = model_values(&ode);
    assert_eq!((values.len(), values[50].0[0], values[100].0[0]), (101, -0.5, 0.0));
    assert!((values[100].1 - 7.389_056_098_930_65).abs() < 1e-4);
}

#[test]
fn a_scalar_objective_reads_outputs_at_the_end() {
    let case = synthetic()
        .edit("[data]\ntruth = { r = 2 }\ntimes = [1, 2, 3]", "[objective]\nminimize = 'n + t + r'")
        .edit("max = 3", "start = 2");
    assert_eq!(case.set("model.end=3").objective(), 8.0 + 3.0 + 2.0);
}

#[test]
fn a_declared_name_wins_over_a_built_in_one() {
    let case = formula().edit("a * x + b", "a * x + pi * t").edit("b = 1", "pi = 0.5\nt = 2");
    assert_eq!(case.objective(), 5.0);
}

#[test]
fn lets_come_in_any_order_and_in_long_chains() {
    let chain: String = (0..3000).map(|link| format!("v{link} = 'v{} + 1'\n", link + 1)).collect();
    let case = formula().edit("x + b", "x + v0").plus(&format!("[model.let]\n{chain}v3000 = 'b - 3000'"));
    assert_eq!(case.objective(), 5.0);
}

#[test]
fn sweeps_take_levels_by_parameter_and_tables_by_heading() {
    let by_parameter = sweep().edit("levels = 3", "levels = { b = 2, a = 5 }").study();
    let points = |study: &Study, rows| study.experiment.points(study, rows);
    let [a, b] = [0, 1].map(|index| by_parameter.parameters[index].variable);
    assert_eq!(points(&by_parameter, 2..3), Some(vec![a.min + 0.25 * (a.max - a.min), b.min]));
    assert_eq!((points(&by_parameter, 9..10).is_some(), points(&by_parameter, 10..11)), (true, None));
    assert_eq!(by_parameter.evaluator.response_names(), ["f"]);

    let table = sweep()
        .edit("\"grid\"\nlevels = 3", "'table'\nfile = 'data.csv'")
        .data("b,status,a\n1,ok,3\n2,ok,4\n");
    let table = table.plus("[objective]\nmaximize = 'f'").study();
    assert_eq!(points(&table, 0..2), Some(vec![3.0, 1.0, 4.0, 2.0]));
    assert_eq!(table.evaluator.response_names(), ["objective"]);
}

#[test]
fn a_parameter_that_reaches_nothing_observed_is_a_warning() {
    let hidden = ode()
        .under("parameters", "k = { start = 1 }")
        .under("model.states", "Q = { initial = 1, rate = 'k * P' }");
    assert_eq!(
        hidden.warnings(),
        ["unused-parameter: the parameter `k` never reaches an observed output, so it has no effect"]
    );
    assert_eq!(hidden.edit("P * room", "P * room - Q").warnings(), [""; 0]);
    assert_eq!(
        ode().under("parameters", "spare = 1").warnings(),
        ["unused-parameter: the constant `spare` is in no expression, so it has no effect"]
    );
}

#[test]
fn settings_without_effect_are_warnings() {
    assert_eq!(
        ode().plus("[methods.es]\nparents = 3").warnings(),
        ["unused-key: `methods.es` is ignored: this experiment does not run `es`"]
    );
    assert_eq!(
        ode().set("objective.sigma.double=2").warnings(),
        ["unused-key: `objective.sigma.double` is ignored: `double` has no data"]
    );
    assert_eq!(
        synthetic().set("data.truth.r=4").warnings(),
        ["truth-outside-bounds: the true `r`, 4, is outside its bounds [1, 3]"]
    );
}

#[test]
fn a_stored_study_past_a_limit_of_size_opens_with_a_warning() {
    let warnings = ode().set("experiment.starts=1000001").warnings();
    assert!(warnings[0].starts_with("tolerated-mistake: this makes 1,000,001 starts"), "{warnings:?}");
}
