//! A scheduler's signals, which reach a program as well as its worker.

use rustix::process::{Pid, Signal, kill_process};

use super::*;
use crate::support::{Cluster, Process};

/// What each kind of program does on SIGTERM: as Java, as a runtime with a traceback, and as a solver that stops early.
const HANDLERS: [&str; 3] = ["exit 143", "exit 1", r#"echo "{\"y\": 0.5}"; exit 0"#];

/// Its first evaluation waits for a signal. Every later one answers at once.
fn waiting_for_a_signal(handler: &str) -> Sandbox {
    let script = format!(
        r#"read -r line; get a
        if mkdir "$notes/first" 2>/dev/null; then
            trap '{handler}' TERM; sleep 0.1; echo $$ >"$notes/pids"
            while :; do sleep 0.01; done
        fi
        {ECHO}"#
    );
    sweep(&script, "retries = 0")
}

fn signal_both(sandbox: &Sandbox, worker: &Process, program_first: bool) {
    wait_until("the program waits", || lines(sandbox, "pids").len() == 1);
    let program = Pid::from_raw(lines(sandbox, "pids")[0].parse().unwrap()).unwrap();
    if program_first {
        kill_process(program, Signal::TERM).unwrap();
        wait_until_all_have_ended(sandbox);
    }
    worker.signal(Signal::TERM);
    let _ = kill_process(program, Signal::TERM);
}

#[test]
fn nothing_is_stored_of_an_evaluation_that_was_told_to_stop() {
    for (handler, program_first) in
        HANDLERS.into_iter().flat_map(|handler| [(handler, true), (handler, false)])
    {
        let sandbox = waiting_for_a_signal(handler);
        let mut cluster = Cluster::start(&sandbox, "state", 0, "");
        cluster.add_worker("--threads 1 --allow-commands");
        cluster.submit("study.toml");
        signal_both(&sandbox, &cluster.workers[0], program_first);
        cluster.workers.remove(0).finish().exits(0);
        cluster.add_worker("--threads 1 --allow-commands");
        cluster.client("submit study.toml --out out").exits(0);
        assert_eq!(column(&sandbox, "y"), column(&sandbox, "a"), "{handler}, {program_first}");
        assert!(kept(&sandbox).is_empty());
    }
}

#[test]
fn nor_by_a_run_that_computes_in_the_job_itself() {
    let sandbox = waiting_for_a_signal(HANDLERS[2]);
    let run = sandbox.start("run study.toml --out out --threads 1");
    signal_both(&sandbox, &run, true);
    run.finish().exits(143);
    sandbox.sinodal("run study.toml --out out").exits(0);
    assert_eq!(column(&sandbox, "y"), column(&sandbox, "a"));
}

#[test]
fn nor_the_quick_answers_that_a_persistent_program_gives_afterwards() {
    let script = format!(
        r#"while read -r line; do
            get a
            if mkdir "$notes/first" 2>/dev/null; then
                trap 'told=1' TERM; sleep 0.1; echo $$ >"$notes/pids"
                until [ $told ]; do sleep 0.01; done
            fi
            if [ $told ]; then echo '{{"y": 0.5}}'; echo >>"$notes/wrong"; else {ECHO}; fi
        done"#
    );
    let sandbox = sweep(&script, "persistent = true");
    let run = sandbox.start("run study.toml --out out --threads 1");
    wait_until("the program waits", || lines(&sandbox, "pids").len() == 1);
    kill_process(Pid::from_raw(lines(&sandbox, "pids")[0].parse().unwrap()).unwrap(), Signal::TERM).unwrap();
    wait_until("it has answered all", || lines(&sandbox, "wrong").len() == 4);
    std::thread::sleep(std::time::Duration::from_millis(200));
    run.signal(Signal::TERM);
    run.finish().exits(143);
    assert_eq!(sandbox.stored_evaluations("out"), 0);
}

#[test]
fn a_worker_takes_nothing_that_would_outlast_its_time() {
    let sandbox = sweep(&format!("read -r line; get a; {ECHO}"), "");
    sandbox.run("--task-size 1");
    // As if each had taken an hour, and two were left.
    sandbox.forget_findings("out");
    sandbox.edit_store("out", "UPDATE chunks SET seconds = 3600; DELETE FROM chunks WHERE first >= 2");
    sandbox.write("calls", "");
    let mut run = sandbox.start("run study.toml --out out --threads 0 --listen 127.0.0.1:0");
    run.wait_for_log("More workers");

    let worker = "worker --access out/access.json --threads 1 --allow-commands";
    sandbox.sinodal(&format!("{worker} --time-limit 50m")).exits(0).says("too little time is left");
    let in_50_minutes = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() + 3000;
    let mut in_a_job = sandbox.command(worker);
    Process::start(in_a_job.env("SLURM_JOB_END_TIME", in_50_minutes.to_string())).finish().exits(0);
    assert!(lines(&sandbox, "calls").is_empty());
    sandbox.sinodal(&format!("{worker} --time-limit 70m")).exits(0);
    run.finish().exits(0);
    assert_eq!(lines(&sandbox, "calls").len(), 2);
}
