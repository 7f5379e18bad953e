//! A worker cuts a task that it holds into parts, keeps some, and gives back the rest.

use super::{Action, Lease, Scheduler};
use crate::ids::{TaskId, WorkerId};

/// What is given back is cut into about this many tasks for each thread.
const TASKS_PER_THREAD: u64 = 4;

impl Scheduler {
    /// Results are held back for up to a second, which is too long to go on sending single items.
    pub(crate) fn learn_cost(&mut self, computed: &[TaskId], seconds: f64) {
        let Some(task) = computed.first() else { return };
        let Some(run) = self.runs.get_mut(&task.run) else { return };
        let items = computed.iter().map(|part| part.count).fold(0, u64::saturating_add);
        if let Some(batch) = run.batches.get(&task.batch).filter(|_| items > 0) {
            run.costs.observe(batch.shape.cost_class, items, seconds);
        }
    }

    /// The results of `computed` will follow. They take no thread meanwhile.
    pub(crate) fn split(
        &mut self,
        id: WorkerId,
        whole: TaskId,
        computed: &[TaskId],
        running: Option<TaskId>,
    ) {
        // One that is set aside has lost its leases, and is about to hear so.
        let is_set_aside = self.runs.get(&whole.run).is_some_and(|run| run.set_aside.contains(&id));
        let Some(worker) = self.workers.get(&id).filter(|_| !is_set_aside) else { return };
        let lease = worker.leases.get(&whole).copied();
        let parts = || computed.iter().copied().chain(running);
        if let Some(lease) = lease.filter(|_| parts().all(|part| part != whole)) {
            let kept = parts().map(|part| part.count).fold(0, u64::saturating_add);
            self.take_back(id, whole, whole.count.saturating_sub(kept));
            if running.is_some() {
                let (class, age) = (self.batch_of(whole).shape.cost_class, self.now - lease.granted);
                self.run_of(whole).costs.observe_unfinished(class, age.as_secs_f64());
            }
        }
        for part in parts() {
            if !self.adopt(id, part) {
                self.actions.push(Action::Revoke(id, part));
                continue;
            }
            let own = self.workers[&id].leases[&part];
            let cores = if Some(part) == running { own.cores } else { 0 };
            self.set_lease(id, part, Some(Lease { cores, granted: lease.unwrap_or(own).granted, ..own }));
        }
    }

    /// Makes the task's items pending again. The worker will keep all but `returned` of them.
    fn take_back(&mut self, id: WorkerId, task: TaskId, returned: u64) {
        let (threads, has_backup) = (self.threads.max(1), self.tasks[&task].holders.len() > 1);
        let run = self.run_of(task);
        let batch = run.batches.get_mut(&task.batch).expect("a task's batch is open");
        if returned > 0 {
            batch.slow.insert(task.items(), returned.div_ceil(TASKS_PER_THREAD * threads));
        }
        if returned == task.count && (has_backup || task.count == 1) {
            return self.end_lease(id, task);
        }
        batch.pending.insert(task.items());
        run.queue.push_front(task.batch);
        self.end_task(task, Some(id));
    }
}
