//! Fits over conditions, against SciPy's `least_squares`.

use serde_json::json;

use super::{DATA, FIT, FORMULA, MAP, MODELS, ODE, STUDY, study};
use crate::same_bytes::assert_same_here;
use crate::support::{assert_close, assert_estimates, number, warning};

#[test]
fn every_kind_of_model_has_the_same_estimates_and_statistics() {
    for model in MODELS {
        let summary = study(model, FIT).run("");
        assert_close(number(&summary, "best.objective"), 0.109689801349, 1e-7);
        assert_estimates(
            &summary,
            &[
                ("k", 0.38468747, 0.00780128),
                ("a[S1]", 2.99405615, 0.04948739),
                ("a[S2]", 2.00134859, 0.02142406),
                ("a[S10]", 2.17855418, 0.02609017),
            ],
        );
        assert_eq!(summary["warnings"], json!([]), "{model}");

        // The size of the errors is a fifth estimate.
        let deviance = -2.0 * 9.735644000;
        for (key, expected) in [
            ("observations", 11.0),
            ("degrees_of_freedom", 7.0),
            ("log_likelihood", 9.735644000),
            ("aic", deviance + 10.0),
            ("aicc", deviance + 10.0 + 60.0 / 5.0),
            ("bic", deviance + 5.0 * 11.0_f64.ln()),
            ("outputs.y.observations", 11.0),
            ("outputs.y.rmse", 0.099858901),
            ("outputs.y.r2", 0.998649516),
            ("outputs.y.nse", 0.998474335),
            ("outputs.y.kge", 0.987609825),
            ("holdout.y.observations", 4.0),
            ("holdout.y.rmse", 0.085725616),
            ("holdout.y.r2", 0.996930402),
            ("holdout.y.nse", 0.995484558),
            ("holdout.y.kge", 0.976764465),
        ] {
            assert_close(number(&summary, &format!("statistics.{key}")), expected, 1e-5);
        }
    }
}

#[test]
fn a_parameter_may_be_shared_by_a_group_of_conditions() {
    for model in MODELS {
        let summary = study(model, FIT).run("--set parameters.a.per=soil");
        assert_close(number(&summary, "best.objective"), 0.622052056074, 1e-7);
        assert_estimates(
            &summary,
            &[
                ("k", 0.38053895, 0.01728798),
                ("a[clay]", 2.9859903, 0.10998264),
                ("a[sand]", 2.0710915, 0.03953868),
            ],
        );
    }
}

#[test]
fn the_values_of_several_columns_are_joined_and_a_setting_needs_one_cell() {
    let sandbox = study(ODE, FIT);
    let sparse =
        (1..6).fold(DATA.to_owned(), |text, t| text.replace(&format!("clay,2,{t}"), &format!("clay,,{t}")));
    sandbox.write("data.csv", sparse);
    let summary = sandbox.run("--set data.by=['soil','site']");
    assert_close(number(&summary, "best.objective"), 0.109689801349, 1e-7);
    let rows = sandbox.table("out/simulation.csv");
    let mut conditions: Vec<_> =
        rows.iter().filter(|row| row.text("output") == "y").map(|row| row.text("condition")).collect();
    conditions.dedup();
    assert_eq!(conditions, ["clay/S1", "sand/S2", "sand/S10"]);
}

#[test]
fn names_that_look_the_same_are_one_condition() {
    let sandbox = study(FORMULA, FIT);
    sandbox.write("data.csv", DATA.replacen("S2", "Río\u{A0}Sur", 1).replace("S2", "Ri\u{301}o Sur"));
    assert_close(number(&sandbox.run(""), "best.parameters.a[Río Sur]"), 2.00134859, 1e-6);

    let only = STUDY.replace("site != 'lost'", "site == 'Río Sur'");
    sandbox.write("study.toml", format!("[model]\n{FORMULA}\n{only}{FIT}"));
    assert_eq!(sandbox.run("")["statistics"]["observations"], 3);
}

#[test]
fn the_order_of_the_lines_changes_no_byte() {
    let (header, body) = DATA.split_once('\n').unwrap();
    let lines: Vec<_> = body.lines().collect();
    let shuffled: Vec<_> = (0..lines.len()).map(|index| lines[(7 * index + 12) % lines.len()]).collect();
    for model in [FORMULA, MAP, ODE] {
        let sandbox = study(model, &format!("{FIT}\nuncertainty = 'bootstrap'\nbootstrap_samples = 40"));
        sandbox.run("");
        // A formula's rows are written in the file's order.
        let rows = || {
            let mut rows: Vec<_> = sandbox.read("out/simulation.csv").lines().map(str::to_owned).collect();
            if model == FORMULA {
                rows.sort();
            }
            rows
        };
        let expected = (sandbox.answer("out"), rows());
        sandbox.write("data.csv", format!("{header}\n{}\n", shuffled.join("\n")));
        sandbox.run("");
        assert_eq!((sandbox.answer("out"), rows()), expected, "{model}");
    }
}

#[test]
fn threads_placement_and_simd_change_no_byte() {
    for model in [FORMULA, MAP, ODE] {
        assert_same_here(&study(model, &format!("{FIT}\nstarts = 5")));
    }
}

#[test]
fn a_rule_that_matches_no_text_or_cannot_decide_is_warned_of() {
    let sandbox = study(FORMULA, FIT);
    let summary = sandbox.run("--set data.holdout=site=='S3'");
    assert!(warning(&summary, "unmatched-text").contains("S3"));

    sandbox
        .write("data.csv", "site,dose,t,u,y,spoilt\n1,1,0,0,2,0\n1,1,1,0,1,0\n1,1,2,0,0.6,0\n1,1,3,0,7,\n");
    let summary = sandbox.run("--set data.where=spoilt<1");
    warning(&summary, "undecided-rows");
    assert_eq!(summary["statistics"]["observations"], 3);
}

#[test]
fn replicate_columns_are_all_fitted_but_for_their_gaps() {
    let sandbox = study(FORMULA, FIT);
    sandbox.write("data.csv", "first,second,third\n1,2,-99.990\n.,4,8\n");
    sandbox.write(
        "study.toml",
        "model = { kind = 'formula', outputs.y = 'mean' }\nparameters.mean.start = 1\nexperiment.kind = 'fit'\n\
         [data]\nfile = 'data.csv'\nmissing = [-99.99, '.']\ncolumns.y = ['first', 2, 'third']",
    );
    let summary = sandbox.run("");
    assert_estimates(&summary, &[("mean", 3.75, (28.75_f64 / 12.0).sqrt())]);
    assert_eq!(summary["statistics"]["observations"], 4);
}
