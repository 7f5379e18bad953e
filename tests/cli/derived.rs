//! `[model.derived]`, in every kind of model and experiment.

use crate::support::{Sandbox, assert_close, number, warning};

const DOSING: &str = "[model]\nkind = 'ode'\nend = 120\nstates.gut = { initial = 0, rate = '-ka * gut' }\n\
    states.conc = { initial = 0, rate = 'ka * gut * ke / CL - ke * conc' }\n\
    events = [{ at = { every = 12, count = 10 }, set = { gut = 'gut + dose' } }]\n\
    derived = { Cmax = 'peak(conc)', AUC = 'integral(conc, 108, 120)' }\n";
const RANGES: &str = "[parameters]\ndose = 4.5\nka = { min = 0.6, max = 6, scale = 'log', start = 1.5 }\n\
    ke = { min = 0.05, max = 0.12, scale = 'log', start = 0.085 }\nCL = { min = 0.02, max = 0.06, scale = 'log', start = 0.04 }\n";

/// The figures are those of the sum of ten Bateman curves.
#[test]
fn ten_doses_have_their_peak_exposure_and_sensitivities() {
    let sandbox = Sandbox::with_study(&format!("{DOSING}{RANGES}[experiment]\nkind = 'simulate'"));
    let summary = sandbox.run("");
    assert_close(number(&summary, "derived.Cmax.value"), 12.928763, 1e-7);
    assert_close(number(&summary, "derived.AUC.value"), 112.495567, 1e-7);

    let experiment = "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 1024\nresponses = ['Cmax']";
    sandbox.write("study.toml", format!("{DOSING}{RANGES}[experiment]\n{experiment}"));
    let summary = sandbox.run("");
    for (parameter, expected) in [("ka", 0.032), ("ke", 0.059), ("CL", 0.920)] {
        let total = number(&summary, &format!("indices.Cmax.{parameter}.total"));
        assert!((total - expected).abs() < 0.005, "{parameter} has {total}");
    }
}

#[test]
fn the_greatest_exposure_under_a_limit_on_the_peak_is_at_that_limit() {
    let study = format!(
        "{DOSING}[parameters]\nka = 1.5\nke = 0.085\nCL = 0.04\ndose = {{ min = 1, max = 20 }}\n\
         [objective]\nmaximize = 'AUC'\nconstraints = ['Cmax <= 20']\n[experiment]\nkind = 'fit'"
    );
    let summary = Sandbox::with_study(&study).run("");
    assert_close(number(&summary, "best.parameters.dose"), 4.5 * 20.0 / 12.928763, 1e-5);
    assert_close(number(&summary, "best.objective"), 112.495567 * 20.0 / 12.928763, 1e-5);
}

#[test]
fn each_summary_of_a_sine_and_of_a_map_is_right() {
    let pi = std::f64::consts::PI;
    let ode = "kind = 'ode'\nend = 6\nrtol = 1e-10\nstates = { y = { initial = 0, rate = 'v' }, v = { initial = 1, rate = '-y' } }";
    let map = "kind = 'map'\nend = 6\nstates.y = { initial = 0, next = 'y + 5 - 2 * t' }";
    // The map goes 0, 5, 8, 9, 8, 5, 0.
    for (formula, expected) in [
        ("peak(y)", [1.0, 9.0]),
        ("peak_time(y)", [pi / 2.0, 3.0]),
        ("lowest(y, 1, 5)", [-1.0, 5.0]),
        ("integral(y, 0, 2)", [1.0 - 2.0_f64.cos(), 5.0]),
        ("value_at(y, 2)", [2.0_f64.sin(), 8.0]),
        ("first_time(y > 0.5)", [pi / 6.0, 1.0]),
        ("min(first_time(y > 10), 7) + y", [7.0 + 6.0_f64.sin(), 7.0]),
    ] {
        for (model, expected) in [ode, map].into_iter().zip(expected) {
            let study =
                format!("[model]\n{model}\nderived.it = '{formula}'\n[experiment]\nkind = 'simulate'");
            assert_close(number(&Sandbox::with_study(&study).run(""), "derived.it.value"), expected, 1e-7);
        }
    }
}

