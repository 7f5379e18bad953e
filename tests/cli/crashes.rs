//! Processes killed and frozen in mid-run change no byte of the answer, and no stored work is done twice.

use rustix::process::Signal;

use crate::support::{Cluster, Sandbox, number};

/// Many turns of a cycle make an evaluation slow enough for a fault to land among them.
pub(crate) const SLOW_MODEL: &str = r#"
seed = 5
[model]
kind = "ode"
[model.states]
x = { initial = 2, rate = "a * x - x * y" }
y = { initial = 1, rate = "x * y - b * y" }
[parameters]
a = { min = 0.8, max = 1.2 }
b = { min = 0.8, max = 1.2 }
[data]
truth = { a = 1, b = 1 }
times = { from = 0, to = 600, count = 6 }
[experiment]
"#;

pub(crate) fn slow_sweep() -> String {
    format!("{SLOW_MODEL}kind = 'sweep'\ndesign = 'sobol'\nsamples = 4096")
}

/// Each victim is the only worker at work, so the run cannot get past a fault without meeting it.
fn survive_a_failing_cluster(sandbox: &Sandbox, flags: &str) {
    let mut cluster = Cluster::start(sandbox, "state", 0, "--lease 1s");
    let folder = format!("state/runs/{}", cluster.submit(&format!("study.toml {flags}")));
    let mut waiting = cluster.start_client(&format!("submit study.toml --out cluster {flags}"));

    cluster.add_worker("--threads 1");
    sandbox.wait_for_more_results(&folder);
    cluster.workers[0].signal(Signal::STOP);
    cluster.wait_for_status("the frozen worker is dropped", |status| status["workers"][0].is_null());
    sandbox.assert_mid_run(&folder);
    let retries = number(&cluster.status(), "runs.0.retries");
    assert!(retries > 0.0);

    cluster.add_worker("--threads 1");
    sandbox.wait_for_more_results(&folder);
    cluster.workers[1].signal(Signal::STOP);
    cluster.wait_for_status("it holds a task", |status| status["workers"][0]["tasks_held"] != 0);
    cluster.workers.pop();
    cluster.wait_for_status("its tasks are retried", |status| number(status, "runs.0.retries") > retries);
    sandbox.assert_mid_run(&folder);

    cluster.workers[0].signal(Signal::CONT);
    sandbox.wait_for_more_results(&folder);
    cluster.coordinator = None;
    let before = sandbox.assert_mid_run(&folder);
    waiting.wait_for_log("trying again");
    cluster.restart_coordinator();
    waiting.finish().exits(0);
    assert_resumed(sandbox, "cluster", before);
}

fn survive_a_killed_run(sandbox: &Sandbox, flags: &str) {
    let line = format!("run study.toml --out killed --threads 1 {flags}");
    let run = sandbox.start(&line);
    sandbox.wait_for_more_results("killed");
    drop(run);
    let before = sandbox.assert_mid_run("killed");
    sandbox.sinodal(&line).exits(0);
    assert_resumed(sandbox, "killed", before);
}

/// Against the calm run in `out`: the second sitting did exactly what the first had left.
#[track_caller]
pub(crate) fn assert_resumed(sandbox: &Sandbox, folder: &str, before: i64) {
    assert!(sandbox.answer(folder) == sandbox.answer("out"), "{folder} differs from the calm run");
    let total = sandbox.stored_evaluations("out");
    assert_eq!(sandbox.sittings(folder), [before, total - before]);
    assert_eq!(sandbox.stored_evaluations(folder), total);
}

fn survive_everything(study: &str, flags: &str) {
    let sandbox = Sandbox::with_study(study);
    sandbox.run(flags);
    survive_a_failing_cluster(&sandbox, flags);
    survive_a_killed_run(&sandbox, flags);
}

fn fit(method: &str, starts: u32, evaluations: u32) -> String {
    format!(
        "{SLOW_MODEL}kind = 'fit'\nmethod = '{method}'\nstarts = {starts}\nmax_evaluations = {evaluations}"
    )
}

#[test]
fn a_sweep() {
    survive_everything(&slow_sweep(), "--task-size 32");
}

#[test]
fn a_ga_with_whole_starts_on_workers() {
    survive_everything(&fit("ga", 40, 100), "--placement starts --task-size 1");
}

#[test]
fn a_ga_with_its_population_spread() {
    survive_everything(&fit("ga", 2, 1500), "--placement spread --task-size 16");
}

#[test]
fn annealing_from_many_starts() {
    survive_everything(&fit("anneal", 40, 30), "--placement starts --task-size 1");
}

#[test]
fn ctrl_c_says_how_to_resume_and_that_works() {
    let sandbox = Sandbox::with_study(&slow_sweep());
    sandbox.run("");
    let run = sandbox.start("run study.toml --out stopped --overwrite --threads 1 --task-size 32");
    sandbox.wait_for_more_results("stopped");
    run.signal(Signal::INT);
    let advice = run.finish().exits(130).says("resume with").stderr;
    let before = sandbox.assert_mid_run("stopped");
    sandbox.sinodal(&advice[advice.rfind(" run study.toml").unwrap()..]).exits(0);
    assert_resumed(&sandbox, "stopped", before);
}

#[test]
fn a_second_run_on_a_folder_is_refused_and_a_reader_disturbs_nothing() {
    let sandbox = Sandbox::with_study(&slow_sweep());
    let mut run = sandbox.start("run study.toml --out out --threads 0 --listen 127.0.0.1:0");
    run.wait_for_log("More workers can join");
    sandbox.sinodal("run study.toml --out out --overwrite").exits(2).says("in use by sinodal run (process");

    let reader = rusqlite::Connection::open(sandbox.path("out/run.db")).unwrap();
    reader.execute_batch("BEGIN").unwrap();
    let chunks = || reader.query_row("SELECT count(*) FROM chunks", [], |row| row.get::<_, i64>(0)).unwrap();
    assert_eq!(chunks(), 0);
    let outsider = sandbox.start("worker --access out/access.json");
    run.finish().exits(0);
    outsider.finish().exits(0);
    assert_eq!((chunks(), sandbox.table("out/results.csv").len()), (0, 4096));
}

#[test]
fn a_coordinator_killed_while_writing_outputs_writes_them_on_restarting() {
    let sandbox = Sandbox::with_study(&slow_sweep().replace("4096", "16"));
    let mut cluster = Cluster::start(&sandbox, "state", 1, "");
    let run = cluster.submit("study.toml");
    cluster.client("submit study.toml --out out").exits(0);
    cluster.workers.clear();
    // Writing them again, then writing them for the first time.
    for forget in ["", "DELETE FROM documents WHERE name = 'ending'"] {
        cluster.coordinator = None;
        rusqlite::Connection::open(sandbox.path(&format!("state/runs/{run}/run.db")))
            .unwrap()
            .execute_batch(forget)
            .unwrap();
        std::fs::remove_file(sandbox.path(&format!("state/runs/{run}/summary.json"))).unwrap();
        cluster.restart_coordinator();
        cluster.wait_for_status("it is done", |status| status["runs"][0]["state"] == "done");
        cluster.client(&format!("fetch {run} --out again")).exits(0);
        assert_eq!(sandbox.answer("again"), sandbox.answer("out"));
    }
}
