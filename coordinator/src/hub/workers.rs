//! The hub's side of each worker's stream.

use std::collections::BTreeMap;

use sinodal_experiment::{SetAside, Tally};
use sinodal_proto::v1;
use sinodal_proto::v1::coordinator_message::Kind;
use tokio::sync::mpsc;
use tonic::Status;

use super::{Hub, State};
use crate::event::Event;
use crate::ids::{RunId, TaskId, WorkerId};
use crate::limits;

type Outbox = mpsc::Receiver<Result<v1::CoordinatorMessage, Status>>;

pub(super) struct Session {
    pub(super) status: v1::WorkerStatus,
    /// `None` once the stream is closed and the session awaits its end.
    outbox: Option<mpsc::Sender<Result<v1::CoordinatorMessage, Status>>>,
    /// What its running tasks have done, as of the last heartbeat.
    pub(super) so_far: BTreeMap<TaskId, Tally>,
    /// Empty outside Slurm.
    slurm_node: String,
    /// Of a program, for the reason if it is set aside.
    pub(super) last_failure: String,
}

impl Hub {
    pub(crate) fn join(
        &self,
        status: v1::WorkerStatus,
        slurm_node: String,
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
            let (so_far, last_failure) = Default::default();
            state
                .sessions
                .insert(id, Session { status, outbox: Some(sender), so_far, slurm_node, last_failure });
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
            state.scheduler.set_aside(worker, run);
            if state.is_closed && !state.scheduler.has_worker_for(run) {
                state.tell_run(run, Event::Fail(reason.to_owned()));
            } else {
                state.note_set_aside(worker, run, reason);
            }
        });
    }

    pub(crate) fn split(
        &self,
        worker: WorkerId,
        whole: TaskId,
        computed: &[TaskId],
        running: Option<TaskId>,
        seconds: f64,
    ) {
        self.change(|state| {
            state.scheduler.learn_cost(computed, seconds);
            state.scheduler.split(worker, whole, computed, running)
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

    /// Tells the worker, the log and whoever asks, once.
    pub(super) fn note_set_aside(&mut self, id: WorkerId, run: RunId, reason: &str) {
        let Some(session) = self.sessions.get(&id) else { return };
        let (worker, slurm_node) = (session.status.name.clone(), session.slurm_node.clone());
        self.send(id, Kind::SetAside(v1::Refusal { run: run.to_string(), reason: reason.to_owned() }));
        let Some(entry) = self.runs.get_mut(&run).filter(|entry| entry.live.is_some()) else { return };
        let named = &mut entry.progress.set_aside;
        if named.iter().any(|earlier| earlier.worker == worker) {
            return;
        }
        tracing::warn!(%run, "worker {worker} is set aside: {reason}");
        named.push(v1::SetAside { worker: worker.clone(), reason: reason.to_owned(), slurm_node });
        named.drain(..named.len().saturating_sub(limits::NAMED_WORKERS));
        self.tell_run(run, Event::SetAside(SetAside { worker, reason: reason.to_owned() }));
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
