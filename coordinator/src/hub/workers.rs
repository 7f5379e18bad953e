//! The hub's side of each worker's stream.

use std::collections::BTreeMap;

use sinodal_experiment::{NUMERICS_VERSION, Tally};
use sinodal_proto::v1;
use sinodal_proto::v1::coordinator_message::Kind;
use tokio::sync::mpsc;
use tonic::Status;

use super::{Hub, State};
use crate::event::Event;
use crate::ids::{RunId, TaskId, WorkerId};
use crate::limits;
use crate::store::Chunk;

type Outbox = mpsc::Receiver<Result<v1::CoordinatorMessage, Status>>;

pub(super) struct Session {
    pub(super) status: v1::WorkerStatus,
    /// `None` once the stream is closed and the session awaits its end.
    outbox: Option<mpsc::Sender<Result<v1::CoordinatorMessage, Status>>>,
    /// What its running tasks have done, as of the last heartbeat.
    pub(super) so_far: BTreeMap<TaskId, Tally>,
}

/// A whole result, as a worker sent it.
pub(crate) struct Delivery {
    pub(crate) task: TaskId,
    pub(crate) result: Vec<u8>,
    pub(crate) tally: Tally,
    pub(crate) seconds: f64,
}

impl Hub {
    pub(crate) fn join(
        &self,
        status: v1::WorkerStatus,
        held: &[TaskId],
    ) -> Result<(WorkerId, Outbox), Status> {
        let (sender, outbox) =
            mpsc::channel(limits::WORKER_OUTBOX + 32 * status.threads as usize + held.len());
        let welcome = v1::Welcome { heartbeat_milliseconds: self.heartbeat_interval().as_millis() as u32 };
        let (name, threads) = (status.name.clone(), status.threads);
        let id = self.change(|state| {
            if state.is_stopping {
                return Err(Status::unavailable("the coordinator is stopping"));
            }
            if state.sessions.len() >= limits::WORKERS {
                return Err(Status::resource_exhausted(format!(
                    "{} workers are already connected",
                    limits::WORKERS
                )));
            }
            state.sessions_opened += 1;
            let id = WorkerId(state.sessions_opened);
            state.sessions.insert(id, Session { status, outbox: Some(sender), so_far: BTreeMap::new() });
            state.send(id, Kind::Welcome(welcome));
            state.scheduler.join(id, threads, held);
            Ok(id)
        })?;
        tracing::info!(worker = name, threads, "worker joined");
        Ok((id, outbox))
    }

    pub(crate) fn leave(&self, worker: WorkerId, why: &str) {
        self.change(|state| {
            state.end_session(worker, why);
            state.scheduler.leave(worker);
        });
    }

    /// False if the worker has been dropped.
    pub(crate) fn heartbeat(&self, worker: WorkerId, held: BTreeMap<TaskId, Tally>) -> bool {
        self.change(|state| {
            let Some(session) = state.sessions.get_mut(&worker).filter(|session| session.outbox.is_some())
            else {
                return false;
            };
            state.scheduler.heartbeat(worker, &held.keys().copied().collect::<Vec<_>>());
            session.so_far = held;
            true
        })
    }

    pub(crate) fn drain(&self, worker: WorkerId, returned: &[TaskId]) {
        self.change(|state| {
            state.scheduler.drain(worker, returned);
            if let Some(session) = state.sessions.get_mut(&worker) {
                session.status.draining = true;
            }
        });
    }

    pub(crate) fn refuse(&self, worker: WorkerId, run: RunId, reason: &str) {
        self.change(|state| {
            let Some(session) = state.sessions.get(&worker) else { return };
            let refusal = format!("worker {} cannot take this run: {reason}", session.status.name);
            state.scheduler.set_aside(worker, run);
            if state.is_closed && !state.scheduler.has_worker_for(run) {
                state.tell_run(run, Event::Fail(reason.to_owned()));
            } else if let Some(live) = state.live_mut(run) {
                tracing::warn!(%run, "{refusal}");
                live.refusal = Some(refusal);
            }
        });
    }

    pub(crate) fn deliver(&self, worker: WorkerId, delivery: Delivery) {
        let Delivery { task, result, tally, seconds } = delivery;
        let batch = self.lock().live(task.run).and_then(|live| live.batches.get(&task.batch).cloned());
        // Checked before it is stored, or one faulty worker would spoil the run for good.
        let is_sound = batch
            .as_ref()
            .is_some_and(|batch| task.items().end <= batch.items && batch.accepts(task.count, &result));
        if batch.is_some() && !is_sound {
            self.refuse(worker, task.run, "it sent a malformed result");
        }
        self.change(|state| {
            let Some(session) = state.sessions.get_mut(&worker) else { return };
            session.so_far.remove(&task);
            let is_first = is_sound && state.scheduler.receive_result(worker, task, seconds);
            session.status.tasks_done += u64::from(is_first);
            let name = session.status.name.clone();
            let chunk = is_first.then(|| Chunk {
                batch: task.batch,
                items: task.items(),
                worker: name,
                seconds,
                tally,
                result,
                numerics_version: NUMERICS_VERSION,
            });
            match state.live_mut(task.run).filter(|live| live.needs_workers) {
                Some(live) => {
                    if is_first {
                        live.tally.add(tally);
                        state.totals.tally.add(tally);
                        state.totals.tasks += 1;
                    }
                    state.tell_run(task.run, Event::Result { worker, task, chunk });
                }
                None => state.send(worker, Kind::Acknowledge(task.to_wire())),
            }
        });
    }

    /// Ends every worker's stream. With `dismiss`, they are told not to come back.
    pub(crate) fn close_sessions(&self, dismiss: bool) {
        let mut state = self.lock();
        state.is_stopping = true;
        if dismiss {
            state.broadcast(&Kind::Dismissal(v1::Dismissal {}));
        }
        state.sessions.values_mut().for_each(|session| session.outbox = None);
    }
}

impl Session {
    /// A worker that does not read its stream loses it, and is dropped at its next heartbeat.
    fn send(&mut self, kind: Kind) {
        let message = Ok(v1::CoordinatorMessage { kind: Some(kind) });
        self.outbox.take_if(|outbox| outbox.try_send(message).is_err());
    }
}

impl State {
    pub(super) fn send(&mut self, worker: WorkerId, kind: Kind) {
        if let Some(session) = self.sessions.get_mut(&worker) {
            session.send(kind);
        }
    }

    pub(super) fn broadcast(&mut self, kind: &Kind) {
        self.sessions.values_mut().for_each(|session| session.send(kind.clone()));
    }

    pub(super) fn end_session(&mut self, worker: WorkerId, why: &str) {
        if let Some(session) = self.sessions.remove(&worker) {
            tracing::info!(worker = session.status.name, why, "worker left");
        }
    }
}
