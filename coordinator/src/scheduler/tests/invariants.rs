//! What must hold of the scheduler's books between any two events.

use super::*;

impl Scheduler {
    pub(super) fn check_invariants(&self) {
        let takers = self.workers.values().filter(|worker| !worker.draining);
        assert_eq!(self.takers, takers.clone().count());
        assert_eq!(self.threads, takers.map(|worker| u64::from(worker.threads)).sum::<u64>());
        let with_room = self.workers.iter().filter(|(_, worker)| worker.has_room());
        assert_eq!(self.with_room, with_room.map(|(&id, worker)| (worker.load(), id)).collect());
        let leases: usize = self.workers.values().map(|worker| worker.leases.len()).sum();
        let cores = self
            .workers
            .values()
            .flat_map(|worker| worker.leases.values())
            .map(|lease| u64::from(lease.cores));
        assert_eq!(cores.sum::<u64>(), self.runs.values().map(|run| run.cores).sum::<u64>());
        for worker in self.workers.values() {
            assert_eq!(
                worker.weight,
                worker.leases.values().map(|lease| worker.weight_of(lease.cores)).sum::<u64>()
            );
        }
        let in_doubt = self.tasks.keys().filter(|task| self.runs[&task.run].doubts.contains(**task));
        assert_eq!(in_doubt.count(), self.runs.values().map(|run| run.doubts.len()).sum::<usize>());
        assert_eq!(leases, self.tasks.values().map(|task| task.holders.len()).sum::<usize>());

        let mut in_tasks: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut waiting = 0;
        for (id, task) in &self.tasks {
            let run = &self.runs[&id.run];
            assert!(run.batches.contains_key(&id.batch));
            assert!(task.holders.iter().all(|holder| self.workers[holder].leases.contains_key(id)));
            if task.waits() && !run.doubts.contains(*id) {
                assert!(if task.is_suspect() { &run.suspect_orphans } else { &run.orphans }.contains(id));
                waiting += 1;
            }
            in_tasks.entry((id.run, id.batch)).or_default().push(id.items());
        }
        let orphans = self.runs.values().map(|run| run.orphans.len() + run.suspect_orphans.len());
        assert_eq!(orphans.sum::<usize>(), waiting);

        for (&run_id, run) in &self.runs {
            assert!(run.set_aside.iter().all(|id| !self.workers[id].draining));
            for (batch_id, batch) in &run.batches {
                assert!(batch.pending.is_empty() || run.queue.contains(batch_id));
                let mut accounted = batch.pending.clone();
                for items in in_tasks.remove(&(run_id, *batch_id)).unwrap_or_default() {
                    assert!(!accounted.overlaps(&items), "{items:?} is in two places");
                    accounted.insert(items);
                }
                assert_eq!(accounted, batch.undone);
            }
        }
    }
}