/// Its least squares are y = 1.1 + 1.96 t, with s^2 = 0.092 / 3.
pub(crate) const LINE_DATA: &str = "t,y\n0,1.1\n1,2.9\n2,5.2\n3,7.1\n4,8.8\n";
pub(crate) const LINE_PARAMETERS: &str =
    "[parameters]\na = { min = -5, max = 5 }\nb = { min = 0, max = 5 }\n[data]\nfile = 'data.csv'\n";
pub(crate) const LINES: [&str; 3] = [
    "[model]\nkind = 'formula'\noutputs.y = 'a + b * t'\n",
    "[model]\nkind = 'ode'\nstates.y = { initial = 'a', rate = 'b' }\n",
    "[model]\nkind = 'map'\nstates.y = { initial = 'a', next = 'y + b' }\n",
];
pub(crate) const VARIANCE: f64 = 0.092 / 3.0;
/// Student's, for three degrees of freedom.
pub(crate) const CRITICAL: f64 = 3.182446305284263;

/// The textbook's standard error of the line at a time.
pub(crate) fn line_error(time: f64) -> f64 {
    (VARIANCE * (0.2 + (time - 2.0).powi(2) / 10.0)).sqrt()
}

fn line(model: &str, rest: &str) -> Sandbox {
    let sandbox =
        Sandbox::with_study(&format!("{model}derived.later = 'a + 6 * b'\n{LINE_PARAMETERS}{rest}"));
    sandbox.write("data.csv", LINE_DATA);
    sandbox
}

const PROGRAM: &str =
    "[model]\nkind = 'command'\ncommand = ['sh', 'model.sh']\nfiles = ['model.sh']\noutputs = ['y']\n";
const SCRIPT: &str = r#"read -r line
get() { rest=${line#*\"$1\":}; echo "${rest%%[,\}]*}"; }
awk -v a="$(get a)" -v b="$(get b)" 'BEGIN { printf "{\"y\": [%.17g, %.17g, %.17g, %.17g, %.17g]}\n", a, a + b, a + 2 * b, a + 3 * b, a + 4 * b }'
"#;

#[test]
fn a_point_on_a_line_has_the_textbook_error_and_interval_in_every_kind_of_model() {
    for model in LINES.into_iter().chain([PROGRAM]) {
        let sandbox =
            line(model, "[experiment]\nkind = 'fit'\nmethod = 'lm'\nstarts = 1\nuncertainty = 'profile'");
        sandbox.write("model.sh", SCRIPT);
        let summary = sandbox.run("");
        assert_close(number(&summary, "derived.later.value"), 12.86, 1e-6);
        assert_close(number(&summary, "derived.later.standard_error"), line_error(6.0), 1e-5);
        assert!(sandbox.read("out/table.md").contains("| later | 12.86"));
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            let end = number(&summary, &format!("derived.later.intervals.profile.{side}"));
            assert_close(end, 12.86 + sign * CRITICAL * line_error(6.0), 1e-4);
        }
    }
}

#[test]
fn a_bootstrap_interval_is_that_of_the_refits_own_values() {
    let sandbox =
        line(LINES[0], "[experiment]\nkind = 'fit'\nuncertainty = 'bootstrap'\nbootstrap_samples = 200");
    let summary = sandbox.run("");
    let rows = sandbox.table("out/bootstrap.csv");
    rows.iter()
        .for_each(|row| assert_close(row.number("later"), row.number("a") + 6.0 * row.number("b"), 1e-12));
    let [low, high] =
        [0, 1].map(|side| number(&summary, &format!("derived.later.intervals.bootstrap.{side}")));
    let inside = rows.iter().filter(|row| (low..=high).contains(&row.number("later"))).count();
    assert!((188..200).contains(&inside), "{inside} of 200 are in [{low}, {high}]");
}

#[test]
fn what_the_data_fix_has_an_error_though_its_parameters_have_none() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\noutputs.y = 'a + b * c * t'\nderived = { slope = 'b * c', ratio = 'b / c' }\n\
         [parameters]\na = { start = 1 }\nb = { start = 1 }\nc = { start = 1 }\n[data]\nfile = 'data.csv'\n[experiment]\nkind = 'fit'",
    );
    sandbox.write("data.csv", LINE_DATA);
    let summary = sandbox.run("");
    assert_close(number(&summary, "derived.slope.standard_error"), (VARIANCE / 10.0).sqrt(), 1e-4);
    assert!(summary["derived"]["ratio"]["standard_error"].is_null());
    assert!(warning(&summary, "derived-withheld").contains("ratio"));
}

