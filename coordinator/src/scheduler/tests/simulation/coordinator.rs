//! What the hub, the runners and the store do around the scheduler.

use super::*;

/// All that survives a crash. Each run is a chain of batches, of which two are open at a time.
pub(super) struct Store(BTreeMap<(RunId, BatchId), StoredBatch>);

struct StoredBatch {
    shape: BatchShape,
    done: RangeSet<u64>,
}

impl StoredBatch {
    fn is_complete(&self) -> bool {
        self.done.iter().eq([&(0..self.shape.items)])
    }
}

impl Store {
    pub(super) fn plan(random: &mut Random, workers: u64) -> Store {
        let mut batches = BTreeMap::new();
        for run in 0..random.random_range(1..=3) {
            for batch in 0..random.random_range(1..=4) {
                let shape = shape(random.random_range(1..10 + 6 * workers), random.random_range(1..12));
                let shape = BatchShape {
                    grain: random.random_range(1..5),
                    cores: random.random_range(1..3),
                    ..shape
                };
                batches.insert((RunId(run), batch_id(batch)), StoredBatch { shape, done: RangeSet::new() });
            }
        }
        Store(batches)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.0.values().all(StoredBatch::is_complete)
    }

    fn has_any_of(&self, task: TaskId) -> bool {
        self.0[&(task.run, task.batch)].done.overlaps(&task.items())
    }
}

pub(super) struct Coordinator {
    scheduler: Scheduler,
    pub(super) links: BTreeMap<WorkerId, Link>,
    pub(super) sessions: u64,
    pub(super) has_given_up: bool,
    opened: BTreeSet<(RunId, BatchId)>,
    /// Results that wait for the disk, and whether each is the first copy.
    unstored: Vec<(WorkerId, TaskId, bool)>,
    /// The failures that wait to be judged, by who reported them.
    failures: BTreeMap<TaskId, BTreeSet<WorkerId>>,
    has_control: bool,
}

impl Coordinator {
    pub(super) fn start(store: &Store, sessions: u64) -> Coordinator {
        let mut coordinator = Coordinator {
            scheduler: Scheduler::new(SHORT_LEASE),
            links: BTreeMap::new(),
            sessions,
            has_given_up: false,
            opened: BTreeSet::new(),
            unstored: Vec::new(),
            failures: BTreeMap::new(),
            has_control: false,
        };
        let runs: BTreeSet<RunId> = store.0.keys().map(|&(run, _)| run).collect();
        runs.into_iter().for_each(|run| coordinator.scheduler.open_run(run, RETRIES));
        coordinator.open_batches(store);
        coordinator
    }

    pub(super) fn join(&mut self, threads: u32, held: &[TaskId]) -> WorkerId {
        self.sessions += 1;
        let id = WorkerId(self.sessions);
        self.links.insert(id, Link::default());
        self.scheduler.join(id, threads, held);
        id
    }

    /// What was in flight is lost. Unless it notices, the coordinator must wait out the lease.
    pub(super) fn cut(&mut self, id: WorkerId, is_noticed: bool) {
        if self.links.remove(&id).is_some() && is_noticed {
            self.scheduler.leave(id);
        }
    }

