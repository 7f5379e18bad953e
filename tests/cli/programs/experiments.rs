//! Each experiment on a program that behaves.

use std::collections::BTreeSet;

use super::*;
use crate::support::{Cluster, assert_close, number};

/// A straight line at the times it is sent. It notes each request.
pub(crate) const LINE: &str = r#"
    while read -r line; do
        echo "$line" >>"$notes/calls"
        get a; get b; times=${line#*[}
        echo "${times%]*}" | awk -F, -v a="$a" -v b="$b" '{
            for (i = 1; i <= NF; i++) y = y (i > 1 ? "," : "") sprintf("%.17g", a + b * $i)
            print "{\"y\": [" y "]}" }'
    done"#;

pub(crate) const FIT: &str = "
    outputs = ['y']
    [parameters]
    a = { min = -5, max = 5, start = 2 }
    b = { min = -5, max = 5, start = 2 }
    [experiment]
    kind = 'fit'
    method = 'lm'
    starts = 1
";

#[test]
fn a_fit_on_two_workers_pays_for_no_point_twice_and_has_the_bytes_of_one_thread() {
    let sandbox = study(LINE, &format!("{FIT}[data]\nfile = 'data.csv'"));
    sandbox.write("data.csv", "t,y\n0,1\n1,3\n2,4\n3,8\n");
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    (0..2).for_each(|_| cluster.add_worker("--threads 1 --allow-commands"));
    cluster.client("submit study.toml --wait --out far").exits(0);

    // By hand: Sxy = 11, Sxx = 5, and the residuals' squares sum to 1.8.
    let summary = sandbox.json("far/summary.json");
    assert_close(number(&summary, "best.parameters.a"), 0.7, 1e-6);
    assert_close(number(&summary, "best.parameters.b"), 2.2, 1e-6);
    assert_close(number(&summary, "standard_errors.b"), (1.8_f64 / 2.0 / 5.0).sqrt(), 1e-6);
    let calls = lines(&sandbox, "calls");
    assert_eq!(calls.len(), calls.iter().collect::<BTreeSet<_>>().len());
    // With one start, only the columns of a Jacobian can have reached both.
    let provenance = sandbox.json("far/run.json");
    assert_eq!(provenance["placement"], "spread");
    assert!((0..2).all(|worker| number(&provenance, &format!("workers.{worker}.evaluations")) > 4.0));

    sandbox.run("--threads 1 --placement starts --set model.persistent=true");
    assert_eq!(sandbox.answer("out"), sandbox.answer("far"));
}

#[test]
fn each_evaluation_has_a_clean_folder_with_the_studys_files() {
    let script = r#"
        read -r line; get a
        [ "$(echo *)" = "inputs model.sh" ] && [ ! -x inputs/deep/k.txt ] || exit 3
        echo "{\"y\": $(cat inputs/deep/k.txt)${a%.0}}"
        echo 9 >inputs/deep/k.txt; echo >litter"#;
    let sandbox = sweep(script, "");
    sandbox.write("inputs/deep/k.txt", "7");
    let files = "--set model.files=['model.sh','inputs']";
    sandbox.run(&format!("--threads 1 {files}"));
    assert_eq!(
        sandbox.table("out/results.csv").iter().map(|row| row.number("y")).collect::<Vec<_>>(),
        [71.0, 72.0, 73.0, 74.0]
    );
    sandbox.write("inputs/deep/k.txt", "8");
    sandbox.sinodal(&format!("run study.toml --out out {files}")).exits(2).says("different study");
}

#[test]
fn seeds_repeat_and_differ_by_point_in_a_sweep_and_by_replicate() {
    let script = r#"read -r line; get seed; [ "$seed" = "$SINODAL_SEED" ] && echo "{\"y\": $seed}""#;
    let sandbox = sweep(script, "");
    let seeds = |flags: &str| {
        sandbox.run(flags);
        column(&sandbox, "y").into_iter().collect::<BTreeSet<_>>()
    };
    let first = seeds("--threads 1");
    assert_eq!(first.len(), 4);
    assert_eq!(first, seeds("--threads 3"));
    assert!(first.is_disjoint(&seeds("--set seed=1")));
    assert_eq!(seeds("--set experiment.kind='sensitivity' --set experiment.method='local'").len(), 1);
    assert_eq!(
        seeds("--set experiment.kind='simulate' --set parameters.a=1 --set robustness.replicates=3").len(),
        3
    );
}

#[test]
fn a_program_is_told_its_row_even_where_two_rows_are_alike() {
    let script =
        r#"while read -r line; do get index; echo "{\"y\": $index, \"z\": ${SINODAL_INDEX:--1}}"; done"#;
    let sandbox = sweep(script, "");
    sandbox.write("points.csv", "a\n2\n2\n3\n2\n");
    let table = "--set experiment.design='table' --set experiment.file='points.csv'";
    let morris = "--set experiment.kind='sensitivity' --set experiment.method='morris' --set experiment.trajectories=6";
    for flags in [table, morris, "--set model.persistent=true"] {
        sandbox.run(&format!("--set model.outputs=['y','z'] {flags}"));
        for row in sandbox.table("out/results.csv") {
            let variable = if flags.contains("persistent") { -1.0 } else { row.number("index") };
            assert_eq!([row.number("y"), row.number("z")], [row.number("index"), variable], "{flags}");
        }
    }
    sandbox.sinodal("check study.toml").exits(0).prints("evaluated at");
}

#[test]
fn local_sensitivities_are_the_programs_derivatives() {
    let sandbox = study(LINE, &format!("end = 3\n{FIT}"));
    let summary = sandbox.run("--set experiment.kind='sensitivity' --set experiment.method='local'");
    assert_close(number(&summary, "indices.y.a.derivative"), 1.0, 1e-9);
    assert_close(number(&summary, "indices.y.b.derivative"), 3.0, 1e-9);
}

#[test]
fn replicates_of_synthetic_data_have_the_same_bytes_in_either_placement() {
    let data =
        "[data]\ntruth = { a = 1, b = 3 }\ntimes = [0, 1, 2]\nnoise = { kind = 'normal', level = 0.001 }";
    let sandbox = study(LINE, &format!("{FIT}{data}\n[robustness]\nreplicates = 2"));
    sandbox.run("--placement starts");
    let (together, rows) = (sandbox.answer("out"), sandbox.table("out/results.csv"));
    rows.iter().for_each(|row| assert_close(row.number("b"), 3.0, 0.01));
    assert_ne!(rows[0].number("b"), rows[1].number("b"));
    sandbox.run("--placement spread");
    assert_eq!(sandbox.answer("out"), together);
}

#[test]
fn check_tries_the_program_and_shows_why_it_fails() {
    sweep("echo '{\"y\": 1}'", "").sinodal("check study.toml").exits(0).prints("evaluated at a = 2.5");
    sweep("echo no licence >&2; exit 3", "").sinodal("check study.toml").prints("code 3, saying: no licence");
}
