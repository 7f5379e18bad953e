//! Matching tasks to workers: fairly between runs, and with a few queued to hide the round trip.

use std::collections::BTreeSet;

use super::{Action, Run, Scheduler, Worker};
use crate::ids::{RunId, TaskId, WorkerId};
use crate::limits;

/// The load of a worker with one task for each thread.
const BUSY: u64 = 1024;
const MOST_TASKS_PER_THREAD: u64 = 8;
/// Work queued behind a thread should last about this long; more would be stuck there if others fall idle.
const QUEUED_SECONDS: f64 = 0.005;
/// A task longer than this loses nothing to a round trip, and is never queued.
const LONG_TASK_SECONDS: f64 = 1.0;
/// Once a run has had this much more worker time than another that waits, nothing is queued.
const LEAD_SECONDS: f64 = 1.0;

impl Worker {
    pub(super) fn load(&self) -> u64 {
        self.weight / u64::from(self.threads)
    }

    /// Of a task that takes so many threads. Those that are too few for one more such task count as taken too.
    pub(super) fn weight_of(&self, cores: u32) -> u64 {
        let Some(side_by_side) = self.threads.checked_div(cores) else { return 0 };
        (BUSY * u64::from(self.threads)).div_ceil(side_by_side.max(1).into())
    }

    pub(super) fn has_room(&self) -> bool {
        !self.draining && self.load() < MOST_TASKS_PER_THREAD * BUSY
    }
}

impl Run {
    fn wants_workers(&self) -> bool {
        let has_work = !(self.queue.is_empty() && self.orphans.is_empty() && self.suspect_orphans.is_empty());
        has_work && self.unstored < limits::UNSTORED_RESULTS && self.doubts.len() < limits::DOUBTS
    }
}

impl Scheduler {
    pub(super) fn dispatch(&mut self) {
        let mut passed_over = BTreeSet::new();
        // In a queue, runs take turns task by task, which favours the one with the longer tasks.
        let mut ceiling =
            if self.lead_seconds() > LEAD_SECONDS { BUSY } else { MOST_TASKS_PER_THREAD * BUSY };
        // The run that occupies the fewest threads goes next, and of equals the one served least.
        while self.with_room.first().is_some_and(|&(load, _)| load < ceiling)
            && let Some((&id, _)) =
                self.runs.iter().filter(|(id, run)| run.wants_workers() && !passed_over.contains(*id)).min_by(
                    |(_, a), (_, b)| {
                        a.cores.cmp(&b.cores).then(a.served_seconds.total_cmp(&b.served_seconds))
                    },
                )
        {
            if !self.retry_an_orphan(id, ceiling) && !self.assign_new_task(id, ceiling) {
                passed_over.insert(id);
                // It waits for an idle thread, and would never see one if the runs behind it kept the queues full.
                if self.runs[&id].wants_workers() && self.has_worker_for(id) {
                    ceiling = BUSY;
                }
            }
        }
    }

    /// Between the most and the least served of the runs that want workers.
    fn lead_seconds(&self) -> f64 {
        let served = self.runs.values().filter(|run| run.wants_workers()).map(|run| run.served_seconds);
        served.clone().fold(0.0, f64::max) - served.fold(f64::INFINITY, f64::min)
    }

    fn retry_an_orphan(&mut self, id: RunId, ceiling: u64) -> bool {
        let run = &self.runs[&id];
        // Where the first of each kind fits nowhere, the search stops: there may be thousands.
        let candidates = [run.suspect_orphans.first(), run.orphans.first()];
        let choice = candidates.into_iter().flatten().find_map(|&task| {
            let load_limit = self.load_limit(task).min(ceiling);
            Some((self.least_loaded(id, load_limit, |worker| self.may_join(task, worker))?, task))
        });
        choice.map(|(worker, task)| self.assign(worker, task)).is_some()
    }

    pub(super) fn may_join(&self, task: TaskId, worker: WorkerId) -> bool {
        let is_suspect = |task: &TaskId| self.tasks[task].is_suspect();
        !self.runs[&task.run].doubts.has_failed(worker, task)
            && (!is_suspect(&task) || !self.workers[&worker].leases.keys().any(is_suspect))
    }

