//! One connection to the coordinator, from hello to its end.
//!
//! This loop never computes and never touches a disk, so heartbeats wait on neither.

use std::collections::VecDeque;
use std::time::Duration;

use sinodal_experiment::NUMERICS_VERSION;
use sinodal_proto::v1::coordinator_message::Kind as Order;
use sinodal_proto::v1::worker_message::Kind;
use sinodal_proto::{Connection, v1};
use tokio::sync::mpsc;
use tokio::time::MissedTickBehavior;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use crate::Worker;
use crate::studies::LoadError;
use crate::tasks::Finished;

/// Few, so that a heartbeat never queues behind much of a large result.
const MESSAGES_IN_FLIGHT: usize = 8;
/// How long a leaving worker waits for the coordinator to notice.
const FAREWELL: Duration = Duration::from_secs(1);
const COMMANDS_NOT_ALLOWED: &str =
    "the study runs an external program, and this worker was started without --allow-commands";

pub(crate) enum Ending {
    Finished,
    /// Trying again cannot help.
    TurnedAway(String),
    NeverWelcomed(String),
    Lost(String),
}

struct Session<'a> {
    worker: &'a mut Worker,
    connection: Connection,
    outbox: VecDeque<Kind>,
    is_draining: bool,
}

pub(crate) async fn attend(worker: &mut Worker, connection: Connection) -> Ending {
    worker.studies.forget_all();
    worker.tasks.take_unbegun();
    worker.tasks.reconnect(&connection);
    let hello = v1::Hello {
        numerics_version: NUMERICS_VERSION,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        name: format!("{}:{}", sinodal_proto::host_name(), std::process::id()),
        threads: worker.options.threads as u32,
        instruction_set: worker.options.simd.instruction_set().to_owned(),
        held: worker.tasks.held().into_iter().filter_map(|task| task.id).collect(),
        self_test: worker.self_test.clone().map(Into::into),
    };
    let (sender, outbound) = mpsc::channel(MESSAGES_IN_FLIGHT);
    let _ = sender.try_send(v1::WorkerMessage { kind: Some(Kind::Hello(hello)) });
    let mut client = connection.work();
    let welcomed = worker.while_offline(async {
        let mut inbound = client.join(ReceiverStream::new(outbound)).await?.into_inner();
        match inbound.message().await?.and_then(|message| message.kind) {
            Some(Order::Welcome(welcome)) => Ok((inbound, welcome)),
            _ => Err(Status::unavailable("it sent no welcome")),
        }
    });
    let (mut inbound, welcome) = match welcomed.await {
        None => return Ending::Finished,
        Some(Ok(welcomed)) => welcomed,
        Some(Err(status)) if matches!(status.code(), Code::Unauthenticated | Code::FailedPrecondition) => {
            return Ending::TurnedAway(status.message().to_owned());
        }
        Some(Err(status)) => return Ending::NeverWelcomed(format!("cannot join: {}", status.message())),
    };
    tracing::info!(threads = worker.options.threads, "joined the coordinator");

    let outbox = worker.tasks.unacknowledged().cloned().map(Kind::Result).collect();
    let mut session = Session { worker, connection, outbox, is_draining: false };
    let heartbeat = Duration::from_millis(welcome.heartbeat_milliseconds.max(1).into());
    match session.converse(&sender, &mut inbound, heartbeat).await {
        Ok(()) => {
            drop(sender);
            let closed = async { while let Ok(Some(_)) = inbound.message().await {} };
            let _ = tokio::time::timeout(FAREWELL, closed).await;
            Ending::Finished
        }
        Err(cause) => Ending::Lost(cause),
    }
}

