//! Workers that are late, silent, wrong or doomed, played by mocks over the real protocol.

use sinodal_proto::v1::Hello;

use crate::support::{Cluster, MockWorker, Sandbox, number};

pub(crate) const QUICK_SWEEP: &str = r#"
[model]
kind = "formula"
outputs = { y = "a * a + b" }
[parameters]
a = { min = 0, max = 1 }
b = { min = 0, max = 1 }
[experiment]
kind = "sweep"
design = "sobol"
samples = 64
"#;

fn assert_a_real_worker_finishes(sandbox: &Sandbox, cluster: &mut Cluster) {
    cluster.add_worker("--threads 1");
    cluster.client("submit study.toml --out cluster").exits(0);
    sandbox.run("");
    assert_eq!(sandbox.answer("cluster"), sandbox.answer("out"));
    assert_eq!(sandbox.stored_evaluations("cluster"), 64);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_first_result_wins_and_a_late_duplicate_is_harmless() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 10m");
    cluster.submit("study.toml --task-size 8");
    let task = MockWorker::join(&sandbox, "lost").await.next_task().await;
    cluster.wait_for_status("it has left", |status| status["workers"][0].is_null());
    for name in ["first", "late"] {
        let mut worker = MockWorker::join(&sandbox, name).await;
        worker.send_result(&task, worker.compute(&task));
        worker.wait_for_acknowledgement(&task).await;
    }
    assert_a_real_worker_finishes(&sandbox, &mut cluster);
    let chunks_of =
        |name| sandbox.stored("cluster", &format!("SELECT count(*) FROM chunks WHERE worker = '{name}'"));
    assert_eq!(["first", "late"].map(chunks_of), [1, 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_silent_connection_is_closed_and_its_tasks_go_elsewhere() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 1s");
    cluster.submit("study.toml --task-size 8");
    let mut silent = MockWorker::join(&sandbox, "silent").await;
    silent.next_task().await;
    while silent.next_order().await.is_some() {}
    assert!(number(&cluster.status(), "runs.0.retries") > 0.0);
    assert_a_real_worker_finishes(&sandbox, &mut cluster);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_that_keeps_killing_workers_fails_its_run_which_can_resume() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 10m");
    cluster.submit("study.toml --task-size 8");
    for _ in 0..6 {
        MockWorker::join(&sandbox, "doomed").await.next_task().await;
        cluster.wait_for_status("it has left", |status| status["workers"][0].is_null());
    }
    cluster.wait_for_status("the run fails", |status| status["runs"][0]["state"] == "failed");
    cluster.client("status").exits(0).prints("6 workers were lost while holding one task");
    assert_a_real_worker_finishes(&sandbox, &mut cluster);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_malformed_result_sets_its_worker_aside_and_is_not_stored() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 10m");
    cluster.submit("study.toml --task-size 8");
    let mut faulty = MockWorker::join(&sandbox, "faulty").await;
    let task = faulty.next_task().await;
    faulty.send_result(&task, faulty.compute(&task)[..5].to_vec());
    faulty.wait_for_acknowledgement(&task).await;
    cluster.client("status").exits(0).prints("malformed result");
    assert_a_real_worker_finishes(&sandbox, &mut cluster);
}

#[tokio::test(flavor = "multi_thread")]
async fn another_numerics_version_is_turned_away_with_the_reason() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let _cluster = Cluster::start(&sandbox, "state", 0, "");
    let hello = Hello { numerics_version: 9999, ..MockWorker::hello("future") };
    let refusal = MockWorker::join_with(&sandbox, hello).await.err().unwrap();
    assert_eq!(refusal.code(), tonic::Code::FailedPrecondition);
    assert!(refusal.message().contains("numerics version 9999"), "{refusal}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_whose_self_test_differs_is_turned_away_with_the_mend() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    let hello = Hello { self_test: Some(vec![7; 32].into()), ..MockWorker::hello("odd") };
    let refusal = MockWorker::join_with(&sandbox, hello).await.err().unwrap();
    assert_eq!(refusal.code(), tonic::Code::FailedPrecondition);
    for words in ["worker odd", "self-test", "run the same build", "SINODAL_SIMD=off"] {
        assert!(refusal.message().contains(words), "{refusal}");
    }
    assert_a_real_worker_finishes(&sandbox, &mut cluster);
}
