//! `times` in a fit, and the bands of `prediction.csv`.

use crate::derived::{CRITICAL, LINE_DATA, LINE_PARAMETERS, LINES, VARIANCE, line_error};
use crate::support::{Sandbox, assert_close, number, warning};

#[test]
fn a_line_has_the_textbook_bands_under_least_squares_and_under_a_likelihood() {
    for (model, objective) in
        LINES.into_iter().flat_map(|model| [(model, ""), (model, "[objective]\nlikelihood = 'normal'\n")])
    {
        let sandbox = Sandbox::with_study(&format!(
            "{model}{LINE_PARAMETERS}{objective}[experiment]\nkind = 'fit'\ntimes = [2, 9]"
        ));
        sandbox.write("data.csv", LINE_DATA);
        sandbox.run("");
        let rows = sandbox.table("out/prediction.csv");
        assert_eq!(rows.len(), 2);
        for row in rows {
            let (time, error) = (row.number("time"), line_error(row.number("time")));
            let [of_curve, of_new] = [error, error.hypot(VARIANCE.sqrt())].map(|error| CRITICAL * error);
            for (column, offset) in [
                ("model", 0.0),
                ("low", -of_curve),
                ("high", of_curve),
                ("new_low", -of_new),
                ("new_high", of_new),
            ] {
                assert_close(row.number(column), 1.1 + 1.96 * time + offset, 1e-5);
            }
        }
        assert!(sandbox.read("out/report.html").contains("new measurement"));
    }
}

/// British Medical Journal, 4 March 1978. The figures are SciPy's.
#[test]
fn influenza_in_a_school_has_its_reproduction_number_and_forecast() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'ode'\nstates.S = { initial = 762, rate = '-beta * S * I / 763' }\n\
         states.I = { initial = 1, rate = 'beta * S * I / 763 - gamma * I' }\nderived.R0 = 'beta / gamma'\n\
         [parameters]\nbeta = { min = 0.1, max = 5 }\ngamma = { min = 0.05, max = 2 }\n[data]\nfile = 'data.csv'\n\
         [objective]\nlikelihood = 'poisson'\n[experiment]\nkind = 'fit'\nuncertainty = 'profile'\ntimes = [15, 24]",
    );
    let in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4];
    sandbox.write(
        "data.csv",
        format!(
            "t,I\n{}",
            String::from_iter((1..).zip(in_bed).map(|(day, count)| format!("{day},{count}\n")))
        ),
    );
    let summary = sandbox.run("");
    for (path, expected) in
        [("value", 3.5484), ("intervals.profile.0", 3.3982), ("intervals.profile.1", 3.7083)]
    {
        assert_close(number(&summary, &format!("derived.R0.{path}")), expected, 2e-5);
    }
    let (susceptible, ill): (Vec<_>, Vec<_>) =
        sandbox.table("out/prediction.csv").into_iter().partition(|row| row.text("output") == "S");
    for (row, (expected, rounding)) in
        ill.iter().zip([([13.72, 11.95, 15.75], 0.005), ([0.311, 0.242, 0.401], 0.0005)])
    {
        for (column, expected) in ["model", "low", "high"].into_iter().zip(expected) {
            assert!((row.number(column) - expected).abs() <= rounding, "{row:?}");
        }
    }
    // Poisson's own 95% at a mean of 13.72 are 7 to 21.
    assert_eq!(
        [ill[0].text("new_low"), ill[0].text("new_high"), ill[1].text("new_low")],
        ["7.0", "21.0", "0.0"]
    );
    assert!(susceptible.iter().all(|row| row.text("new_low").is_empty() && row.number("low") > 0.0));
}

#[test]
fn each_condition_has_its_own_forecast_and_no_band_is_absurd() {
    let sandbox = Sandbox::with_example("dosing");
    sandbox.run("--set experiment.uncertainty=[]");
    let rows = sandbox.table("out/prediction.csv");
    assert_eq!(rows.len(), 3 * 2 * 17);
    let row = rows
        .iter()
        .find(|row| [row.text("time"), row.text("output"), row.text("condition")] == ["96.0", "conc", "2"]);
    assert_close(row.unwrap().number("model"), 0.26366131, 1e-6);
    // The gut has long been empty.
    assert!(rows.iter().filter(|row| row.text("output") == "gut").all(|row| row.number("high") < 0.01));
}

#[test]
fn a_forecast_that_cannot_be_simulated_leaves_the_fit() {
    let sandbox = Sandbox::with_study(&format!(
        "{}states.burst = {{ initial = 1, rate = 'burst^2 / 5' }}\n{LINE_PARAMETERS}[experiment]\nkind = 'fit'\ntimes = [9]",
        LINES[1]
    ));
    sandbox.write("data.csv", LINE_DATA);
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.parameters.b"), 1.96, 1e-6);
    assert!(summary["warnings"].to_string().contains("forecast-failed"));
    assert!(!sandbox.path("out/prediction.csv").exists());
}

#[test]
fn other_experiments_on_a_study_with_a_forecast_say_that_they_make_none() {
    let sandbox =
        Sandbox::with_study(&format!("{}{LINE_PARAMETERS}[experiment]\nkind = 'fit'\ntimes = [9]", LINES[1]));
    sandbox.write("data.csv", LINE_DATA);
    let simulate = "--set experiment.kind=simulate --set parameters.a=1 --set parameters.b=2";
    for flags in ["--set robustness.replicates=2", simulate] {
        assert!(warning(&sandbox.run(flags), "unused-key").contains("`experiment.times`"));
    }
}
