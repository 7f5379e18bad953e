//! `sinodal run --slurm`, against shell scripts that stand in for Slurm's commands.

use std::process::Command;

use rustix::process::Signal;

use crate::programs::{ECHO, column, lines, sweep};
use crate::support::{Process, Sandbox, wait_until};

/// Runs the batch script, which is what follows `--parsable`, once. The job is in the queue while its file exists.
const START_A_WORKER: &str = r#"while [ "$1" != --parsable ]; do shift; done; shift
mkdir -p queue; touch queue/$$
( (cd / && exec sh "$@" --threads 1 $MORE); rm queue/$$ ) >>worker.log 2>&1 &
echo 41"#;
const LIST_THE_QUEUE: &str = "ls queue 2>/dev/null; true";
const STAY_PENDING: &str = "echo '41;north'";
const THREE_PENDING: &str = "for task in 0 1 2; do echo \"41_$task|PENDING|Resources\"; done";

fn with_slurm(sandbox: Sandbox, sbatch: &str, squeue: &str) -> Sandbox {
    for (name, body) in [("sbatch", sbatch), ("squeue", squeue), ("scancel", "")] {
        let record = format!("echo {name} >>commands; printf '%s\\n' \"$@\" >{name}.arguments");
        sandbox.write_script(&format!("bin/{name}"), &format!("#!/bin/sh\n{record}\n{body}\n"));
    }
    sandbox
}

/// With a Slurm in its `bin`, where each submission starts one worker at once.
pub(crate) fn with_stand_in(sandbox: Sandbox) -> Sandbox {
    with_slurm(sandbox, START_A_WORKER, THREE_PENDING)
}

fn cluster(sbatch: &str, squeue: &str) -> Sandbox {
    with_slurm(Sandbox::with_example("mexico"), sbatch, squeue)
}

fn command(sandbox: &Sandbox, workers: u32) -> Command {
    let mut command = sandbox.command(&format!("run study.toml --slurm {workers} --listen 127.0.0.1:0"));
    command
        .env("PATH", format!("{}:/usr/bin:/bin", sandbox.path("bin").display()))
        .env("SINODAL_THREADS", "0");
    command
}

fn start(sandbox: &Sandbox, out: &str, sbatch_arguments: &[&str]) -> Process {
    Process::start(command(sandbox, 3).args(["--out", out, "--"]).args(sbatch_arguments))
}

/// The same command, as the arguments of another program.
fn through(sandbox: &Sandbox, program: &str, arguments: &str) -> Command {
    let (inner, mut outer) = (command(sandbox, 3), sandbox.program(program, arguments));
    outer.envs(inner.get_envs().filter_map(|(name, value)| Some((name, value?))));
    outer.arg(inner.get_program()).args(inner.get_args());
    outer
}

fn start_with_one_job(sandbox: &Sandbox) -> Process {
    Process::start(command(sandbox, 1).args(["--out", "out"]))
}

fn submissions_and_cancellations(sandbox: &Sandbox) -> Vec<String> {
    lines(sandbox, "commands").into_iter().filter(|call| call != "squeue").collect()
}

#[test]
fn jobs_do_the_work_and_a_finished_run_submits_none() {
    let sandbox = cluster(&format!("env >environment\n{START_A_WORKER}"), THREE_PENDING);
    let out = "it's 100%a \"$HOME\"";
    let mut inside_a_job = command(&sandbox, 3);
    inside_a_job.envs([
        ("SLURM_CPUS_PER_TASK", "64"),
        ("SLURM_JOB_END_TIME", "1"),
        ("SLURM_CONF", "/site/slurm.conf"),
    ]);
    let run = Process::start(inside_a_job.args(["--out", out, "--", "--comment=two words"]));
    run.finish().exits(0).says("Submitted Slurm job 41");
    sandbox.run("");
    assert_eq!(sandbox.answer(out), sandbox.answer("out"));
    let arguments = sandbox.read("sbatch.arguments");
    for expected in
        ["\n--comment=two words\n", "\n--array=0-2\n", "/it's 100%%a \"$HOME\"/slurm/worker-%A_%a.log\n"]
    {
        assert!(arguments.contains(expected), "{expected} is not in {arguments}");
    }
    let inherited: Vec<_> =
        lines(&sandbox, "environment").into_iter().filter(|line| line.starts_with("SLURM_")).collect();
    assert_eq!(inherited, ["SLURM_CONF=/site/slurm.conf"]);
    start(&sandbox, out, &[]).finish().exits(0);
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "scancel"]);
}

