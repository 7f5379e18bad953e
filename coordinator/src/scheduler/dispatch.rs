//! Matching tasks to workers: fairly between runs, and with a few queued to hide the round trip.

use std::collections::BTreeSet;

use super::{Action, Run, Scheduler, Task, Worker};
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
        self.leases.len() as u64 * BUSY / u64::from(self.threads)
    }

    pub(super) fn has_room(&self) -> bool {
        !self.draining && self.load() < MOST_TASKS_PER_THREAD * BUSY
    }
}

impl Run {
    fn wants_workers(&self) -> bool {
        let has_work = !(self.queue.is_empty() && self.orphans.is_empty() && self.suspect_orphans.is_empty());
        has_work && self.unstored < limits::UNSTORED_RESULTS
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
                        a.leases.cmp(&b.leases).then(a.served_seconds.total_cmp(&b.served_seconds))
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
            Some((self.least_loaded(id, load_limit, |_, worker| self.may_join(task, worker))?, task))
        });
        choice.map(|(worker, task)| self.assign(worker, task)).is_some()
    }

    fn may_join(&self, task: TaskId, worker: &Worker) -> bool {
        let is_suspect = |task: &TaskId| self.tasks[task].is_suspect();
        !is_suspect(&task) || !worker.leases.keys().any(is_suspect)
    }

    fn assign_new_task(&mut self, id: RunId, ceiling: u64) -> bool {
        let Some(task) = self.next_task(id) else { return false };
        let Some(worker) = self.least_loaded(id, self.load_limit(task).min(ceiling), |_, _| true) else {
            return false;
        };
        let batch = self.run_of(task).batches.get_mut(&task.batch).expect("the task was just cut from it");
        batch.pending.remove(task.items());
        self.tasks.insert(task, Task::default());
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
                let threads = self.threads.div_ceil(run.batches.len() as u64);
                let count = run
                    .costs
                    .task_size(&state.shape, threads, pending.start)
                    .min(pending.end - pending.start);
                return Some(TaskId { run: id, batch, first: pending.start, count });
            }
            run.queue.pop_front();
        }
        None
    }

    fn expected_seconds(&self, task: TaskId) -> Option<f64> {
        let run = &self.runs[&task.run];
        run.costs.seconds(run.batches[&task.batch].shape.cost_class, task.count)
    }

    /// The load below which a worker may be given this task.
    fn load_limit(&self, task: TaskId) -> u64 {
        match self.expected_seconds(task) {
            Some(seconds) if seconds < LONG_TASK_SECONDS => {
                BUSY * (2.0 + QUEUED_SECONDS / seconds).min(MOST_TASKS_PER_THREAD as f64) as u64
            }
            _ => BUSY,
        }
    }

    fn least_loaded(
        &self,
        run: RunId,
        load_limit: u64,
        suits: impl Fn(WorkerId, &Worker) -> bool,
    ) -> Option<WorkerId> {
        if !self.has_worker_for(run) {
            return None;
        }
        let set_aside = &self.runs[&run].set_aside;
        let light_enough = self.with_room.iter().take_while(|(load, _)| *load < load_limit);
        light_enough.map(|&(_, id)| id).find(|id| !set_aside.contains(id) && suits(*id, &self.workers[id]))
    }

    fn assign(&mut self, worker: WorkerId, task: TaskId) {
        self.grant_lease(worker, task);
        self.actions.push(Action::Assign(worker, task));
    }

    /// Threads that nothing else wants each take a second copy of a task that is long overdue.
    pub(super) fn back_up_stragglers(&mut self) {
        const PATIENCE: f64 = 4.0;
        const GRACE_SECONDS: f64 = 1.0;
        let is_overdue = |task: TaskId, holder: WorkerId| {
            let age = (self.now - self.workers[&holder].leases[&task].granted).as_secs_f64();
            self.expected_seconds(task).is_some_and(|expected| age > PATIENCE * expected + GRACE_SECONDS)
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
                self.least_loaded(task.run, BUSY, |id, worker| id != holder && self.may_join(task, worker))
            {
                self.assign(worker, task);
            }
        }
    }
}