#[test]
fn replicates_report_a_derived_quantity_and_may_be_judged_by_it() {
    let sandbox = Sandbox::with_study(&format!(
        "{}derived.later = 'a + 6 * b'\n[parameters]\na = {{ min = -5, max = 5 }}\nb = {{ min = 0, max = 5 }}\n\
         [data]\ntruth = {{ a = 1, b = 2 }}\ntimes = [0, 1, 2, 3, 4]\nnoise = {{ kind = 'normal', level = 0.1 }}\n\
         [experiment]\nkind = 'fit'\nmethod = 'lm'\nstarts = 1\n[robustness]\nreplicates = 40\nsuccess = 'later > 13'",
        LINES[1]
    ));
    sandbox.run("");
    for row in sandbox.table("out/results.csv") {
        assert_close(row.number("later"), row.number("a") + 6.0 * row.number("b"), 1e-9);
        assert_eq!(row.text("success") == "true", row.number("later") > 13.0, "{row:?}");
    }
}

#[test]
fn a_faulty_derived_quantity_is_refused_with_its_mend() {
    for (model, formula, expected) in [
        (LINES[0], "peak(y)", "only an ODE or a map"),
        (PROGRAM, "peak(y)", "only an ODE or a map"),
        (LINES[1], "peak(integral(y))", "inside"),
        (LINES[1], "value_at(y, y)", "cannot read a state"),
        (LINES[1], "integral(y, 3, 1)", "earlier time first"),
        (LINES[1], "peek(y)", "`peak`"),
    ] {
        let sandbox = line(&format!("{model}derived.it = '{formula}'\n"), "[experiment]\nkind = 'fit'");
        sandbox.write("model.sh", SCRIPT);
        sandbox.sinodal("check study.toml").exits(2).says(expected);
    }
    line(&format!("{}outputs.top = 'peak(y)'\n", LINES[1]), "[experiment]\nkind = 'fit'")
        .sinodal("check study.toml")
        .exits(2)
        .says("[model.derived]");
}

#[test]
fn a_condition_that_is_never_met_fails_its_point_and_is_named_as_a_cause() {
    let sandbox = Sandbox::with_study(&format!(
        "{}end = 1\nderived.wait = 'first_time(y > 1)'\n[parameters]\na = 0\nb = {{ min = 0.5, max = 4 }}\n\
         [experiment]\nkind = 'sweep'\ndesign = 'grid'\nlevels = 2",
        LINES[1]
    ));
    assert!(warning(&sandbox.run(""), "failed-evaluations").contains("`first_time` is infinite"));
    assert_close(sandbox.table("out/results.csv")[1].number("wait"), 0.25, 1e-12);
}

#[test]
fn what_follows_from_a_whole_number_alone_is_not_called_exact() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs.y = 'a * x + n', derived.twice = '2 * n' }
        parameters = { a = { min = 0, max = 5 }, n = { min = 0, max = 9, integer = true } }
        data.file = 'data.csv'
        experiment = { kind = 'fit', uncertainty = ['profile', 'bootstrap'], bootstrap_samples = 40 }",
    );
    sandbox.write("data.csv", "x,y\n1,8\n2,5\n3,9.5\n4,7\n5,11\n");
    let twice = &sandbox.run("")["derived"]["twice"];
    assert!(twice["value"].is_f64() && twice["standard_error"].is_null(), "{twice}");
    for method in ["wald", "profile", "bootstrap"] {
        assert_eq!(twice["intervals"][method], serde_json::json!([null, null]), "{method}");
    }
}
