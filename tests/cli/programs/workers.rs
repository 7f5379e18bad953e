//! Which processes run a program, and what happens to it when they end.

use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use super::*;
use crate::support::{Cluster, Process, assert_close, number};

fn note_says(cluster: &Cluster, text: &str) {
    cluster.wait_for_status(text, |status| {
        status["runs"][0]["note"].as_str().is_some_and(|note| note.contains(text))
    });
}

#[test]
fn neither_the_coordinator_nor_a_worker_without_leave_runs_a_program() {
    let sandbox = study(LINE, &format!("{FIT}[data]\ntruth = {{ a = 1, b = 3 }}\ntimes = [0, 1, 2]"));
    let mut cluster = Cluster::start(&sandbox, "state", 1, "");
    let run = cluster.submit("study.toml");
    note_says(&cluster, "--allow-commands");
    cluster.restart_coordinator();
    note_says(&cluster, "--allow-commands");
    cluster.client(&format!("status {run}")).exits(0).prints("--allow-commands");
    // The one call is `submit` making the data.
    assert_eq!(lines(&sandbox, "calls").len(), 1);

    cluster.add_worker("--threads 1 --allow-commands");
    cluster.client("submit study.toml --wait --out out").exits(0);
    assert_close(number(&sandbox.json("out/summary.json"), "best.parameters.b"), 3.0, 1e-8);
    let calls = lines(&sandbox, "calls").len();
    sandbox.sinodal("report out").exits(0);
    assert_eq!(lines(&sandbox, "calls").len(), calls);
}

#[test]
fn a_program_missing_on_one_worker_is_that_workers_fault() {
    // Directly, and from inside a script.
    for (flags, cause) in [("--set model.command=['solver']", "not on PATH"), ("", "code 127")] {
        let sandbox = sweep("solver", "");
        sandbox.write_script("bin/solver", "#!/bin/sh\necho '{\"y\": 1}'\n");
        sandbox.sinodal(&format!("run study.toml --out here {flags}")).exits(1).says(cause);

        let mut cluster = Cluster::start(&sandbox, "state", 0, "");
        cluster.add_worker("--threads 1 --allow-commands");
        cluster.submit(&format!("study.toml {flags}"));
        note_says(&cluster, cause);
        let mut equipped = sandbox.command("worker --threads 1 --access state/access.json");
        let _equipped =
            Process::start(equipped.env("PATH", sandbox.path("bin")).env("SINODAL_ALLOW_COMMANDS", "true"));
        cluster.client(&format!("submit study.toml --wait --out out {flags}")).exits(0);
        assert_eq!(column(&sandbox, "status"), ["ok"; 4]);
    }
}

#[test]
fn no_process_outlives_a_cancel_or_a_killed_worker() {
    for is_cancelled in [true, false] {
        let sandbox = sweep(&format!("pwd >\"$notes/folder\"\n{HANG}"), "");
        let mut cluster = Cluster::start(&sandbox, "state", 0, "");
        cluster.add_worker("--threads 1 --allow-commands");
        let run = cluster.submit("study.toml");
        wait_until("the program has started", || lines(&sandbox, "pids").len() == 4);
        if is_cancelled {
            cluster.client(&format!("cancel {run}")).exits(0);
        } else {
            cluster.workers.clear();
        }
        wait_until_all_have_ended(&sandbox);
        let folder = lines(&sandbox, "folder").remove(0);
        wait_until("its folder is gone", || !fs::exists(&folder).unwrap());
    }
}

/// Notes its process, and answers once the file `go` exists.
const GATED: &str =
    r#"echo $$ >>"$notes/calls"; until [ -e "$notes/go" ]; do sleep 0.05; done; echo '{"y": 1}'"#;

#[test]
fn an_evaluation_outlasts_a_coordinator_that_is_told_to_stop() {
    let sandbox = sweep(GATED, "");
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    cluster.add_worker("--threads 1 --allow-commands");
    cluster.submit("study.toml");
    wait_until("the program has started", || lines(&sandbox, "calls").len() == 1);
    let coordinator = cluster.coordinator.take().unwrap();
    coordinator.signal(Signal::TERM);
    coordinator.finish().exits(0);
    cluster.restart_coordinator();
    cluster.wait_for_status("the worker is back", |status| status["workers"][0].is_object());
    sandbox.write("go", "");
    cluster.client("submit study.toml --wait --out out").exits(0);
    assert_eq!(column(&sandbox, "status"), ["ok"; 4]);
    assert_eq!(lines(&sandbox, "calls").len(), 4);
}

#[test]
fn the_time_that_a_job_is_suspended_does_not_count_towards_a_timeout() {
    let sandbox = sweep(GATED, "timeout = '3s'");
    let run = sandbox.start("run study.toml --out out --threads 1");
    wait_until("the program has started", || lines(&sandbox, "calls").len() == 1);
    let program = Pid::from_raw(lines(&sandbox, "calls")[0].parse().unwrap()).unwrap();
    run.signal(Signal::STOP);
    kill_process(program, Signal::STOP).unwrap();
    std::thread::sleep(Duration::from_millis(3200));
    run.signal(Signal::CONT);
    // Long enough for the worker to look at its clock while the program has no answer.
    std::thread::sleep(Duration::from_millis(200));
    sandbox.write("go", "");
    kill_process(program, Signal::CONT).unwrap();
    run.finish().exits(0);
    assert_eq!(column(&sandbox, "status"), ["ok"; 4]);
}

#[test]
fn a_failure_on_a_worker_reaches_the_fetched_folder() {
    let sandbox =
        sweep("read -r line; get a; [ $a = 3.0 ] && mkdir a && echo x >a/b && exit 1; echo '{\"y\": 1}'", "");
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    cluster.add_worker("--threads 1 --allow-commands");
    // The second time, it replaces what the first left.
    for _ in 0..2 {
        cluster.client("submit study.toml --wait --out out").exits(0).says("sinodal repeat");
        assert_eq!(sandbox.read(&format!("{}/folder/a/b", kept(&sandbox)[0])), "x\n");
    }
    sandbox.sinodal(&format!("repeat {}", kept(&sandbox)[0])).exits(1).says("exited with code 1");
}