#[test]
fn signals_cancel_the_jobs_by_name_on_their_cluster() {
    for signal in
        [Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT, Signal::USR2, Signal::XCPU, Signal::ALARM]
    {
        // The signal comes while sbatch is still at work.
        let sandbox =
            cluster(&format!("sleep 0.3; echo submitted >>commands; {STAY_PENDING}"), THREE_PENDING);
        let run = Process::start(&mut through(&sandbox, "env", "--default-signal"));
        wait_until("sbatch has begun", || !lines(&sandbox, "commands").is_empty());
        run.signal(signal);
        run.finish().exits(128 + signal.as_raw()).says("resume with");
        assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "submitted", "scancel"]);
        let cancelled = sandbox.read("scancel.arguments");
        let name = cancelled.lines().find_map(|line| line.strip_prefix("--name=")).unwrap();
        assert!(sandbox.read("sbatch.arguments").contains(&format!("\n--job-name={name}\n")));
        assert!(cancelled.contains("--clusters=north\n"), "{cancelled}");
    }
}

#[test]
fn under_nohup_a_hangup_changes_nothing_and_pending_jobs_show_why() {
    let sandbox = cluster(STAY_PENDING, THREE_PENDING);
    let mut run = Process::start(through(&sandbox, "nohup", "").args(["--out", "out"]));
    run.wait_for_log("Submitted");
    run.signal(Signal::HUP);
    run.wait_for_log("Slurm jobs: 0 running, 3 pending (Resources)");
    sandbox.sinodal("status --access out/access.json").exits(0).prints("3 pending (Resources)");
}

#[test]
fn a_resumed_run_keeps_its_running_jobs_and_submits_the_others_again() {
    let sandbox = cluster(STAY_PENDING, "echo '41_0|RUNNING|None'");
    for _ in 0..2 {
        start(&sandbox, "out", &[]).wait_for_log("Submitted");
    }
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "scancel", "sbatch"]);
    assert!(sandbox.read("scancel.arguments").contains("--state=PENDING"));
    assert!(sandbox.read("sbatch.arguments").contains("--array=0-1\n"));
}

#[test]
fn jobs_that_keep_failing_are_tried_three_times_and_then_the_run_stops_with_the_cause() {
    let sbatch =
        format!("echo 'sinodal: cannot execute binary file' >out/slurm/worker-41_0.log; {STAY_PENDING}");
    let sandbox = cluster(&sbatch, "echo 'CLUSTER: north'");
    let ending = start(&sandbox, "out", &[]).finish().exits(1);
    ending
        .says("every Slurm job has ended with work left")
        .says("cannot execute binary file")
        .says("resume with");
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "sbatch", "sbatch", "scancel"]);
}

#[test]
fn a_job_at_its_wall_time_is_replaced() {
    // Each job has time for some of the points.
    let sandbox = sweep(&format!("read -r line; get a; sleep 0.4; {ECHO}"), "cores = 2");
    let sandbox = with_slurm(sandbox, &format!("MORE=--time-limit=3s\n{START_A_WORKER}"), LIST_THE_QUEUE);
    start_with_one_job(&sandbox).finish().exits(0);
    assert_eq!(column(&sandbox, "y"), column(&sandbox, "a"));
    assert!(submissions_and_cancellations(&sandbox).len() > 2);
    assert!(sandbox.read("sbatch.arguments").contains("--cpus-per-task=2\n"));
}

