//! `--partial` and `--time-limit`

use super::*;
use crate::programs::{ECHO, column, lines, sweep};
use crate::support::{Cluster, number, wait_until, warning};

/// Runs the study into `out`, then leaves `part` as if it had been killed without these chunks.
fn stopped_without(keys: &str, flags: &str, missing: &str) -> Sandbox {
    let sandbox = with_experiment(keys);
    sandbox.run(&format!("--threads 1 --task-size 1 {flags}"));
    sandbox.write("part/run.db", std::fs::read(sandbox.path("out/run.db")).unwrap());
    sandbox.forget_findings("part");
    sandbox.edit_store("part", &format!("DELETE FROM chunks WHERE {missing}"));
    sandbox
}

#[test]
fn partial_rows_are_rows_of_the_finished_run_and_resuming_gives_its_bytes() {
    for (keys, flags) in [
        (SWEEP, ""),
        (SOBOL, ""),
        (MORRIS, ""),
        (FIT, "--placement starts"),
        (FITS, "--placement starts"),
        (SWEEPS, ""),
    ] {
        let sandbox = stopped_without(keys, flags, "first IN (1, 6)");
        sandbox.sinodal("report part").exits(2).says("--partial");
        sandbox.sinodal("report part --partial").exits(0).prints("The run is unfinished");
        assert_eq!(sandbox.json("part/summary.json")["partial"], true);
        assert!(sandbox.read("part/report.html").contains("The run is unfinished"));
        let missing = if keys == FITS { &["1,", "6,", "9,", "14,"][..] } else { &["1,", "6,"] };
        let is_stored = |row: &String| !missing.iter().any(|index| row.starts_with(index));
        let expected: Vec<String> =
            lines(&sandbox, "out/results.csv").into_iter().filter(is_stored).collect();
        assert_eq!(lines(&sandbox, "part/results.csv"), expected, "{keys}");

        sandbox.sinodal("run study.toml --out part").exits(0);
        assert_eq!(sandbox.answer("part"), sandbox.answer("out"));
        assert!(sandbox.json("part/summary.json").get("partial").is_none());
    }
}

#[test]
fn partial_indices_are_those_of_the_whole_samples() {
    // A sample has four points, so these are the first 20 and parts of some later ones.
    let sandbox = stopped_without(SOBOL, "", "first >= 80 AND first % 3 = 0");
    sandbox.sinodal("report part --partial").exits(0);
    let (partial, smaller) = (sandbox.json("part/summary.json"), sandbox.run("--set experiment.samples=20"));
    assert_eq!([&partial["samples"], &partial["indices"]], [&smaller["samples"], &smaller["indices"]]);
}

#[test]
fn a_fit_under_way_shows_its_best_point_so_far_and_no_error() {
    let sandbox = stopped_without(
        "kind = 'fit'\nmethod = 'ga'\nmax_evaluations = 400",
        "--placement spread",
        "rowid > 250",
    );
    sandbox.sinodal("report part --partial").exits(0).prints("so far");
    let (summary, finished) = (sandbox.json("part/summary.json"), sandbox.json("out/summary.json"));
    assert_eq!(summary["best"]["stop"], "unfinished");
    assert!(
        warning(&summary, "partial").contains("0 of 1 starts") && summary["standard_errors"]["a"].is_null()
    );
    let [a, b] = ["a", "b"].map(|name| number(&summary, &format!("best.parameters.{name}")));
    let squares =
        [(0.0, 1.1), (1.0, 1.9), (2.0, 3.2), (3.0, 3.9)].map(|(x, y): (f64, f64)| (a + b * x - y).powi(2));
    crate::support::assert_close(number(&summary, "best.objective"), squares.iter().sum(), 1e-12);
    assert!(number(&summary, "best.objective") >= number(&finished, "best.objective"));
}

