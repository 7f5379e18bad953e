//! Every error model and every kind of model, and what the draws predict.

use std::fs;

use serde_json::json;

use super::*;
use crate::programs;
use crate::support::assert_close;

const BOUNDED: &str = "a = { min = 0, max = 8 }";

#[test]
fn every_error_model_gives_its_posterior_and_evidence() {
    for (output, likelihood, [mean, sd, evidence]) in [
        ("a * t", "'normal'\nsigma = 1.5", [2.20000, 0.20226, -11.3363]),
        ("a * t", "'laplace'\nsigma = 1.5", [2.24271, 0.29391, -11.9756]),
        ("a * t", "'log-normal'\nsigma = 0.3", [2.25015, 0.30325, -11.5459]),
        ("a * t", "'student'\nsigma = 1\ndegrees = 3", [2.24260, 0.22279, -12.0301]),
        ("a * t", "'poisson'", [2.26667, 0.38873, -11.9135]),
        ("a * t", "'negative-binomial'\ndispersion = 4", [2.55708, 0.79104, -13.2701]),
        ("a * t", "'normal'\nsigma = '0.3 * predicted'", [2.31528, 0.31100, -11.5559]),
        ("a * t / 40", "'binomial'\ntrials = 30", [2.97379, 0.42966, -11.3458]),
    ] {
        let summary = formula(output, BOUNDED, &format!("likelihood = {likelihood}"), "").run("");
        assert_moments(&summary, "a", [mean, sd]);
        assert_evidence(&summary, evidence);
        assert_eq!(
            (&summary["warnings"], &summary["within_bands"]["fitted"]),
            (&json!([]), &json!(1.0)),
            "{likelihood}"
        );
    }
    let censored = formula("a * t", BOUNDED, KNOWN, "");
    censored.write("data.csv", "t,y\n1,<4\n2,3\n3,8\n4,7\n5,>13\n");
    let ([mean, sd, evidence], summary) = ([2.35382, 0.21611, -10.5358], censored.run(""));
    assert_moments(&summary, "a", [mean, sd]);
    assert_evidence(&summary, evidence);
}

#[test]
fn bounds_that_stand_for_none_lose_no_digits() {
    for bounds in ["min = -1e30, max = 1e30", "max = 1e300", "min = 0, max = 1e20"] {
        let summary = formula("a * t", &format!("a = {{ {bounds} }}"), KNOWN, "draws = 1000").run("");
        assert_moments(&summary, "a", SLOPE);
    }
}

#[test]
fn a_sum_of_squares_with_known_sigmas_is_the_normal_likelihood() {
    let summary = formula("a * t", BOUNDED, "sigma = 1.5\nsigma_known = true", "").run("");
    assert_moments(&summary, "a", SLOPE);
    assert_evidence(&summary, -11.3363);
}

/// The slope is then Student's t with four degrees of freedom, and the sum of squares over the variance is chi-square.
#[test]
fn a_sigma_that_is_left_open_is_sampled_too() {
    for (objective, name, unit) in
        [("", "sigma", 1.0), ("sigma = 4", "sigma_factor", 4.0), ("likelihood = 'normal'", "sigma[y]", 1.0)]
    {
        let sandbox = formula("a * t", "a = {}", objective, "");
        let summary = sandbox.run("");
        assert_near(share(&sandbox, |row| row.number("a") < 2.50664), 0.9, 0.025);
        assert_near(share(&sandbox, |row| unit * row.number(name) < 1.61914), 0.5, 0.04);
        assert!(summary["log_evidence"].is_null() && summary["warnings"] == json!([]), "{summary:#}");
    }
}