    fn assign_new_task(&mut self, id: RunId, ceiling: u64) -> bool {
        let Some(task) = self.next_task(id) else { return false };
        let Some(worker) = self.least_loaded(id, self.load_limit(task).min(ceiling), |_| true) else {
            return false;
        };
        self.cut_from_pending(task);
        self.assign(worker, task);
        true
    }

    /// The task that would be cut next from the run's oldest batch with pending items.
    fn next_task(&mut self, id: RunId) -> Option<TaskId> {
        let run = self.runs.get_mut(&id)?;
        while let Some(&batch) = run.queue.front() {
            if let Some(state) = run.batches.get(&batch)
                && let Some(pending) = state.pending.first()
            {
                let threads = self.threads.div_ceil(run.batches.len() as u64 * u64::from(state.shape.cores));
                let most = state.slow.get(&pending.start).copied().unwrap_or(u64::MAX);
                let count = run
                    .costs
                    .task_size(&state.shape, threads, pending.start)
                    .min(most)
                    .min(pending.end - pending.start);
                return Some(TaskId { run: id, batch, first: pending.start, count });
            }
            run.queue.pop_front();
        }
        None
    }

    /// A high estimate of the task's time. `None` if nothing like it has been measured.
    pub(crate) fn most_seconds(&self, task: TaskId) -> Option<f64> {
        let run = self.runs.get(&task.run)?;
        let shape = &run.batches.get(&task.batch)?.shape;
        let stored = Some(shape.stored_item_seconds * task.count as f64).filter(|&seconds| seconds > 0.0);
        run.costs.most_seconds(shape.cost_class, task.count).or(stored)
    }

    /// The load below which a worker may be given this task.
    pub(super) fn load_limit(&self, task: TaskId) -> u64 {
        let batch = self.batch_of(task);
        match self.runs[&task.run].costs.most_seconds(batch.shape.cost_class, task.count) {
            Some(seconds) if seconds < LONG_TASK_SECONDS && !batch.slow.contains_key(&task.first) => {
                BUSY * (2.0 + QUEUED_SECONDS / seconds).min(MOST_TASKS_PER_THREAD as f64) as u64
            }
            _ => BUSY,
        }
    }

    pub(super) fn least_loaded(
        &self,
        run: RunId,
        load_limit: u64,
        suits: impl Fn(WorkerId) -> bool,
    ) -> Option<WorkerId> {
        if !self.has_worker_for(run) {
            return None;
        }
        let set_aside = &self.runs[&run].set_aside;
        let light_enough = self.with_room.iter().take_while(|(load, _)| *load < load_limit);
        light_enough.map(|&(_, id)| id).find(|id| !set_aside.contains(id) && suits(*id))
    }

    pub(super) fn assign(&mut self, worker: WorkerId, task: TaskId) {
        self.grant_lease(worker, task);
        self.actions.push(Action::Assign(worker, task));
    }

    /// Threads that nothing else wants each take a second copy of a task that is long overdue.
    pub(super) fn back_up_stragglers(&mut self) {
        const PATIENCE: f64 = 4.0;
        const GRACE_SECONDS: f64 = 1.0;
        let is_overdue = |task: TaskId, holder: WorkerId| {
            let lease = self.workers[&holder].leases[&task];
            let age = (self.now - lease.granted).as_secs_f64();
            lease.cores > 0
                && self.most_seconds(task).is_some_and(|expected| age > PATIENCE * expected + GRACE_SECONDS)
        };
        let overdue: Vec<(TaskId, WorkerId)> = self
            .tasks
            .iter()
            .filter_map(|(&task, state)| match state.holders[..] {
                [holder] if is_overdue(task, holder) => Some((task, holder)),
                _ => None,
            })
            .collect();
        for (task, holder) in overdue {
            if let Some(worker) =
                self.least_loaded(task.run, BUSY, |worker| worker != holder && self.may_join(task, worker))
            {
                self.assign(worker, task);
            }
        }
    }
}
