//! Sweeps, against formulas that the tests compute for themselves.

use serde_json::json;

use crate::support::{Sandbox, assert_close, number, warning};

const BOWL: &str = "
[model]
kind = 'formula'
[model.outputs]
height = '(a - 1)^2 + (log10(b) - 1)^2'
[parameters]
a = { min = -1, max = 3 }
b = { min = 1, max = 1000, scale = 'log' }
[objective]
minimize = 'height'
[experiment]
kind = 'sweep'
";

#[test]
fn a_grid_has_every_level_in_index_order() {
    let sandbox = Sandbox::with_study(&format!("{BOWL}design = 'grid'\nlevels = {{ a = 5, b = 4 }}"));
    let summary = sandbox.run("");
    assert!(sandbox.read("out/results.csv").starts_with("index,a,b,objective,status\n0,-1.0,1.0,5.0,ok\n"));
    let rows = sandbox.table("out/results.csv");
    assert_eq!((rows.len(), &summary["evaluations"]), (20, &json!(20)));
    for (index, row) in rows.iter().enumerate() {
        assert_eq!((row.number("index"), row.number("a")), (index as f64, (index / 4) as f64 - 1.0));
        assert_close(row.number("b"), 10_f64.powi(index as i32 % 4), 1e-14);
    }
    assert_eq!(summary["best"]["index"], 9);
    assert!(number(&summary, "best.objective") < 1e-28);
}

#[test]
fn sampled_designs_fill_the_box_and_record_the_right_response() {
    for (design, is_stratified) in [("random", false), ("lhs", true), ("sobol", true)] {
        let sandbox = Sandbox::with_study(&format!("{BOWL}design = '{design}'\nsamples = 4096"));
        let summary = sandbox.run("");
        let rows = sandbox.table("out/results.csv");
        let mut slices = std::collections::BTreeSet::new();
        for row in &rows {
            let (a, b) = (row.number("a"), row.number("b"));
            assert!((-1.0..=3.0).contains(&a) && (1.0..=1000.0).contains(&b));
            assert!((row.number("objective") - (a - 1.0).powi(2) - (b.log10() - 1.0).powi(2)).abs() < 1e-12);
            slices.insert(((a + 1.0) * 1024.0) as u32);
        }
        assert_eq!(slices.len() == 4096, is_stratified, "{design}");
        let lowest = rows.iter().map(|row| row.number("objective")).fold(f64::INFINITY, f64::min);
        assert_eq!(number(&summary, "best.objective"), lowest);
    }
}

#[test]
fn a_table_is_swept_row_by_row() {
    let sandbox =
        Sandbox::with_study(&format!("{BOWL}design = 'table'\nfile = 'points.csv'\nresponses = ['height']"));
    sandbox.write("points.csv", "b,a\n100,3\n10,0.5\n");
    let summary = sandbox.run("");
    assert_eq!(
        sandbox.read("out/results.csv"),
        "index,a,b,height,status\n0,3.0,100.0,5.0,ok\n1,0.5,10.0,0.25,ok\n"
    );
    assert_eq!(summary["best"]["parameters"], json!({ "a": 0.5, "b": 10.0 }));
}

#[test]
fn the_best_of_a_constrained_maximum_is_feasible() {
    let study = BOWL.replace("minimize = 'height'", "maximize = '2 * a'\nconstraints = ['a <= 2']");
    let sandbox = Sandbox::with_study(&format!("{study}design = 'grid'\nlevels = {{ a = 5, b = 1 }}"));
    assert_eq!(number(&sandbox.run(""), "best.objective"), 4.0);
    let last = sandbox.table("out/results.csv").pop().unwrap();
    assert_eq!((last.number("objective"), last.text("status")), (6.0, "infeasible"));
}

#[test]
fn failed_points_keep_their_rows() {
    let sandbox = Sandbox::with_study(&format!("{BOWL}design = 'grid'\nlevels = {{ a = 5, b = 1 }}"));
    let summary = sandbox.run("--set objective.minimize=sqrt(a-0.5)");
    let statuses: Vec<_> =
        sandbox.table("out/results.csv").iter().map(|row| row.text("status").to_owned()).collect();
    assert_eq!(statuses, ["not-finite", "not-finite", "ok", "ok", "ok"]);
    assert_eq!(summary["failed"], 2);
    assert!(warning(&summary, "failed-evaluations").starts_with("2 of 5 points"));

    sandbox
        .sinodal("run study.toml --out none --set objective.minimize=sqrt(a-9)")
        .exits(1)
        .says("all 5 points failed");
}
