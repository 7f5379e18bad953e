//! A real worker from start to exit: waiting, threads, long tasks, large transfers, draining.

use rustix::process::Signal;

use crate::crashes::{SLOW_MODEL, slow_sweep};
use crate::support::{Cluster, Process, Sandbox, number};
use crate::unruly_workers::QUICK_SWEEP;

fn joins(worker: &Process) -> usize {
    worker.stderr().matches("joined the coordinator").count()
}

#[test]
fn a_worker_may_start_first_and_idle_through_several_leases() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 1s");
    cluster.coordinator = None;
    let mut early = cluster.start_client("worker --threads 1");
    early.wait_for_log("trying again");
    cluster.restart_coordinator();
    early.wait_for_log("joined the coordinator");
    cluster.client("worker --threads 1 --idle-exit 3s").exits(0).says("idle for too long");
    cluster.client("submit study.toml --wait").exits(0);
    assert_eq!(joins(&early), 1);
}

#[test]
fn a_worker_with_no_coordinator_leaves_when_idle_or_drained() {
    let sandbox = Sandbox::new();
    let mut cluster = Cluster::start(&sandbox, "state", 1, "");
    cluster.coordinator = None;
    let mut worker = cluster.workers.remove(0);
    worker.wait_for_log("lost the coordinator");
    worker.signal(Signal::TERM);
    worker.finish().exits(0);
    cluster.client("worker --idle-exit 200ms").exits(0).says("idle for too long");
}

#[test]
fn a_task_longer_than_the_lease_is_not_retried_and_a_cancel_stops_it() {
    let endless = "kind = 'fit'\nmethod = 'anneal'\nstarts = 1\nmax_evaluations = 100000000";
    let sandbox = Sandbox::with_study(&format!("{SLOW_MODEL}{endless}"));
    let mut cluster = Cluster::start(&sandbox, "state", 1, "--lease 1s");
    let run = cluster.submit("study.toml --placement starts");
    cluster.wait_for_status("three leases pass", |status| number(status, "runs.0.seconds") > 3.0);
    let status = cluster.status();
    assert!(number(&status, "runs.0.evaluations") > 0.0);
    assert_eq!(
        ["runs.0.retries", "runs.0.done", "workers.0.tasks_held"].map(|path| number(&status, path)),
        [0.0, 0.0, 1.0]
    );
    cluster.client(&format!("cancel {run}")).exits(0);
    sandbox.write("quick.toml", QUICK_SWEEP);
    cluster.client("submit quick.toml --wait").exits(0);
    assert_eq!(joins(&cluster.workers.remove(0)), 1);
}

#[test]
fn sigterm_drains_a_worker_with_no_retries() {
    let sandbox = Sandbox::with_study(&slow_sweep());
    let mut cluster = Cluster::start(&sandbox, "state", 1, "");
    let folder = format!("state/runs/{}", cluster.submit("study.toml --task-size 32"));
    sandbox.wait_for_more_results(&folder);
    cluster.workers[0].signal(Signal::TERM);
    cluster.workers.remove(0).finish().exits(0).says("draining");
    sandbox.assert_mid_run(&folder);
    cluster.add_worker("");
    cluster.client("submit study.toml --out out").exits(0);
    assert_eq!(sandbox.json("out/run.json")["retries"], 0);
    assert_eq!(sandbox.sittings("out"), [4096]);
}

#[test]
fn threads_follow_slurm_and_affinity() {
    let sandbox = Sandbox::new();
    let _cluster = Cluster::start(&sandbox, "state", 0, "");
    let threads = |command: &mut std::process::Command| {
        let mut worker = Process::start(command);
        worker.wait_for_log("joined the coordinator");
        assert!(worker.stderr().contains("threads=1\n"), "{}", worker.stderr());
    };
    let line = "worker --access state/access.json";
    threads(sandbox.command(line).env("SLURM_CPUS_PER_TASK", "1").env("SLURM_CPUS_ON_NODE", "128"));
    #[cfg(target_os = "linux")]
    {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let allowed = status.split_once("Cpus_allowed_list:").unwrap().1.trim_start();
        let first = allowed.split(|character: char| !character.is_ascii_digit()).next().unwrap();
        let mut confined = sandbox.program("taskset", &format!("-c {first}"));
        confined.arg(env!("CARGO_BIN_EXE_sinodal")).args(line.split(' '));
        threads(confined.env("SLURM_CPUS_ON_NODE", "128"));
    }
}

const LINE: &str = "[model]\nkind = 'formula'\noutputs = { y = 'a * t + b' }\n\
    [parameters]\na = { min = 0, max = 5 }\nb = { min = 0, max = 5 }\n\
    [experiment]\nkind = 'fit'\nmethod = 'lm'\nstarts = 1\n";

/// The bulk is in an unused column, which is cheap to read.
fn line_with_data_of(bytes: usize) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("{LINE}[data]\nfile = 'data.csv'"));
    let remark = "x".repeat(bytes / 2000);
    let rows: String = (0..2000).map(|t| format!("{t},{},{remark}\n", 2 * t + 1)).collect();
    sandbox.write("data.csv", format!("t,y,remark\n{rows}"));
    sandbox
}

#[test]
fn a_200_mb_file_arrives_whole() {
    let sandbox = line_with_data_of(200_000_000);
    let cluster = Cluster::start(&sandbox, "state", 1, "");
    let summary = cluster.client("submit study.toml --json").exits(0).stdout;
    assert!(number(&serde_json::from_str(&summary).unwrap(), "best.objective") < 1e-12);
}

#[test]
fn a_file_travels_once_for_two_runs() {
    let sandbox = line_with_data_of(3_000_000);
    let cluster = Cluster::start(&sandbox, "state", 1, "");
    for seed in [1, 2] {
        cluster.client(&format!("submit study.toml --wait --set seed={seed}")).exits(0);
    }
    assert_eq!(number(&cluster.status(), "runs.1.done"), 1.0);
    assert_eq!(cluster.workers[0].stderr().matches("data.csv").count(), 1);
}

#[test]
fn a_result_above_4_mib_arrives_whole() {
    let data = "[data]\ntruth = { a = 2, b = 1 }\ntimes = { from = 0, to = 1, count = 200000 }";
    let sandbox = Sandbox::with_study(&format!("{LINE}max_evaluations = 2\n{data}"));
    let cluster = Cluster::start(&sandbox, "state", 1, "");
    let folder = format!("state/runs/{}", cluster.submit("study.toml --placement spread"));
    cluster.client("submit study.toml --wait").exits(0);
    assert!(sandbox.stored(&folder, "SELECT max(length(result)) FROM chunks") > 4 << 20);
    sandbox.run("--placement starts");
    assert_eq!(sandbox.answer(&folder), sandbox.answer("out"));
}