#[test]
fn an_ode_a_map_and_a_program_have_the_posterior_of_their_formula() {
    for model in [
        "kind = 'ode'\nstates.y = { initial = 0, rate = 'a' }",
        "kind = 'map'\nstates.y = { initial = 0, next = 'y + a' }",
    ] {
        assert_moments(
            &with_data(&format!("[model]\n{model}"), BOUNDED, KNOWN, "draws = 1000").run(""),
            "a",
            SLOPE,
        );
    }
    let script = r#"while read -r line; do get a; echo "{\"y\": [$a, $a, $a, $a, $a]}"; done"#;
    let rest = "[data]\nfile = 'data.csv'\n[experiment]\nkind = 'sample'\ndraws = 400\nstarts = 2\nmax_evaluations = 9000";
    let level = programs::study(
        script,
        &format!("outputs = ['y']\npersistent = true\n[parameters]\na = {{}}\n[objective]\n{KNOWN}\n{rest}"),
    );
    level.write("data.csv", DATA);
    let summary = level.run("");
    assert_moments(&summary, "a", [6.6, 1.5 / 5f64.sqrt()]);
    assert!(level.read("out/figures/model.svg").contains("new measurement"));
}

/// With so little noise, a posterior is the normal distribution that a fit's estimate and standard error give.
#[track_caller]
fn assert_is_like_its_fit(sandbox: &Sandbox, name: &str) {
    let fit = sandbox.run("--set experiment.kind='fit'");
    let figures = ["best.parameters", "standard_errors"].map(|key| number(&fit, &format!("{key}.{name}")));
    assert_moments(&sandbox.run("--set experiment.draws=400"), name, figures);
}

#[test]
fn an_aquifer_and_a_petab_problem_are_sampled() {
    let aquifer = Sandbox::with_study(
        "[model]\nkind = 'groundwater'\nmesh = { x = [0, 40], y = [0, 1], cells = [4, 1] }\nstep = 1\nstorage = 0.01\n\
         zones.all = { x = [0, 40], transmissivity = 'T' }\nboundaries.lake = { side = 'right', head = 3 }\n\
         wells.well = { at = [10, 0.5], pumping = [[0, 2]] }\npoints.y = [20, 0.5]\n\
         [parameters]\nT = { min = 1, max = 100, scale = 'log' }\n[data]\ntruth.T = 20\ntimes = [1, 2, 3]\n\
         [objective]\nlikelihood = 'normal'\nsigma = 0.01\n[experiment]\nkind = 'sample'",
    );
    assert_is_like_its_fit(&aquifer, "T");

    let petab = Sandbox::with_study(
        "[model]\nkind = 'petab'\nfile = 'problem.yaml'\n[parameters]\nlag = 0.7\nbasal = 2\nfirst = 3\ngain = 1.5\nnoise = 0.3\n\
         [experiment]\nkind = 'sweep'\ndesign = 'grid'\nlevels = 2001",
    );
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/petab")).unwrap().flatten() {
        petab.write(&entry.file_name().to_string_lossy(), fs::read(entry.path()).unwrap());
    }
    // On the scale of its prior, the posterior is what the objective gives on an even grid.
    petab.run("");
    let grid = petab.table("out/results.csv");
    let moment = |power| {
        grid.iter().map(|row| row.number("decay").powi(power) * (-row.number("objective")).exp()).sum::<f64>()
    };
    let mean = moment(1) / moment(0);
    let summary = petab.run("--set experiment.kind='sample'");
    assert_moments(&summary, "decay", [mean, (moment(2) / moment(0) - mean * mean).sqrt()]);
}

#[test]
fn whole_numbers_and_choices_get_their_probabilities() {
    let parameters = "n = { min = 1, max = 4, integer = true }\nlaw = { choices = ['line', 'curve'] }";
    let sandbox =
        formula("n * if(law == 'line', t, t^2 / 4)", parameters, "likelihood = 'normal'\nsigma = 4", "");
    let summary = sandbox.run("");
    assert_near(number(&summary, "posterior.law.shares.line"), 0.6023, 0.04);
    assert_near(share(&sandbox, |row| row.text("n") == "2" && row.text("law") == "curve"), 0.3061, 0.04);
    assert_evidence(&summary, -13.0702);
    assert!(summary["posterior"]["law"]["mean"].is_null() && summary["posterior"]["n"]["q50"] == 2.0);
}

