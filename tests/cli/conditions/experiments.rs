//! Simulations, sweeps, sensitivities and robustness studies over conditions, against the closed form.

use super::{DATA, FIT, FORMULA, MAP, MODELS, ODE, PROGRAM, SITES, exact, study};
use crate::support::{Row, assert_close, number};

/// The sum of squares of the rows that are fitted, at the parameters of a row of results.
fn objective_at(point: &Row) -> f64 {
    let rows = DATA.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
    let square = |cells: Vec<&str>| {
        let a = point.number(&format!("a[{}]", cells[0]));
        let model = exact(cells[0], cells[3].parse().unwrap(), a, point.number("k"));
        (model - cells[5].parse::<f64>().unwrap()).powi(2)
    };
    rows.filter(|cells| cells[6] == "0" && cells[3] <= "3").map(square).sum()
}

/// A formula's `simulation.csv` has a column for each predictor.
fn time_column(model: &str) -> &'static str {
    if model == FORMULA { "t" } else { "time" }
}

#[test]
fn a_simulation_names_each_rows_condition_and_says_which_are_held_out() {
    for model in MODELS {
        let sandbox = study(model, "kind = 'simulate'");
        sandbox.run("");
        let table = sandbox.table("out/simulation.csv");
        let rows: Vec<_> = table
            .iter()
            .filter(|row| row.text("output") == "y" && !row.text("observed").is_empty())
            .collect();
        assert_eq!(rows.len(), 15, "{model}");
        for row in rows {
            let time = row.number(time_column(model));
            assert_close(row.number("model"), exact(row.text("condition"), time, 2.5, 0.4), 1e-8);
            assert_eq!(row.text("holdout"), (time > 3.0).to_string());
        }
    }
}

#[test]
fn a_sweep_has_the_objective_of_the_fitted_rows() {
    for model in MODELS {
        let sandbox = study(model, "kind = 'sweep'\ndesign = 'lhs'\nsamples = 11");
        sandbox.run("");
        let points = sandbox.table("out/results.csv");
        assert_eq!(points.len(), 11);
        for point in &points {
            assert_close(point.number("objective"), objective_at(point), 1e-8);
        }
    }
}

#[test]
fn a_response_is_recorded_for_each_condition_at_its_last_time_or_at_those_given() {
    let grid = "kind = 'sweep'\ndesign = 'grid'\nresponses = 'y'\nlevels = { k = 2, a = { S1 = 1, S2 = 3, S10 = 1 } }";
    for model in [MAP, ODE, PROGRAM] {
        let sandbox = study(model, grid);
        for (flags, suffix) in [("", ""), ("--set experiment.times=[1,2]", "@2")] {
            sandbox.run(flags);
            let points = sandbox.table("out/results.csv");
            assert_eq!(points.len(), 6);
            for (point, (site, _, u)) in points.iter().flat_map(|point| SITES.map(|site| (point, site))) {
                let time = if suffix.is_empty() { u.len() - 1 } else { 2 };
                let expected =
                    exact(site, time as f64, point.number(&format!("a[{site}]")), point.number("k"));
                assert_close(point.number(&format!("y[{site}]{suffix}")), expected, 1e-8);
            }
        }
    }
}

#[test]
fn a_condition_is_sensitive_to_its_own_copy_alone() {
    for model in [MAP, ODE, PROGRAM] {
        let summary = study(model, "kind = 'sensitivity'\nmethod = 'local'\nresponses = 'y'").run("");
        let derivative = |name: &str| number(&summary, &format!("indices.y[S10].{name}.derivative"));
        let by_a = 4.0 * (-1.2_f64).exp();
        assert_close(derivative("a[S10]"), by_a, 1e-6);
        assert_close(derivative("k"), -3.0 * 2.5 * by_a, 1e-6);
        assert!(derivative("a[S2]").abs() < 1e-9);
    }
}

#[test]
fn the_objective_has_its_local_sensitivities() {
    for model in MODELS {
        let summary = study(model, "kind = 'sensitivity'\nmethod = 'local'").run("");
        let term = |(time, observed): (f64, f64)| {
            2.0 * (exact("S2", time, 2.5, 0.4) - observed) * 5.0 * (-0.4 * time).exp()
        };
        let expected = [(0.0, 10.1), (1.0, 8.7), (3.0, 4.1)].map(term).iter().sum();
        assert_close(number(&summary, "indices.objective.a[S2].derivative"), expected, 1e-6);
    }
}

const ON_THE_FILES_ROWS: &str = "--set data.times=file --set data.truth={k=0.3,a={S1=3,S2=2,S10=1.5}}";

#[test]
fn synthetic_data_keep_a_files_conditions_inputs_and_weights() {
    for model in MODELS {
        let sandbox = study(model, FIT);
        let summary = sandbox.run(ON_THE_FILES_ROWS);
        assert_close(number(&summary, "best.parameters.a[S10]"), 1.5, 1e-6);
        assert_eq!(summary["statistics"]["observations"], 11);
        let table = sandbox.table("out/simulation.csv");
        let rows = table.iter().filter(|row| row.text("condition") == "S1" && row.text("output") == "y");
        assert_eq!(rows.clone().count(), 6);
        for row in rows {
            assert_close(row.number("observed"), exact("S1", row.number(time_column(model)), 3.0, 0.3), 1e-8);
        }
    }
}

#[test]
fn every_kind_of_model_meets_the_same_noise_in_a_robustness_study() {
    let noise = "{kind='normal',level=0.1}";
    for flags in
        [format!("--set robustness.noise={noise}"), format!("{ON_THE_FILES_ROWS} --set data.noise={noise}")]
    {
        let [formula, others @ ..] = MODELS.map(|model| {
            let sandbox = study(model, &format!("{FIT}\n[robustness]\nreplicates = 2\nkeep_start = true"));
            sandbox.run(&flags);
            Vec::from_iter(sandbox.table("out/results.csv").iter().map(|row| row.number("a[S2]")))
        });
        assert!(formula[0] != formula[1] && formula.iter().all(|a| (a - 2.0).abs() < 0.1), "{formula:?}");
        for (found, expected) in others.iter().flat_map(|other| other.iter().zip(&formula)) {
            assert_close(*found, *expected, 1e-5);
        }
    }
}
