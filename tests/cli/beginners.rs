//! Studies as a beginner writes them: in any unit, with careless bounds, and with a key forgotten.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_close, number, warning};

fn with_data(study: &str, rows: impl Iterator<Item = (f64, f64)>) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("data.file = 'data.csv'\nexperiment.kind = 'fit'\n{study}"));
    sandbox.write("data.csv", rows.fold("t,y\n".to_owned(), |text, (t, y)| text + &format!("{t},{y}\n")));
    sandbox
}

fn formula(curve: &str, parameters: &str, rows: impl Iterator<Item = (f64, f64)>) -> Sandbox {
    with_data(
        &format!("model = {{ kind = 'formula', outputs.y = '{curve}' }}\n[parameters]\n{parameters}"),
        rows,
    )
}

/// With errors of 0.1 that have no mean, no trend and no serial correlation to speak of.
fn rows(count: u32, curve: impl Fn(f64) -> (f64, f64)) -> impl Iterator<Item = (f64, f64)> {
    (0..count).map(move |row| {
        let (t, y) = curve(f64::from(row));
        (t, y + if row.count_ones() % 2 == 0 { 0.1 } else { -0.1 })
    })
}

fn codes(summary: &Value) -> Vec<&str> {
    summary["warnings"].as_array().unwrap().iter().map(|each| each["code"].as_str().unwrap()).collect()
}

#[test]
fn a_picomolar_substrate_follows_its_closed_form() {
    let sandbox = Sandbox::with_study(
        "model.kind = 'ode'\nmodel.states.S = { initial = 40e-12, rate = '-1.5e-12 * S / (2e-12 + S)' }
        experiment = { kind = 'simulate', times = [10, 30, 40, 100] }",
    );
    sandbox.run("");
    let values: Vec<f64> =
        sandbox.table("out/simulation.csv").iter().map(|row| 1e12 * row.number("model")).collect();
    // By Lambert's W.
    for (found, expected) in values.iter().zip([25.87148, 1.528797, 0.0018144]) {
        assert_close(*found, expected, 1e-4);
    }
    assert!(values[3].abs() < 1e-6);
}

#[test]
fn an_epidemic_is_fitted_from_bounds_of_zero_and_one_with_any_seed() {
    let sandbox = Sandbox::with_study(
        "experiment.kind = 'fit'\nparameters = { beta = { min = 0, max = 1 }, gamma = { min = 0, max = 1 } }
        [model]\nkind = 'ode'\nstates.S = { initial = 1995, rate = '-beta*S*I' }
        states.I = { initial = 5, rate = 'beta*S*I - gamma*I' }
        [data]\ntruth = { beta = 4e-4, gamma = 0.25 }\ntimes = { from = 0, to = 40, count = 21 }\noutputs = ['I']
        noise = { kind = 'normal', level = 10 }\n[robustness]\nreplicates = 20",
    );
    let cell = &sandbox.run("")["cells"][0];
    assert_eq!([number(cell, "success_rate"), number(cell, "gross_misses")], [1.0, 0.0]);
}

#[test]
fn the_position_of_a_step_is_found_and_given_its_range() {
    let parameters = "x0 = { min = 0, max = 200 }\nlo = { min = 0, max = 10 }\nhi = { min = 0, max = 10 }";
    let summary =
        formula("if(t < x0, lo, hi)", parameters, rows(128, |t| (t, if t < 64.0 { 2.0 } else { 7.0 })))
            .run("");
    assert_close(number(&summary, "best.objective"), 1.28, 1e-9);
    assert_eq!(codes(&summary), ["level-optimum"]);
    assert!(warning(&summary, "level-optimum").contains("between 63 and 64"));
}

#[test]
fn a_search_that_stops_short_does_not_blame_the_data() {
    let curve = |t: f64| (t, 9.0 * libm::exp(-t) + 5.0 * libm::exp(-0.05 * t));
    let saddle = formula(
        "a*exp(-k*t) + b*exp(-m*t)",
        "a.start = 1\nk.start = 1\nb.start = 1\nm.start = 1",
        rows(32, curve),
    );
    let plateau =
        formula("5 * exp(-k*t)", "k.start = 1", rows(32, |row| (1e4 * row, 5.0 * libm::exp(-0.1 * row))));
    // Only a method whose rounding treats the two terms alike stays on the saddle.
    for (sandbox, method) in [(saddle, "gradient"), (plateau, "lm")] {
        let stuck = sandbox.run(&format!("--set experiment.method={method}"))["warnings"].to_string();
        assert!(stuck.contains("search") && !stuck.contains("do not determine"), "{stuck}");
        let summary = sandbox.run("");
        assert!(number(&summary, "best.objective") <= 0.32 && codes(&summary).is_empty(), "{summary}");
    }
}