impl Session<'_> {
    /// `Ok` when the worker should leave for good.
    async fn converse(
        &mut self,
        sender: &mpsc::Sender<v1::WorkerMessage>,
        inbound: &mut Streaming<v1::CoordinatorMessage>,
        heartbeat: Duration,
    ) -> Result<(), String> {
        let mut heartbeats = tokio::time::interval(heartbeat);
        heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        while !(self.is_draining && self.worker.tasks.is_empty() && self.outbox.is_empty()) {
            let idle = self.worker.idle_too_long();
            let drain = &mut self.worker.drain;
            let asked_to_drain = async { drain.wait_for(|&drain| drain).await.is_ok() };
            tokio::select! {
                room = sender.reserve(), if !self.outbox.is_empty() => {
                    let room = room.map_err(|_| "the connection closed")?;
                    room.send(v1::WorkerMessage { kind: self.outbox.pop_front() });
                }
                message = inbound.message() => match message.map_err(|_| "the connection broke")? {
                    None => return Err("it closed the connection".into()),
                    Some(v1::CoordinatorMessage { kind: Some(Order::Dismissal(_)) }) => return Ok(()),
                    Some(message) => self.obey(message.kind),
                },
                finished = self.worker.tasks.next_finished() => match finished {
                    Finished::Result(parts) => self.outbox.extend(parts.into_iter().map(Kind::Result)),
                    Finished::Refusal(refusal) => self.refuse(refusal),
                },
                (run, loaded) = self.worker.studies.next_loaded() => match loaded {
                    Ok(study) if study.has_program() && !self.worker.options.allow_commands => {
                        self.worker.studies.forget(&run);
                        self.refuse(v1::Refusal { run, reason: COMMANDS_NOT_ALLOWED.into() });
                    }
                    Ok(study) => self.worker.tasks.study_loaded(&run, &study),
                    Err(LoadError::Unusable(reason)) => self.refuse(v1::Refusal { run, reason }),
                    // The run has ended, and word of it is on its way.
                    Err(LoadError::Transfer(status)) if status.code() == Code::NotFound => {
                        self.worker.tasks.forget_run(&run);
                    }
                    Err(LoadError::Transfer(status)) => return Err(status.message().to_owned()),
                },
                _ = heartbeats.tick() => {
                    self.outbox.retain(|kind| !matches!(kind, Kind::Heartbeat(_)));
                    self.outbox.push_front(Kind::Heartbeat(v1::Heartbeat { held: self.worker.tasks.held() }));
                }
                true = asked_to_drain, if !self.is_draining => self.drain(),
                () = idle, if !self.is_draining => self.drain(),
            }
        }
        Ok(())
    }

    fn obey(&mut self, order: Option<Order>) {
        let Worker { tasks, studies, .. } = &mut *self.worker;
        match order {
            Some(Order::Task(task)) => match task.id.clone() {
                Some(id) if self.is_draining => {
                    self.outbox.push_back(Kind::Drain(v1::Drain { returned: vec![id] }))
                }
                Some(id) => {
                    let study = studies.get_or_load(&id.run, &self.connection);
                    tasks.accept(id, task, study);
                }
                None => {}
            },
            Some(Order::Revoke(revoked)) => tasks.revoke(|id| *id == revoked),
            Some(Order::Acknowledge(id)) => tasks.acknowledge(&id),
            Some(Order::RunEnded(run)) => {
                tasks.forget_run(&run);
                studies.forget(&run);
            }
            Some(Order::Welcome(_) | Order::Dismissal(_)) | None => {}
        }
    }

    fn refuse(&mut self, refusal: v1::Refusal) {
        tracing::warn!(run = refusal.run, reason = refusal.reason, "cannot take this run");
        self.worker.tasks.revoke(|id| id.run == refusal.run);
        self.outbox.push_back(Kind::Refusal(refusal));
    }

    fn drain(&mut self) {
        tracing::info!("draining: finishing the tasks in hand and taking no more");
        self.is_draining = true;
        self.outbox.push_back(Kind::Drain(v1::Drain { returned: self.worker.tasks.take_unbegun() }));
    }
}