#[test]
fn idle_jobs_leave_and_others_are_asked_for_when_work_returns() {
    // Another worker holds the only point, until it is killed.
    let sandbox = sweep(
        &format!(r#"read -r line; get a; [ -z "$HANG" ] || {{ echo >"$notes/hangs"; sleep 600; }}; {ECHO}"#),
        "",
    );
    let sandbox = with_slurm(
        sandbox,
        &format!("until [ -e hangs ]; do sleep 0.05; done\n{START_A_WORKER}"),
        LIST_THE_QUEUE,
    );
    let mut line = command(&sandbox, 1);
    let mut run = Process::start(
        line.args(["--out", "out", "--set", "experiment.levels=1"]).env("SINODAL_IDLE_EXIT", "100ms"),
    );
    run.wait_for_log("More workers");
    let other =
        Process::start(sandbox.command("worker --access out/access.json --allow-commands").env("HANG", "1"));
    wait_until("the job has left", || lines(&sandbox, "worker.log").concat().contains("idle for too long"));
    let looks = lines(&sandbox, "commands").len();
    wait_until("the queue was looked at twice", || lines(&sandbox, "commands").len() >= looks + 2);
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch"]);
    drop(other);
    run.finish().exits(0);
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "sbatch", "scancel"]);
}

#[test]
fn a_node_that_cannot_run_the_program_is_named_and_excluded() {
    let sandbox =
        sweep(&format!("read -r line; get a; [ $SLURMD_NODENAME = sound ] || exit 127; {ECHO}"), "");
    let choose = r#"case "$*" in *--exclude=gpu1,broken*) export SLURMD_NODENAME=sound ;; *) export SLURMD_NODENAME=broken ;; esac"#;
    let sandbox = with_slurm(sandbox, &format!("{choose}\n{START_A_WORKER}"), LIST_THE_QUEUE);
    let run = Process::start(command(&sandbox, 1).args(["--out", "out", "--", "-x", "gpu1"]));
    run.finish().exits(0).says("worker broken:");
}

#[test]
fn an_sbatch_that_timed_out_is_repeated_only_if_its_job_did_not_arrive() {
    let timeout = "echo 'Batch job submission failed: Socket timed out on send/recv operation' >&2; exit 1";
    let arrives = (format!("{START_A_WORKER}\n{timeout}"), 1);
    let is_lost = (format!("if mkdir once 2>/dev/null; then {timeout}; fi\n{START_A_WORKER}"), 2);
    for (sbatch, submissions) in [arrives, is_lost] {
        let sandbox = sweep(&format!("read -r line; get a; sleep 0.4; {ECHO}"), "");
        let sandbox = with_slurm(sandbox, &sbatch, LIST_THE_QUEUE);
        start_with_one_job(&sandbox).finish().exits(0).says("Socket timed out");
        assert_eq!(lines(&sandbox, "commands").iter().filter(|call| *call == "sbatch").count(), submissions);
    }
}

#[test]
fn more_jobs_than_an_array_may_have_go_in_several() {
    let sbatch = r#"for word; do case $word in --array=*) last=${word##*-} ;; esac; done
        [ $last -lt 1001 ] || { echo 'Invalid job array specification' >&2; exit 1; }
        echo $((last + 1)) >>sizes; echo 41"#;
    let sandbox = cluster(sbatch, "exit 1");
    Process::start(command(&sandbox, 2500).args(["--out", "out"])).wait_for_log("cannot tell");
    assert_eq!(lines(&sandbox, "sizes").iter().map(|size| size.parse::<u32>().unwrap()).sum::<u32>(), 2500);
}

#[test]
fn a_failing_squeue_is_not_taken_for_an_empty_queue() {
    let sandbox = cluster(STAY_PENDING, "echo 'Socket timed out' >&2; exit 1");
    let mut run = start(&sandbox, "out", &[]);
    run.wait_for_log("Socket timed out");
    sandbox.sinodal("worker --access out/access.json --threads 1").exits(0);
    run.finish().exits(0);
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "scancel"]);
}

#[test]
fn a_refusing_or_missing_sbatch_is_bad_usage() {
    let sandbox = cluster("echo 'invalid partition specified: gpu' >&2; exit 1", "");
    start(&sandbox, "out", &["-p", "gpu"]).finish().exits(2).says("invalid partition specified: gpu");
    let mut command = sandbox.command("run study.toml --slurm 1 --listen 127.0.0.1:0");
    Process::start(command.env("PATH", sandbox.path("nowhere"))).finish().exits(2).says("cannot run sbatch");
    sandbox.sinodal("run study.toml --slurm 0").exits(2);
    sandbox.sinodal("run study.toml -- --time=5").exits(2).says("--slurm");
}
