//! Workers coming and going, and the leases that say what each holds.

use std::collections::BTreeMap;

use super::{Action, Lease, Scheduler, Task, Worker, covers};
use crate::ids::{RunId, TaskId, WorkerId};
use crate::limits;

impl Scheduler {
    /// `held` is what the worker kept through a lost connection; it may go on with what is still needed.
    pub(crate) fn join(&mut self, id: WorkerId, threads: u32, held: &[TaskId]) {
        let worker =
            Worker { threads, last_heard: self.now, draining: false, leases: BTreeMap::new(), weight: 0 };
        self.with_room.insert((worker.load(), id));
        self.workers.insert(id, worker);
        self.takers += 1;
        self.threads += u64::from(threads);
        for &task in held {
            if !self.adopt(id, task) {
                self.actions.push(Action::Revoke(id, task));
            }
        }
    }

    pub(super) fn adopt(&mut self, worker: WorkerId, task: TaskId) -> bool {
        if let Some(known) = self.tasks.get_mut(&task) {
            if !known.holders.contains(&worker) {
                known.returns += 1;
                self.grant_lease(worker, task);
            }
            return true;
        }
        let is_cut = self.cut_from_pending(task);
        if is_cut {
            self.grant_lease(worker, task);
        }
        is_cut
    }

    /// Makes a task of these items, unless some are not pending.
    pub(super) fn cut_from_pending(&mut self, task: TaskId) -> bool {
        let batch = self.runs.get_mut(&task.run).and_then(|run| run.batches.get_mut(&task.batch));
        let Some(batch) = batch.filter(|batch| covers(&batch.pending, &task.items())) else { return false };
        batch.pending.remove(task.items());
        self.tasks.insert(task, Task::default());
        true
    }

    pub(crate) fn heartbeat(&mut self, id: WorkerId, held: &[TaskId]) {
        let Some(worker) = self.workers.get_mut(&id) else { return };
        worker.last_heard = self.now;
        for &task in held {
            match worker.leases.get_mut(&task) {
                Some(lease) => lease.renewed = self.now,
                None => self.actions.push(Action::Revoke(id, task)),
            }
        }
    }

    /// The worker takes no more tasks, and gives `returned` back.
    pub(crate) fn drain(&mut self, id: WorkerId, returned: &[TaskId]) {
        let Some(worker) = self.workers.get_mut(&id) else { return };
        if !worker.draining {
            self.threads -= u64::from(worker.threads);
            self.takers -= 1;
            self.change_worker(id, |worker| worker.draining = true);
            for run in self.runs.values_mut() {
                run.set_aside.remove(&id);
            }
        }
        for &task in returned {
            self.end_lease(id, task);
        }
    }

    /// The worker gets no more of this run. The fault is its own, so its tasks carry no blame.
    pub(crate) fn set_aside(&mut self, id: WorkerId, run: RunId) {
        let (Some(worker), Some(state)) = (self.workers.get(&id), self.runs.get_mut(&run)) else { return };
        if !worker.draining {
            state.set_aside.insert(id);
        }
        for task in worker.leases.keys().filter(|task| task.run == run).copied().collect::<Vec<_>>() {
            self.end_lease(id, task);
            self.actions.push(Action::Revoke(id, task));
        }
        self.forget_failures_of(id, run);
    }

    /// The connection is gone. Unless the worker gave notice, all its tasks are blamed, even the queued:
    /// one of them may have killed it before the result of the task in front got out.
    pub(crate) fn leave(&mut self, id: WorkerId) {
        let Some(worker) = self.workers.get(&id) else { return };
        let is_blamed = !worker.draining;
        for task in worker.leases.keys().copied().collect::<Vec<_>>() {
            self.lose_lease(id, task, is_blamed);
        }
        self.drain(id, &[]);
        self.workers.remove(&id);
        self.runs.values_mut().for_each(|run| run.doubts.worker_left(id));
    }

