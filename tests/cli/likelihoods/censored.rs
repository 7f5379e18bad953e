//! Counts under 13 and over 55 are known only to be so.

use super::{COUNTS, Case, line};
use crate::support::{assert_close, number, warning};

const CASES: [Case; 3] = [
    Case {
        keys: "likelihood = 'normal'",
        objective: 42.2042568,
        b: [3.575849, 0.565991],
        profile: [2.5122, 5.04744],
        spread: Some(("sigmas.y", 8.581095)),
    },
    Case {
        keys: "likelihood = 'log-normal'",
        objective: 42.1169115,
        b: [3.244857, 0.547196],
        profile: [2.26914, 4.64743],
        spread: Some(("sigmas.y", 0.2988555)),
    },
    Case {
        keys: "likelihood = 'poisson'",
        objective: 44.7527859,
        b: [3.217222, 0.323499],
        profile: [2.58479, 3.89446],
        spread: None,
    },
];

fn cells(below: &str, above: &str) -> [String; 16] {
    COUNTS.map(|count| match count {
        ..13 => below.to_owned(),
        56.. => above.to_owned(),
        _ => count.to_string(),
    })
}

#[test]
fn a_censored_cell_counts_as_its_probability() {
    for case in &CASES {
        let summary = if case.keys.contains("log-normal") {
            // The first cells are censored, so the data allow any intercept down to 0, where logarithms end.
            let summary = case.assert_values(cells("<13", ">55"));
            assert!(warning(&summary, "interval-open").contains("lower end of a's"));
            summary
        } else {
            case.assert_fit(cells("<13", ">55"))
        };
        assert_eq!(summary["statistics"]["observations"], 16);
        assert_eq!(summary["statistics"]["outputs"]["y"]["observations"], 11);
        case.assert_bootstrap(cells("<13", ">55"));
    }
}

#[test]
fn a_counts_limit_may_be_included() {
    let summary = line(CASES[2].keys, cells("<= 12", ">=56")).run("");
    assert_close(number(&summary, "best.objective"), CASES[2].objective, 1e-8);
}

#[test]
fn synthetic_data_are_censored_at_the_files_limits_and_have_no_residual_there() {
    let sandbox = line(CASES[0].keys, cells("<13", ">55"));
    let exact = "--set data.times=file --set data.truth={a=0,b=5} --set data.noise={kind='normal',level=0}";
    sandbox.run(&format!("{exact} --set objective.sigma=1"));
    let rows = sandbox.table("out/simulation.csv");
    assert_eq!(rows.len(), 16);
    for row in rows {
        let value = 5.0 * row.number("t");
        let side = match value {
            ..13.0 => "below",
            ..=55.0 => "",
            _ => "above",
        };
        assert_eq!((row.number("observed"), row.text("censored")), (value.clamp(13.0, 55.0), side));
        assert_eq!(row.text("residual").is_empty(), !side.is_empty());
    }
}

#[test]
fn a_robustness_study_of_censored_data_covers_the_truth() {
    let flags = "--set data.times=file --set data.truth={a=6,b=3} --set robustness.replicates=100";
    let summary = line(CASES[2].keys, cells("<13", ">55")).run(flags);
    assert!(number(&summary, "cells.0.parameters.b.coverage") > 0.87);
    assert!(number(&summary, "cells.0.parameters.b.bias").abs() < 0.1);
}
