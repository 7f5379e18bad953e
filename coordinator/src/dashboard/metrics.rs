//! Metrics, made from the same snapshot that `sinodal status` shows.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use sinodal_proto::v1::{GetStatusResponse, RunState, RunStatus};

use crate::hub::Totals;

type Labelled<Metric> = Family<[(&'static str, String); 1], Metric>;
type Level = Gauge<f64, AtomicU64>;

pub(super) fn render(status: &GetStatusResponse, totals: Totals) -> String {
    let mut registry = Registry::with_prefix("sinodal");

    let by_state = Labelled::<Gauge>::default();
    for state in [RunState::Running, RunState::Done, RunState::Failed, RunState::Cancelled] {
        let count = status.runs.iter().filter(|run| run.state() == state).count();
        by_state.get_or_create(&[("state", state.word().to_owned())]).set(count as i64);
    }
    registry.register("runs", "Runs by state", by_state);

    let workers = || status.workers.iter();
    for (name, help, value) in [
        ("workers", "Connected workers", workers().count() as i64),
        (
            "worker_threads",
            "Threads of the connected workers",
            workers().map(|worker| i64::from(worker.threads)).sum(),
        ),
        (
            "tasks_leased",
            "Tasks that workers hold",
            workers().map(|worker| i64::from(worker.tasks_held)).sum(),
        ),
    ] {
        let gauge: Gauge = Gauge::default();
        gauge.set(value);
        registry.register(name, help, gauge);
    }

    for (name, help, value) in [
        ("evaluations", "Evaluations received", totals.tally.evaluations),
        ("failed_evaluations", "Evaluations that failed", totals.tally.failed),
        ("tasks", "Tasks whose results were accepted", totals.tasks),
        ("retries", "Tasks handed out again because their worker was lost", totals.retries),
    ] {
        let counter: Counter = Counter::default();
        counter.inc_by(value);
        registry.register(name, help, counter);
    }

    // Only running runs have series of their own, so that their number stays bounded.
    let mut per_run = |name, help, value: fn(&RunStatus) -> Option<f64>| {
        let family = Labelled::<Level>::default();
        for run in status.runs.iter().filter(|run| run.state() == RunState::Running) {
            if let Some(value) = value(run) {
                family.get_or_create(&[("run", run.run.clone())]).set(value);
            }
        }
        registry.register(name, help, family);
    };
    per_run("run_progress", "The share of a run's current stage that is done", |run| {
        (run.total > 0).then(|| run.done as f64 / run.total as f64)
    });
    per_run("run_best_objective", "A run's best objective so far", |run| run.best);

    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to a string cannot fail");
    text
}
