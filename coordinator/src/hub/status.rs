//! Snapshots of runs and workers, for anybody who asks.

use sinodal_experiment::Tally;
use sinodal_order::Order;
use sinodal_proto::v1;

use super::runs::Live;
use super::{Hub, State};
use crate::ids::RunId;
use crate::progress::Progress;

/// Since the coordinator started. Unlike a run's own counts, these never go down.
#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) tasks: u64,
    pub(crate) retries: u64,
    pub(crate) tally: Tally,
}

impl Hub {
    pub(crate) fn totals(&self) -> Totals {
        self.lock().totals
    }

    pub(crate) fn progress(&self, run: RunId) -> Option<Progress> {
        self.lock().progress(run)
    }

    /// Every run, oldest first, and every worker.
    pub(crate) fn overview(&self) -> v1::GetStatusResponse {
        let state = self.lock();
        let mut runs: Vec<_> = state.runs.iter().map(|(&run, entry)| (entry.position, run)).collect();
        runs.order();
        let runs = runs.into_iter().filter_map(|(_, run)| Some(state.progress(run)?.into_wire(run)));
        let workers = state.sessions.iter().map(|(&id, session)| v1::WorkerStatus {
            tasks_held: state.scheduler.tasks_held(id) as u32,
            ..session.status.clone()
        });
        v1::GetStatusResponse { runs: runs.collect(), workers: workers.collect() }
    }
}

impl State {
    fn progress(&self, run: RunId) -> Option<Progress> {
        let entry = self.runs.get(&run)?;
        let mut progress = entry.progress.clone();
        let Some(live) = &entry.live else { return Some(progress) };
        let mut tally = live.tally;
        if live.needs_workers {
            let running = self.sessions.values().flat_map(|session| &session.so_far);
            running.filter(|(task, _)| task.run == run).for_each(|(_, so_far)| tally.add(*so_far));
        }
        progress.evaluations = progress.evaluations.saturating_add(tally.evaluations);
        progress.failed = progress.failed.saturating_add(tally.failed);
        progress.best = tally.best.map(|best| live.study.reported_objective(best)).or(progress.best);
        progress.retries += live.retries;
        progress.needs_workers = live.needs_workers;
        progress.seconds += live.began.elapsed().as_secs_f64();
        progress.waiting = self.scheduler.items_waiting(run);
        let state = match progress.set_aside.last() {
            _ if !live.needs_workers => "writing the outputs".into(),
            _ if self.scheduler.has_worker_for(run) => doubts(live),
            Some(last) => {
                format!("waiting for a worker; worker {} cannot take this run: {}", last.worker, last.reason)
            }
            None => "waiting for a worker".into(),
        };
        let parts = [state.as_str(), if live.needs_workers { &live.outlook } else { "" }];
        progress.note = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ");
        Some(progress)
    }
}

/// Says why nothing is stored, where the program has never succeeded.
fn doubts(live: &Live) -> String {
    match live.failures.values().flatten().next().filter(|_| live.control.is_none()) {
        Some(held) => format!(
            "the program has only failed so far ({}); waiting to see if another worker can run it",
            held.reason()
        ),
        None => String::new(),
    }
}
