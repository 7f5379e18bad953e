//! `sinodal run --slurm`, against shell scripts that stand in for Slurm's commands.

use rustix::process::Signal;

use crate::support::{Process, Sandbox};

/// Runs the batch script, which is what follows `--parsable`, once.
const START_A_WORKER: &str = r#"while [ "$1" != --parsable ]; do shift; done; shift
(cd / && exec sh "$@") >worker.log 2>&1 &
echo 41"#;
const STAY_PENDING: &str = "echo '41;north'";

fn cluster(sbatch: &str, squeue: &str) -> Sandbox {
    let sandbox = Sandbox::with_example("mexico");
    for (name, body) in [("sbatch", sbatch), ("squeue", squeue), ("scancel", "")] {
        let record = format!("echo {name} >>calls; printf '%s\\n' \"$@\" >{name}.arguments");
        sandbox.write_script(&format!("bin/{name}"), &format!("#!/bin/sh\n{record}\n{body}\n"));
    }
    sandbox
}

fn start(sandbox: &Sandbox, out: &str, sbatch_arguments: &[&str]) -> Process {
    let mut command = sandbox.command("run study.toml --slurm 3 --listen 127.0.0.1:0");
    command
        .env("PATH", format!("{}:/usr/bin:/bin", sandbox.path("bin").display()))
        .env("SINODAL_THREADS", "0");
    Process::start(command.args(["--out", out, "--"]).args(sbatch_arguments))
}

fn submissions_and_cancellations(sandbox: &Sandbox) -> Vec<String> {
    sandbox.read("calls").lines().filter(|&call| call != "squeue").map(str::to_owned).collect()
}

#[test]
fn jobs_do_the_work_and_a_finished_run_submits_none() {
    let sandbox = cluster(START_A_WORKER, "echo 41_0");
    let out = "it's 100%a \"$HOME\"";
    start(&sandbox, out, &["--comment=two words"]).finish().exits(0).says("Submitted Slurm job 41");
    sandbox.run("");
    assert_eq!(sandbox.answer(out), sandbox.answer("out"));
    let arguments = sandbox.read("sbatch.arguments");
    for expected in
        ["\n--comment=two words\n", "\n--array=0-2\n", "/it's 100%%a \"$HOME\"/slurm/worker-%A_%a.log\n"]
    {
        assert!(arguments.contains(expected), "{expected} is not in {arguments}");
    }
    start(&sandbox, out, &[]).finish().exits(0);
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "scancel"]);
}

#[test]
fn signals_cancel_the_jobs_by_name_on_their_cluster() {
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let sandbox = cluster(STAY_PENDING, "echo 41_0");
        let mut run = start(&sandbox, "out", &[]);
        run.wait_for_log("Submitted");
        run.signal(signal);
        run.finish().exits(code).says("resume with");
        let cancelled = sandbox.read("scancel.arguments");
        let name = cancelled.lines().find_map(|line| line.strip_prefix("--name=")).unwrap();
        assert!(sandbox.read("sbatch.arguments").contains(&format!("\n--job-name={name}\n")));
        assert!(cancelled.contains("--clusters=north\n"), "{cancelled}");
    }
}

#[test]
fn resuming_a_killed_run_cancels_its_jobs_first() {
    let sandbox = cluster(STAY_PENDING, "echo 41_0");
    for _ in 0..2 {
        start(&sandbox, "out", &[]).wait_for_log("Submitted");
    }
    assert_eq!(submissions_and_cancellations(&sandbox), ["sbatch", "scancel", "sbatch"]);
}

#[test]
fn a_run_whose_jobs_have_all_ended_says_so() {
    let sandbox = cluster(STAY_PENDING, "echo 'CLUSTER: north'");
    start(&sandbox, "out", &[])
        .finish()
        .exits(1)
        .says("every Slurm job has ended with work left")
        .says("resume with");
}

#[test]
fn a_failing_squeue_is_not_taken_for_an_empty_queue() {
    let sandbox = cluster(STAY_PENDING, "echo 'Socket timed out' >&2; exit 1");
    let mut run = start(&sandbox, "out", &[]);
    run.wait_for_log("Socket timed out");
    sandbox.sinodal("worker --access out/access.json --threads 1").exits(0);
    run.finish().exits(0);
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
