//! How a program's evaluations share a worker's threads.

use super::*;

#[test]
fn slow_points_after_many_quick_ones_are_spread_and_what_came_before_is_stored() {
    let script = r#"while read -r line; do
            get a
            case $a in 200[1-4].0) echo $a >>"$notes/calls"; until [ -e "$notes/go" ]; do sleep 0.05; done ;; esac
            echo "{\"y\": $a}"
        done"#;
    let sandbox = sweep(script, "persistent = true");
    sandbox.write("points.csv", (1..=2004).fold("a\n".to_owned(), |table, row| format!("{table}{row}\n")));
    let table =
        "--set parameters.a.max=2004 --set experiment.design='table' --set experiment.file='points.csv'";
    let run = sandbox.start(&format!("run study.toml --out out --threads 4 {table}"));
    wait_until("each thread has a slow point", || lines(&sandbox, "calls").len() == 4);
    wait_until("the quick ones are stored", || sandbox.stored_evaluations("out") == 2000);
    sandbox.write("go", "");
    run.finish().exits(0);
    assert_eq!(column(&sandbox, "y"), column(&sandbox, "a"));
    assert_eq!(lines(&sandbox, "calls").len(), 4);
}

#[test]
fn an_evaluation_takes_its_cores_and_is_told_how_many() {
    let script = r#"mkdir "$notes/busy-$$"; sleep 0.2
        echo "{\"y\": $(ls -d "$notes"/busy-* | wc -l), \"told\": $SINODAL_CORES$OMP_NUM_THREADS}"
        sleep 0.05; rmdir "$notes/busy-$$""#;
    for (threads, most_at_once) in [(7, 2.0), (2, 1.0)] {
        let sandbox = sweep(script, "cores = 3");
        sandbox.run(&format!("--threads {threads} --set model.outputs=['y','told']"));
        let rows = sandbox.table("out/results.csv");
        assert!(
            rows.iter().all(|row| row.number("y") <= most_at_once && row.number("told") == 33.0),
            "{rows:?}"
        );
    }
}
