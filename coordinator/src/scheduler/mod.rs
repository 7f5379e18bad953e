//! Who does which task. A state machine: it is told events and the time, and polled for actions.
//!
//! The items of an open batch are each in exactly one condition: done, in one task, or pending.
//! A task is leased to no worker (it waits for a retry), to one, or to more (a backup, or a worker that came back).
//! A task that has failed on some worker is in doubt until another has tried it.

mod dispatch;
mod doubts;
mod leases;
mod sizing;
mod splits;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::time::Duration;

use rangemap::{RangeMap, RangeSet};
use sinodal_experiment::BatchId;

use crate::ids::{RunId, TaskId, WorkerId};
use doubts::Doubts;
use sizing::Costs;

pub(crate) use sizing::BatchShape;

/// Since any fixed moment.
pub(crate) type Time = Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Assign(WorkerId, TaskId),
    Revoke(WorkerId, TaskId),
    /// The worker has been silent for a whole lease, and is already forgotten.
    Disconnect(WorkerId),
    /// The task's last worker was lost, and it waits for another.
    Retry(TaskId),
    /// Too many workers were lost running the task. The caller must close its run.
    GiveUp(TaskId),
    /// The failure that this worker reported is the point's own, and must be stored as the task's result.
    Accept(WorkerId, TaskId),
    /// The failures that were reported for the task are of no more use.
    Discard(TaskId),
    /// The worker must be given an item of the run that has succeeded before.
    Control(WorkerId, RunId),
    /// The worker fails what others can do, and is already set aside. So many of its failures have been accepted.
    Distrust(WorkerId, RunId, u64),
}

pub(crate) struct Scheduler {
    lease: Duration,
    now: Time,
    runs: BTreeMap<RunId, Run>,
    tasks: BTreeMap<TaskId, Task>,
    workers: BTreeMap<WorkerId, Worker>,
    /// Workers that can take another task, the least loaded first.
    with_room: BTreeSet<(u64, WorkerId)>,
    /// Workers that are not draining, and their threads.
    takers: usize,
    threads: u64,
    last_tick: Time,
    actions: Vec<Action>,
}

#[derive(Default)]
struct Run {
    batches: BTreeMap<BatchId, Batch>,
    /// Batches that may have pending items, oldest first.
    queue: VecDeque<BatchId>,
    /// Tasks with no lease, but for the suspects and those in doubt.
    orphans: BTreeSet<TaskId>,
    suspect_orphans: BTreeSet<TaskId>,
    doubts: Doubts,
    /// The threads that its leases take.
    cores: u64,
    /// Worker time spent on this run, for fair shares.
    served_seconds: f64,
    unstored: usize,
    costs: Costs,
    /// Never holds a draining worker.
    set_aside: BTreeSet<WorkerId>,
}

impl Run {
    fn remove_orphan(&mut self, task: TaskId) {
        self.orphans.remove(&task);
        self.suspect_orphans.remove(&task);
    }
}

struct Batch {
    shape: BatchShape,
    undone: RangeSet<u64>,
    pending: RangeSet<u64>,
    /// Where a task took far longer than expected, with the most items that a task may now have there.
    slow: RangeMap<u64, u64>,
}

#[derive(Default)]
struct Task {
    holders: Vec<WorkerId>,
    /// Workers lost while holding it.
    losses: u32,
    /// Workers that came back with it, and so had lost only their connection.
    returns: u32,
}

impl Task {
    fn deaths(&self) -> u32 {
        self.losses.saturating_sub(self.returns)
    }

    /// Whether it needs a worker, and has not been given up.
    fn waits(&self) -> bool {
        self.holders.is_empty() && self.deaths() < crate::limits::LOSSES_PER_TASK
    }

    /// A suspect shares its worker with no other suspect, so that the guilty one is named.
    fn is_suspect(&self) -> bool {
        self.deaths() >= 2
    }
}

struct Worker {
    threads: u32,
    last_heard: Time,
    draining: bool,
    leases: BTreeMap<TaskId, Lease>,
    /// The sum of its leases' weights.
    weight: u64,
}

#[derive(Clone, Copy)]
struct Lease {
    granted: Time,
    renewed: Time,
    /// Zero once the task is computed, and only its result is awaited.
    cores: u32,
}

impl Scheduler {
    pub(crate) fn new(lease: Duration) -> Scheduler {
        Scheduler {
            lease,
            now: Time::ZERO,
            runs: BTreeMap::new(),
            tasks: BTreeMap::new(),
            workers: BTreeMap::new(),
            with_room: BTreeSet::new(),
            takers: 0,
            threads: 0,
            last_tick: Time::ZERO,
            actions: Vec::new(),
        }
    }

    /// The events that follow happen at `now`.
    pub(crate) fn set_time(&mut self, now: Time) {
        self.now = self.now.max(now);
    }

    /// Hands out what can be handed out, and gives every action since the last poll, in order.
    pub(crate) fn poll(&mut self) -> Vec<Action> {
        self.retry_doubts();
        self.dispatch();
        self.examine_workers();
        std::mem::take(&mut self.actions)
    }

    /// `retries` is how many other workers try a task that fails.
    pub(crate) fn open_run(&mut self, run: RunId, retries: u32) {
        // A newcomer starts level with the others; from zero it would shut them out until it caught up.
        let served_seconds = self.runs.values().map(|run| run.served_seconds).reduce(f64::max).unwrap_or(0.0);
        self.runs.insert(run, Run { served_seconds, doubts: Doubts::new(retries), ..Run::default() });
    }