#[test]
fn a_line_in_clock_time_keeps_its_errors() {
    let line = rows(32, |row| (1.75e9 + 60.0 * row, 20.0 + 0.12 * row));
    let summary = formula("a + b*t", "a.start = 1\nb.start = 1", line).run("");
    // The times have squares about their mean of 60² × 32 × (32² - 1) / 12.
    assert_close(number(&summary, "standard_errors.b"), (0.32_f64 / 30.0 / (3600.0 * 2728.0)).sqrt(), 1e-6);
    assert_eq!(summary["warnings"], json!([]));
}

#[test]
fn a_product_is_undetermined_in_any_order_and_at_a_loose_tolerance() {
    for order in [["a", "b", "c", "d", "e"], ["a", "c", "d", "e", "b"]] {
        let parameters = order.map(|name| format!("parameters.{name}.start = 1\n")).concat();
        let sandbox = Sandbox::with_study(&format!(
            "{parameters}experiment = {{ kind = 'fit', method = 'lm' }}\n[model]\nkind = 'ode'\nrtol = 1e-4
            states.x = {{ initial = 2, rate = 'a*b*x - c*x*y' }}\nstates.y = {{ initial = 1, rate = 'd*x*y - e*y' }}
            [data]\ntruth = {{ a = 1, b = 1, c = 1, d = 1, e = 1 }}\ntimes = {{ from = 0, to = 15, count = 40 }}
            noise = {{ kind = 'normal', level = 0.05 }}"
        ));
        assert!(warning(&sandbox.run(""), "not-identifiable").contains("a, b"));
    }
}

#[test]
fn a_forgotten_start_and_an_idle_end_are_named() {
    let study = "model = { kind = 'ode', states.y = { initial = 'y0', rate = 'r * y' } }
        parameters = { y0 = { min = 1, max = 100 }, r = { min = 0, max = 1 } }";
    let sandbox =
        with_data(study, [(1900.0, 10.0), (1901.0, 12.0), (1902.0, 14.4), (1903.0, 17.28)].into_iter());
    let summary = sandbox.run("");
    assert!(warning(&summary, "late-data").contains("`start = 1900`"));
    assert!(!summary["warnings"].to_string().contains("do not determine"));
    let summary = sandbox.run("--set model.start=1900 --set model.end=1950");
    assert_close(number(&summary, "best.parameters.r"), libm::log(1.2), 1e-5);
    assert_eq!(codes(&summary), ["unused-key"]);
}

#[test]
fn correlated_residuals_are_named_and_widen_the_errors_under_each_objective() {
    let sandbox = formula(
        "a + b*t",
        "a.start = 1\nb.start = 1",
        rows(200, |t| (t, 3.0 + 0.1 * t + libm::sin(t / 4.0))),
    );
    let error = |flags: &str| {
        let summary = sandbox.run(flags);
        assert!(warning(&summary, "correlated-residuals").contains("correlation 0.9"), "{flags}");
        summary["serial_correlation"]["standard_errors"]["b"]
            .as_f64()
            .map(|wider| wider / number(&summary, "standard_errors.b"))
    };
    let ratio = error("").unwrap();
    assert!(ratio > 2.0 && sandbox.read("out/report.html").contains("with correlation"));
    assert_close(error("--set objective.likelihood=normal").unwrap(), ratio, 0.02);
    assert!(error("--set objective.likelihood=laplace").is_some());
    assert_eq!(error("--set objective.score=kge"), None);
}

#[test]
fn units_from_the_file_label_the_plots() {
    let sandbox = formula("a * t", "a.start = 1", rows(0, |t| (t, t)));
    for text in ["time (min),y [mg/L]\n1,2\n2,4.1\n", "time,y\nmin,mg/L\n1,2\n2,4.1\n"] {
        sandbox.write("data.csv", text);
        sandbox.run("");
        let page = sandbox.read("out/report.html");
        assert!(page.contains("y (mg/L)") && page.contains(" (min)"), "{text}");
    }
}