    /// Call a few times a lease: ends leases that were not renewed, and backs up stragglers.
    pub(crate) fn tick(&mut self) {
        let (now, lease) = (self.now, self.lease);
        let gap = now - std::mem::replace(&mut self.last_tick, now);
        let (mut silent, mut lapsed) = (Vec::new(), Vec::new());
        for (&id, worker) in &mut self.workers {
            if gap > lease / 2 {
                // It was the coordinator that slept, and heartbeats may be waiting unread.
                worker.last_heard = now;
                worker.leases.values_mut().for_each(|held| held.renewed = now);
            }
            if now - worker.last_heard > lease {
                silent.push(id);
            } else {
                // Judged at the last heartbeat, so that a dying worker is blamed whole, not lease by lease.
                let is_lapsed = |held: &Lease| worker.last_heard.saturating_sub(held.renewed) > lease;
                lapsed.extend(
                    worker.leases.iter().filter(|(_, held)| is_lapsed(held)).map(|(&task, _)| (id, task)),
                );
            }
        }
        for id in silent {
            self.leave(id);
            self.actions.push(Action::Disconnect(id));
        }
        for (id, task) in lapsed {
            self.lose_lease(id, task, false);
            self.actions.push(Action::Revoke(id, task));
        }
        self.review_all_doubts();
        self.retry_doubts();
        self.dispatch();
        self.back_up_stragglers();
    }

    pub(super) fn grant_lease(&mut self, id: WorkerId, task: TaskId) {
        let lease = Lease { granted: self.now, renewed: self.now, cores: self.batch_of(task).shape.cores };
        self.set_lease(id, task, Some(lease));
        self.tasks.get_mut(&task).expect("a task is cut before it is leased").holders.push(id);
        self.run_of(task).remove_orphan(task);
    }

    /// Keeps the worker's weight and the run's cores in step with the change. Gives the lease that there was.
    pub(super) fn set_lease(&mut self, id: WorkerId, task: TaskId, lease: Option<Lease>) -> Option<Lease> {
        let cores = |lease: Option<Lease>| lease.map_or(0, |lease| lease.cores);
        let earlier = self.change_worker(id, |worker| {
            let earlier = match lease {
                Some(lease) => worker.leases.insert(task, lease),
                None => worker.leases.remove(&task),
            };
            worker.weight = worker.weight + worker.weight_of(cores(lease)) - worker.weight_of(cores(earlier));
            earlier
        });
        if let Some(run) = self.runs.get_mut(&task.run) {
            run.cores = run.cores + u64::from(cores(lease)) - u64::from(cores(earlier));
        }
        earlier
    }

    /// Does nothing if the worker has no such lease.
    pub(super) fn end_lease(&mut self, id: WorkerId, task: TaskId) {
        if self.set_lease(id, task, None).is_none() {
            return;
        }
        let state = self.tasks.get_mut(&task).expect("ending a task ends its leases");
        state.holders.retain(|&holder| holder != id);
        self.run_of(task).doubts.lease_ended(id, task);
        self.orphan_if_unheld(task);
    }

    pub(super) fn orphan_if_unheld(&mut self, task: TaskId) {
        let (is_unheld, is_suspect) = (self.tasks[&task].waits(), self.tasks[&task].is_suspect());
        let run = self.run_of(task);
        if is_unheld && !run.doubts.contains(task) {
            if is_suspect { &mut run.suspect_orphans } else { &mut run.orphans }.insert(task);
        }
    }

    fn lose_lease(&mut self, id: WorkerId, task: TaskId, is_blamed: bool) {
        let state = self.tasks.get_mut(&task).expect("ending a task ends its leases");
        state.losses += u32::from(is_blamed);
        if state.deaths() >= limits::LOSSES_PER_TASK {
            self.actions.push(Action::GiveUp(task));
        } else if state.holders == [id] {
            self.actions.push(Action::Retry(task));
        }
        self.end_lease(id, task);
    }

    /// Keeps `with_room` in step with the change.
    fn change_worker<T>(&mut self, id: WorkerId, change: impl FnOnce(&mut Worker) -> T) -> T {
        let worker = self.workers.get_mut(&id).expect("leases belong to connected workers");
        self.with_room.remove(&(worker.load(), id));
        let outcome = change(worker);
        if worker.has_room() {
            self.with_room.insert((worker.load(), id));
        }
        outcome
    }
}