#[test]
fn a_run_with_no_result_yet_has_empty_outputs_or_says_so() {
    let local = "kind = 'sensitivity'\nmethod = 'local'";
    for (keys, flags) in [(SWEEP, ""), (SOBOL, ""), (MORRIS, ""), (local, ""), (FIT, "--placement spread")] {
        let sandbox = stopped_without(keys, flags, "true");
        sandbox.sinodal("report part --partial").exits(0);
        assert_eq!(
            (
                lines(&sandbox, "part/results.csv").len(),
                number(&sandbox.json("part/summary.json"), "evaluations")
            ),
            (1, 0.0)
        );
    }
    for (keys, flags) in
        [("kind = 'simulate'", "--set parameters.a=1 --set parameters.b=1"), (FITS, "--placement spread")]
    {
        stopped_without(keys, flags, "true")
            .sinodal("report part --partial")
            .exits(2)
            .says("nothing to show yet");
    }
}

/// The third point waits until the file `go` exists.
fn stuck_at_the_third() -> Sandbox {
    sweep(
        &format!(
            r#"read -r line; get a; [ $a != 3.0 ] || until [ -e "$notes/go" ]; do sleep 0.05; done; {ECHO}"#
        ),
        "keep = 'model.sh'",
    )
}

#[test]
fn a_running_run_is_asked_for_what_it_has() {
    let sandbox = stuck_at_the_third();
    let run = sandbox.start("run study.toml --out out --threads 2");
    wait_until("three are stored", || sandbox.stored_evaluations("out") == 3);
    sandbox.sinodal("report out --partial").exits(0).prints("3 of 4 points");
    assert_eq!(column(&sandbox, "index"), ["0", "1", "3"]);
    sandbox.write("go", "");
    run.finish().exits(0);
    assert_eq!(column(&sandbox, "index").len(), 4);
}

#[test]
fn a_coordinator_gives_what_a_running_or_cancelled_run_has() {
    let sandbox = stuck_at_the_third();
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    cluster.add_worker("--threads 2 --allow-commands");
    let run = cluster.submit("study.toml");
    cluster.wait_for_status("three are stored", |status| status["runs"][0]["done"] == 3);
    cluster.client(&format!("fetch {run} --out out")).exits(2).says("--partial");
    cluster.client(&format!("fetch {run} --out out --partial")).exits(0);
    assert_eq!(column(&sandbox, "index"), ["0", "1", "3"]);
    assert!(sandbox.path("out/kept/3/model.sh").exists());
    cluster.client(&format!("cancel {run}")).exits(0);
    cluster.client(&format!("fetch {run} --out out --partial --format parquet")).exits(0);
    assert!(sandbox.path("out/results.parquet").exists());

    // The copy is a run in its own right.
    sandbox.write("go", "");
    sandbox.sinodal("run study.toml --out out").exits(0);
    assert_eq!(lines(&sandbox, "calls").len(), 4);
    cluster.client(&format!("fetch {run} --out out --partial")).exits(2).says("finished");
    assert_eq!(column(&sandbox, "index").len(), 4);
}

#[test]
fn a_time_limit_stops_the_run_with_what_it_has_and_it_resumes() {
    let sandbox = stuck_at_the_third();
    let line = "run study.toml --out out --threads 2 --time-limit";
    // The signal brings the limit forward, so that a busy machine does not matter.
    let run = sandbox.start(&format!("{line} 1h"));
    wait_until("three are stored", || sandbox.stored_evaluations("out") == 3);
    run.signal(rustix::process::Signal::USR1);
    run.finish().exits(3).says("resume with");
    std::fs::remove_file(sandbox.path("out/summary.json")).unwrap();
    sandbox.sinodal(&format!("{line} 300ms")).exits(4).says("no result came").prints("3 of 4 points");
    assert_eq!(sandbox.json("out/summary.json")["partial"], true);
    sandbox.write("go", "");
    sandbox.sinodal(&format!("{line} 1h")).exits(0);
    assert_eq!(lines(&sandbox, "calls").len(), 4);
    sandbox.sinodal(&format!("{line} soon")).exits(2).says("such as 90m");
}
