//! What becomes of a result: it goes to the run's store, or, as a failure that may be its machine's, waits to be judged.

use sinodal_experiment::{Batch, BatchId, NUMERICS_VERSION, Tally};
use sinodal_proto::v1;
use sinodal_proto::v1::coordinator_message::Kind;

use super::{Hub, State};
use crate::attachments::Attachment;
use crate::event::Event;
use crate::ids::{RunId, TaskId, WorkerId};
use crate::store::Chunk;

/// A whole result, as a worker sent it.
pub(crate) struct Delivery {
    pub(crate) task: TaskId,
    pub(crate) result: Vec<u8>,
    pub(crate) tally: Tally,
    pub(crate) seconds: f64,
    pub(crate) attachments: Vec<Attachment>,
    /// How a program failed, where the machine may be to blame.
    pub(crate) failure: Option<String>,
    pub(crate) ends_well: bool,
}

/// A failure that waits to be judged.
pub(super) struct Held {
    worker: WorkerId,
    /// The worker may have left by then.
    name: String,
    delivery: Delivery,
}

impl Held {
    pub(super) fn reason(&self) -> &str {
        self.delivery.failure.as_deref().unwrap_or_default()
    }
}

impl Hub {
    pub(crate) fn deliver(&self, worker: WorkerId, delivery: Delivery) {
        let Delivery { task, seconds, ends_well, .. } = delivery;
        let batch = self.lock().live(task.run).and_then(|live| live.batches.get(&task.batch).cloned());
        // Checked before it is stored, or one faulty worker would spoil the run for good.
        let is_sound =
            |batch: &Batch| task.items().end <= batch.items && batch.accepts(task.count, &delivery.result);
        let sound_batch = batch.as_deref().filter(|batch| is_sound(batch));
        if batch.is_some() && sound_batch.is_none() {
            self.refuse(worker, task.run, "it sent a malformed result");
        }
        // It is dropped outside the lock, since that removes its files.
        let _unused = self.change(|state| {
            let Some(session) = state.sessions.get_mut(&worker) else { return Some(delivery) };
            session.so_far.remove(&task);
            if let Some(failure) = &delivery.failure {
                session.last_failure.clone_from(failure);
            }
            let name = session.status.name.clone();
            let Some(live) = state.live(task.run).filter(|live| live.needs_workers) else {
                state.send(worker, Kind::Acknowledge(task.to_wire()));
                return Some(delivery);
            };
            let has_others = live.study.retries() > 0 && !state.is_closed;
            if let Some(batch) = sound_batch {
                if has_others && ends_well {
                    state.scheduler.note_success(worker, task);
                }
                if has_others && ends_well && delivery.failure.is_none() {
                    state.offer_control(task.run, batch, task.items().end - 1, seconds / task.count as f64);
                }
                if has_others && delivery.failure.is_some() && task.count == 1 {
                    // If the coordinator dies before it is judged, the item is simply done again.
                    state.send(worker, Kind::Acknowledge(task.to_wire()));
                    if !state.scheduler.receive_failure(worker, task, seconds, ends_well) {
                        return Some(delivery);
                    }
                    state.live_mut(task.run)?.failures.entry(task).or_default().push(Held {
                        worker,
                        name,
                        delivery,
                    });
                    return None;
                }
                if state.scheduler.receive_result(worker, task, seconds) {
                    state.store(Held { worker, name, delivery });
                    return None;
                }
            }
            state.tell_run(task.run, Event::Result { worker, task, chunk: None, attachments: Vec::new() });
            Some(delivery)
        });
    }

    /// `failure` is empty if the control passed.
    pub(crate) fn receive_control(&self, worker: WorkerId, run: RunId, failure: String) {
        self.change(|state| {
            state.scheduler.receive_control(worker, run, failure.is_empty());
            if let Some(session) = state.sessions.get_mut(&worker).filter(|_| !failure.is_empty()) {
                session.last_failure = failure;
            }
        });
    }

    /// Whether an item that took so long would be a cheaper test of a worker than any known.
    pub(crate) fn wants_control(&self, run: RunId, seconds: f64) -> bool {
        self.lock().wants_control(run, seconds)
    }

    pub(crate) fn offer_control(&self, run: RunId, batch: &Batch, item: u64, seconds: f64) {
        self.change(|state| state.offer_control(run, batch, item, seconds));
    }
}

impl State {
    fn store(&mut self, Held { worker, name, delivery }: Held) {
        let Delivery { task, result, tally, seconds, attachments, .. } = delivery;
        self.sessions.get_mut(&worker).into_iter().for_each(|session| session.status.tasks_done += 1);
        self.live_mut(task.run).into_iter().for_each(|live| live.tally.add(tally));
        self.totals.tally.add(tally);
        self.totals.tasks += 1;
        let (batch, items) = (task.batch, task.items());
        let chunk =
            Chunk { batch, items, worker: name, seconds, tally, result, numerics_version: NUMERICS_VERSION };
        self.tell_run(task.run, Event::Result { worker, task, chunk: Some(chunk), attachments });
    }

    pub(super) fn accept_failure(&mut self, worker: WorkerId, task: TaskId) {
        let all = self.live_mut(task.run).and_then(|live| live.failures.get_mut(&task));
        let held = all.and_then(|all| Some(all.remove(all.iter().rposition(|held| held.worker == worker)?)));
        self.store(held.expect("a failure is held until it is accepted or discarded"));
    }

    pub(super) fn discard_failures(&mut self, task: TaskId) {
        let all = self.live_mut(task.run).and_then(|live| live.failures.remove(&task)).unwrap_or_default();
        let attachments: Vec<Attachment> =
            all.into_iter().flat_map(|held| held.delivery.attachments).collect();
        if !attachments.is_empty() {
            self.tell_run(task.run, Event::Discard(attachments));
        }
    }

    fn wants_control(&self, run: RunId, seconds: f64) -> bool {
        let is_cheaper = |control: &v1::Task| 2.0 * seconds < control.expected_seconds;
        self.live(run)
            .is_some_and(|live| live.study.retries() > 0 && live.control.as_ref().is_none_or(is_cheaper))
    }

    fn offer_control(&mut self, run: RunId, batch: &Batch, item: u64, seconds: f64) {
        if !self.wants_control(run, seconds) {
            return;
        }
        // With no batch's id, it is never taken for the task that it repeats.
        let id = TaskId { run, batch: BatchId(Default::default()), first: item, count: 1 };
        let (job, inputs) = (batch.job().to_vec().into(), batch.inputs(id.items()).to_vec().into());
        let control =
            v1::Task { id: Some(id.to_wire()), job, inputs, expected_seconds: seconds, is_control: true };
        self.live_mut(run).into_iter().for_each(|live| live.control = Some(control.clone()));
        self.scheduler.offer_control(run);
    }

    pub(super) fn send_control(&mut self, worker: WorkerId, run: RunId) {
        if let Some(control) = self.live(run).and_then(|live| live.control.clone()) {
            self.send(worker, Kind::Task(control));
        }
    }

    pub(super) fn distrust(&mut self, worker: WorkerId, run: RunId, accepted: u64) {
        let Some(session) = self.sessions.get(&worker) else { return };
        let mut reason =
            format!("it fails points that have succeeded on a sound worker ({})", session.last_failure);
        if accepted > 0 {
            reason += &format!(
                "; {accepted} of its earlier failures are stored, and --retry-failed tries them again"
            );
        }
        self.note_set_aside(worker, run, &reason);
    }
}