    pub(super) fn step(&mut self, store: &mut Store, luck: &mut Luck) {
        let pause = if luck.strikes(0.01) { 3 * SHORT_LEASE } else { STEP };
        self.scheduler.set_time(self.scheduler.now + pause);
        self.carry_out(store);
        if !luck.strikes(0.5) {
            self.commit(store);
        }
        for id in self.links.keys().copied().collect::<Vec<_>>() {
            let link = self.links.get_mut(&id).expect("only a tick disconnects");
            for report in luck.deliver(&mut link.reports) {
                match report {
                    Report::Heartbeat(held) => self.scheduler.heartbeat(id, &held),
                    Report::Drain(returned) => self.scheduler.drain(id, &returned),
                    Report::Refusal(run) => self.scheduler.set_aside(id, run),
                    Report::Split { whole, computed, running } => {
                        self.scheduler.split(id, whole, &computed, running)
                    }
                    Report::Control(has_passed) => self.scheduler.receive_control(id, PROGRAM, has_passed),
                    Report::Failure(task) => {
                        self.send(id, Order::Acknowledge(task));
                        if self.scheduler.receive_failure(id, task, 0.0, false) {
                            self.failures.entry(task).or_default().insert(id);
                        }
                    }
                    Report::Result(task) => {
                        if task.run == PROGRAM {
                            self.has_control = true;
                            self.scheduler.offer_control(PROGRAM);
                            self.scheduler.note_success(id, task);
                        }
                        let is_first = self.scheduler.receive_result(id, task, seconds_of(task));
                        self.unstored.push((id, task, is_first));
                    }
                }
                self.carry_out(store);
            }
        }
        self.scheduler.tick();
        self.carry_out(store);
        self.scheduler.check_invariants();
        // Backups would hide a lease that never expires.
        for worker in self.scheduler.workers.values() {
            assert!(self.scheduler.now <= worker.last_heard + SHORT_LEASE);
            assert!(worker.leases.values().all(|lease| worker.last_heard <= lease.renewed + SHORT_LEASE));
        }
    }

    pub(super) fn assert_idle(&self) {
        assert!(self.scheduler.tasks.is_empty() && self.failures.is_empty());
        assert!(self.scheduler.runs.values().all(|run| run.batches.is_empty() && run.unstored == 0));
    }

    fn commit(&mut self, store: &mut Store) {
        for (worker, task, is_first) in std::mem::take(&mut self.unstored) {
            if is_first {
                assert!(!store.has_any_of(task), "{task:?} counted twice");
                store.0.get_mut(&(task.run, task.batch)).expect("it was planned").done.insert(task.items());
                self.scheduler.results_stored(task.run, 1);
            }
            assert!(store.has_any_of(task), "{task:?} was needed, and thrown away");
            self.send(worker, Order::Acknowledge(task));
        }
        self.open_batches(store);
    }

    fn open_batches(&mut self, store: &Store) {
        let mut open = [0; 3];
        for (&(run, id), batch) in store.0.iter().filter(|(_, batch)| !batch.is_complete()) {
            open[run.0 as usize] += 1;
            if open[run.0 as usize] <= 2 && self.opened.insert((run, id)) {
                self.scheduler.open_batch(run, id, batch.shape, &Vec::from_iter(batch.done.iter().cloned()));
            }
        }
    }

    fn carry_out(&mut self, store: &Store) {
        for action in self.scheduler.poll() {
            match action {
                Action::Assign(worker, task) => {
                    assert!(!store.has_any_of(task), "{task:?} is stored, and was assigned again");
                    self.send(worker, Order::Task(task, self.scheduler.most_seconds(task).unwrap_or(0.0)));
                }
                Action::Revoke(worker, task) => self.send(worker, Order::Revoke(task)),
                Action::Disconnect(worker) => self.cut(worker, false),
                Action::GiveUp(_) => self.has_given_up = true,
                Action::Retry(_) => {}
                Action::Accept(worker, task) => {
                    let witnesses = &self.failures[&task];
                    assert!(witnesses.contains(&worker));
                    // Those are the two cases in which the manual says that a machine's failure can be stored.
                    let is_excused = !self.has_control || witnesses.len() >= 5;
                    assert!(
                        fails_everywhere(task.run, task.first) || is_excused,
                        "{task:?} is stored as failed"
                    );
                    self.unstored.push((worker, task, true));
                }
                Action::Discard(task) => assert!(self.failures.remove(&task).is_some()),
                Action::Control(worker, _) => self.send(worker, Order::Control),
                Action::Distrust(worker, ..) => {
                    assert!(
                        self.links.get(&worker).is_none_or(|link| link.is_broken),
                        "a sound worker is set aside"
                    );
                }
            }
        }
    }

    fn send(&mut self, worker: WorkerId, order: Order) {
        if let Some(link) = self.links.get_mut(&worker) {
            link.orders.push_back(order);
        }
    }
}
