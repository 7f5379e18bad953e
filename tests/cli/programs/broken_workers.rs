//! Telling a machine's failures from a model's own.

use super::*;
use crate::support::{Cluster, Process};

/// Fails everywhere for `a` = 3, and for every `a` where `BROKEN` is set.
fn partly_failing(keys: &str) -> Sandbox {
    let script = format!(
        r#"read -r line; get a
        [ -z "$BROKEN" ] || {{ echo >>"$notes/broken"; echo "No module named 'flopy'" >&2; exit 1; }}
        [ $a != 3.0 ] || {{ echo $a >>"$notes/calls"; echo 'singular matrix' >&2; exit 1; }}
        {ECHO}"#
    );
    sweep(&script, keys)
}

fn broken_worker(sandbox: &Sandbox, flags: &str) -> Process {
    let mut command =
        sandbox.command(&format!("worker --threads 1 --allow-commands --access state/access.json {flags}"));
    Process::start(command.env("BROKEN", "1").env("SLURMD_NODENAME", "node13"))
}

const FORTY: &str = "--set parameters.a.max=40 --set experiment.levels=40";

#[test]
fn a_worker_that_fails_what_others_can_do_is_named_and_changes_no_byte() {
    let sandbox = partly_failing("");
    sandbox.run(FORTY);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 5m");
    let broken = broken_worker(&sandbox, "--exit-if-set-aside");
    let waiting = cluster.start_client(&format!("submit study.toml --out far {FORTY}"));
    // It has the run to itself at first.
    wait_until("it has failed every point", || lines(&sandbox, "broken").len() == 40);
    cluster.wait_for_status("the run says why it waits", |status| {
        status["runs"][0]["note"].as_str().is_some_and(|note| note.contains("flopy"))
    });
    cluster.add_worker("--threads 1 --allow-commands");
    waiting.finish().exits(0).says("worker node13:").says("flopy").says("singular matrix");
    broken.finish().exits(1).says("set aside");

    assert_eq!(sandbox.answer("far"), sandbox.answer("out"));
    assert_eq!(fs::read_dir(sandbox.path("far/failed-evaluations")).unwrap().count(), 1);
    for named in [&sandbox.json("far/run.json"), &cluster.status()["runs"][0]] {
        assert!(named["set_aside"][0]["worker"].as_str().unwrap().starts_with("node13:"), "{named}");
    }
}

#[test]
fn a_models_own_failure_is_tried_as_often_as_retries_says() {
    for (keys, tries) in [("retries = 0", 1), ("", 2), ("retries = 2", 3), ("retries = 9", 3)] {
        let sandbox = partly_failing(keys);
        let mut cluster = Cluster::start(&sandbox, "state", 0, "");
        (0..3).for_each(|_| cluster.add_worker("--threads 1 --allow-commands"));
        cluster.client(&format!("submit study.toml --out out {FORTY}")).exits(0);
        assert_eq!(lines(&sandbox, "calls").iter().filter(|a| *a == "3.0").count(), tries, "{keys}");
        assert_eq!(column(&sandbox, "status").iter().filter(|status| *status != "ok").count(), 1);
        assert_eq!(cluster.status()["runs"][0]["set_aside"], serde_json::json!([]));
    }
}

#[test]
fn a_program_that_fails_everywhere_still_ends_its_run() {
    let sandbox = sweep("echo 'no licence' >&2; exit 1", "");
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 2s");
    cluster.add_worker("--threads 1 --allow-commands");
    cluster.client("submit study.toml --out out").exits(1).says("all 4 points failed").says("no licence");
}

#[test]
fn a_fit_has_the_same_bytes_beside_a_broken_worker_in_either_placement() {
    let script = format!("[ -z \"$BROKEN\" ] || exit 1\n{LINE}");
    let sandbox = study(&script, &format!("{FIT}[data]\nfile = 'data.csv'"));
    sandbox.write("data.csv", "t,y\n0,1\n1,3\n2,4\n3,8\n");
    sandbox.run("--set experiment.starts=2");
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    let mut broken = broken_worker(&sandbox, "");
    broken.wait_for_log("joined");
    cluster.add_worker("--threads 1 --allow-commands");
    for placement in ["spread", "starts"] {
        let line =
            format!("submit study.toml --set experiment.starts=2 --placement {placement} --out {placement}");
        let run = cluster.client(&line).exits(0).stdout;
        assert_eq!(sandbox.answer(placement), sandbox.answer("out"));
        cluster.client(&format!("delete {}", run.lines().next().unwrap())).exits(0);
    }
}