    pub(crate) fn close_run(&mut self, run: RunId) {
        let tasks: Vec<TaskId> = self.tasks.keys().filter(|task| task.run == run).copied().collect();
        for task in tasks {
            self.end_task(task, None);
        }
        self.runs.remove(&run);
    }

    /// `done` holds the items that the store already has.
    pub(crate) fn open_batch(&mut self, run: RunId, batch: BatchId, shape: BatchShape, done: &[Range<u64>]) {
        let Some(run) = self.runs.get_mut(&run) else { return };
        let done: RangeSet<u64> = done.iter().cloned().collect();
        let undone: RangeSet<u64> = done.gaps(&(0..shape.items)).collect();
        if !undone.is_empty() {
            run.batches
                .insert(batch, Batch { shape, pending: undone.clone(), undone, slow: RangeMap::new() });
            run.queue.push_back(batch);
        }
    }

    /// Whether this is the first result for all of the task's items, and so must be stored.
    /// It may come from any worker, with or without a lease.
    pub(crate) fn receive_result(&mut self, worker: WorkerId, task: TaskId, seconds: f64) -> bool {
        let Some(run) = self.runs.get_mut(&task.run) else { return false };
        let Some(batch) = run.batches.get(&task.batch).filter(|batch| covers(&batch.undone, &task.items()))
        else {
            return false;
        };
        run.costs.observe(batch.shape.cost_class, task.count, seconds);
        run.served_seconds += seconds;
        let contradicted = run.doubts.contradict(worker, task);
        self.complete(worker, task);
        contradicted.into_iter().for_each(|other| self.distrust(other, task.run));
        true
    }

    /// Counts the task's items, which are all undone, as done.
    fn complete(&mut self, worker: WorkerId, task: TaskId) {
        let run = self.runs.get_mut(&task.run).expect("its items are undone");
        let batch = run.batches.get_mut(&task.batch).expect("its items are undone");
        batch.undone.remove(task.items());
        batch.pending.remove(task.items());
        run.unstored += 1;

        // A result from before a restart may cut across today's tasks; what is left of them is pending again.
        let overlapping = tasks_overlapping(&self.tasks, task);
        for other in &overlapping {
            for undone in batch.undone.overlapping(other.items()) {
                batch.pending.insert(undone.start.max(other.first)..undone.end.min(other.items().end));
            }
        }
        if batch.undone.is_empty() {
            run.batches.remove(&task.batch);
        } else if overlapping.iter().any(|other| *other != task) {
            run.queue.push_front(task.batch);
        }
        for other in overlapping {
            self.end_task(other, (other == task).then_some(worker));
        }
    }

    /// So many of the run's results have reached the disk.
    pub(crate) fn results_stored(&mut self, run: RunId, count: usize) {
        if let Some(run) = self.runs.get_mut(&run) {
            run.unstored -= count;
        }
    }

    pub(crate) fn tasks_held(&self, worker: WorkerId) -> usize {
        self.workers.get(&worker).map_or(0, |worker| worker.leases.len())
    }

    /// The items that could begin now, if there were a worker for them.
    pub(crate) fn items_waiting(&self, id: RunId) -> u64 {
        let Some(run) = self.runs.get(&id) else { return 0 };
        let pending =
            run.batches.values().flat_map(|batch| batch.pending.iter()).map(|items| items.end - items.start);
        let orphans = run.orphans.iter().chain(&run.suspect_orphans).map(|task| task.count);
        pending.chain(orphans).sum::<u64>() + run.doubts.to_retry() as u64
    }

    /// Whether any connected worker may take the run's tasks.
    pub(crate) fn has_worker_for(&self, run: RunId) -> bool {
        self.runs.get(&run).is_some_and(|run| run.set_aside.len() < self.takers)
    }

    /// Forgets a task, and tells each holder to stop but the one that finished it.
    fn end_task(&mut self, task: TaskId, finisher: Option<WorkerId>) {
        for holder in self.tasks[&task].holders.clone() {
            self.end_lease(holder, task);
            if Some(holder) != finisher {
                self.actions.push(Action::Revoke(holder, task));
            }
        }
        self.tasks.remove(&task);
        self.run_of(task).remove_orphan(task);
        if self.run_of(task).doubts.end(task) {
            self.actions.push(Action::Discard(task));
        }
    }

    fn batch_of(&self, task: TaskId) -> &Batch {
        &self.runs[&task.run].batches[&task.batch]
    }

    fn run_of(&mut self, task: TaskId) -> &mut Run {
        self.runs.get_mut(&task.run).expect("closing a run ends its tasks first")
    }
}

fn covers(set: &RangeSet<u64>, items: &Range<u64>) -> bool {
    set.get(&items.start).is_some_and(|range| range.end >= items.end)
}

fn tasks_overlapping(tasks: &BTreeMap<TaskId, Task>, with: TaskId) -> Vec<TaskId> {
    let batch_start = TaskId { first: 0, count: 0, ..with };
    let after = TaskId { first: with.items().end, count: 0, ..with };
    let before_end = tasks.range(batch_start..after).rev().map(|(&task, _)| task);
    before_end.take_while(|task| task.items().end > with.first).collect()
}