#[test]
fn each_choice_keeps_its_share_where_its_parameters_lie_far_from_the_others() {
    // All three fit alike. The last has twice the slope, and so half the mass.
    let output = "if(law == 'p', a * t + b, if(law == 'q', (a - 20) * t + b - 30, 2 * (a + 40) * t + b))";
    let parameters =
        "a = { min = -100, max = 100 }\nb = { min = -100, max = 100 }\nlaw = { choices = ['p', 'q', 'r'] }";
    let summary = formula(output, parameters, "likelihood = 'normal'\nsigma = 0.01", "").run("");
    for (law, share) in [("p", 0.4), ("q", 0.4), ("r", 0.2)] {
        assert_near(number(&summary, &format!("posterior.law.shares.{law}")), share, 0.04);
    }
}

#[test]
fn derived_quantities_and_forecasts_come_from_the_draws() {
    let model =
        "[model]\nkind = 'ode'\nstates.y = { initial = 0, rate = 'a' }\nderived.area = 'integral(y, 0, 2)'";
    let sandbox = with_data(model, BOUNDED, KNOWN, "times = [10]");
    let summary = sandbox.run("");
    assert_moments(&summary, "area", SLOPE.map(|figure| 2.0 * figure));
    let rows = sandbox.table("out/results.csv");
    assert_eq!((rows.len(), rows[101].text("chain"), rows[101].text("draw")), (4000, "1", "1"));
    assert_close(rows[7].number("area"), 2.0 * rows[7].number("a"), 1e-9);
    let squares: f64 = [3.0, 3.0, 8.0, 7.0, 12.0]
        .iter()
        .zip(1..)
        .map(|(y, t)| (y - rows[7].number("a") * f64::from(t)).powi(2))
        .sum();
    assert_close(
        rows[7].number("log_likelihood"),
        -squares / 4.5 - 2.5 * (std::f64::consts::TAU * 2.25).ln(),
        1e-9,
    );
    assert_close(rows[7].number("log_prior"), -8f64.ln(), 1e-12);

    let (row, sd) = (&sandbox.table("out/prediction.csv")[0], 10.0 * SLOPE[1]);
    let (curve, new) = (1.96 * sd, 1.96 * sd.hypot(1.5));
    for (column, offset) in
        [("model", 0.0), ("low", -curve), ("high", curve), ("new_low", -new), ("new_high", new)]
    {
        assert_near(row.number(column), 22.0 + offset, 0.5);
    }
    let report = sandbox.read("out/report.html");
    assert!(
        ["Marginals", "Chains", "new measurement", "flat from 0 to 8"]
            .iter()
            .all(|part| report.contains(part))
    );
}

#[test]
fn a_constraint_cuts_the_posterior() {
    let sandbox = expression(
        "a = { min = 0, max = 1 }\nb = { min = 0, max = 1 }",
        "minimize = '0 * a * b'\nconstraints = 'a + b <= 1'",
    );
    let summary = sandbox.run("");
    assert_moments(&summary, "a", [1.0 / 3.0, (1f64 / 18.0).sqrt()]);
    assert_near(number(&summary, "correlations.a.b"), -0.5, 0.06);
    assert!(summary["log_evidence"].is_null() && summary["failed"] == 0);
}

#[test]
fn forty_subjects_each_get_their_own_posterior() {
    let sandbox = formula("a * t", "a = { per = 'subject' }", KNOWN, "");
    let rows = (0..40).flat_map(|subject| DATA.lines().skip(1).map(move |row| format!("{row},{subject}\n")));
    sandbox.write("data.csv", format!("t,y,subject\n{}", String::from_iter(rows)));
    let summary = sandbox.run("--set data.by='subject'");
    (0..40).for_each(|subject| assert_moments(&summary, &format!("a[{subject}]"), SLOPE));
}

#[test]
fn the_example_finds_its_truth() {
    let summary = Sandbox::with_example("posterior").run("");
    for (name, truth) in [("R0", 2.6), ("latent", 2.2), ("infectious", 3.5), ("reported", 0.6), ("k", 20.0)] {
        let [low, high] = ["q05", "q95"].map(|key| number(&summary, &format!("posterior.{name}.{key}")));
        assert!((low..high).contains(&truth), "{name}");
    }
    assert_eq!((&summary["converged"], &summary["warnings"]), (&json!(true), &json!([])));
}