#[test]
fn a_robustness_study_leads_with_gross_misses_and_charges_for_failures() {
    // The sign of `a` cannot be seen, and half of the starts fail at once.
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs.y = 'a^2 * t + 0 * sqrt(abs(a) - 2)' }\nparameters.a = { min = -4, max = 4 }
        data = { truth.a = 3, times = [1, 2, 3] }\nexperiment = { kind = 'fit', method = 'lm' }\nrobustness.replicates = 60",
    );
    let cell = &sandbox.run("")["cells"][0];
    let rows = sandbox.table("out/results.csv");
    let count =
        |is_counted: fn(&str) -> bool| rows.iter().filter(|row| is_counted(row.text("a"))).count() as f64;
    let (failed, mirrored) = (count(str::is_empty), count(|text| text.starts_with('-')));
    assert!(failed > 10.0 && mirrored > 5.0);
    assert_close(number(cell, "gross_misses"), (failed + mirrored) / 60.0, 1e-12);
    let spent: f64 = rows.iter().map(|row| row.number("evaluations")).sum();
    assert_close(number(cell, "evaluations_per_success"), spent / (60.0 - failed), 1e-12);
    assert!(number(cell, "evaluations.q05") > 1.0);
    let page = sandbox.read("out/report.html");
    assert!(page.find("factor of 2").unwrap() < page.find("The success rate").unwrap());
}

#[test]
fn a_parameter_may_share_its_name_with_an_observation_or_a_column_of_the_results() {
    let sandbox = Sandbox::with_study(
        "experiment = { kind = 'sweep', design = 'grid', levels = 2 }
        parameters = { p1 = { min = 1, max = 2 }, index = { min = 5, max = 6 } }
        [model]\nkind = 'command'\ncommand = ['cp', 'm.in', 'm.out']
        templates = { 'm.in' = 'm.tpl' }\ninstructions = { 'm.out' = 'm.ins' }",
    );
    sandbox.write("m.tpl", "ptf ~\n~index    ~\n~p1       ~\n");
    sandbox.write("m.ins", "pif ~\nl1 !p1!\nl1 !echo!\n");
    sandbox.run("");
    let row = &sandbox.table("out/results.csv")[1];
    let columns = ["index", "p1 (parameter)", "index (parameter)", "p1", "echo"];
    assert_eq!(columns.map(|column| row.number(column)), [1.0, 1.0, 6.0, 6.0, 1.0]);
}

#[test]
fn no_row_or_constant_is_misread_in_silence() {
    let run = |formula: &str, keys: &str, data: &str| {
        let sandbox = Sandbox::with_study(&format!(
            "model = {{ kind = 'formula', outputs.y = '{formula}' }}\nparameters.a.start = 1\n\
             experiment = {{ kind = 'fit', method = 'lm' }}\n[data]\nfile = 'data.csv'\n{keys}"
        ));
        sandbox.write("data.csv", data);
        sandbox.run("")
    };
    let count = |keys: &str, data: &str| number(&run("a * x", keys, data), "statistics.observations");
    assert_eq!(count("missing = 9999", "x,output,value\n1,y,3.333\n2,y,6.666\n3,y,9.999\n4,y,9999\n"), 3.0);
    assert_eq!(count("missing = -9.5", "x;output;value\n1;y;3,3\n2;y;6,7\n3;y;-9,5\n"), 2.0);
    assert_eq!(count("", "site,x,y\nA,NA,NA\nB,1,2\nC,2,4\nD,3,6\n"), 3.0);
    assert_eq!(
        number(&run("a", "columns.y = 'Na'", "Lab report\n\nsite,Na\nA,1\nB,2\n"), "statistics.observations"),
        2.0
    );
    let summary = run("a * x", "where = 'z > 1 and z < 10'", "x,y,z\n1,2,5\n2,4,5*\n3,6,6\n4,9,11\n");
    assert!(warning(&summary, "undecided-rows").contains("1 row, first on line 3"));
    let summary = run("a * pi * x", "", "x,y,PI\n1,3.1,7\n2,6.3,8\n3,9.4,9\n");
    assert!(warning(&summary, "column-hides-pi").contains("`PI`"));
}
