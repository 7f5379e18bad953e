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

use crate::results::refusal;
use crate::studies::LoadError;
use crate::{Bidding, Worker};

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
    SetAside(String),
    NeverWelcomed(String),
    Lost(String),
}

struct Session<'a> {
    worker: &'a mut Worker,
    connection: Connection,
    /// Splits and heartbeats, which go before the rest. A heartbeat may list only parts that have been announced.
    urgent: VecDeque<Kind>,
    outbox: VecDeque<Kind>,
    is_draining: bool,
}

pub(crate) async fn attend(worker: &mut Worker, connection: Connection) -> Ending {
    worker.studies.forget_all();
    worker.tasks.take_unbegun();
    worker.tasks.reconnect(&connection);
    let slurm_node = std::env::var("SLURMD_NODENAME").ok();
    let hello = v1::Hello {
        numerics_version: NUMERICS_VERSION,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        name: format!(
            "{}:{}",
            slurm_node.clone().unwrap_or_else(sinodal_platform::host_name),
            std::process::id()
        ),
        slurm_node: slurm_node.unwrap_or_default(),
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
    let mut session = Session { worker, connection, urgent: VecDeque::new(), outbox, is_draining: false };
    let heartbeat = Duration::from_millis(welcome.heartbeat_milliseconds.max(1).into());
    match session.converse(&sender, &mut inbound, heartbeat).await {
        Ok(ending) => {
            drop(sender);
            let closed = async { while let Ok(Some(_)) = inbound.message().await {} };
            let _ = tokio::time::timeout(FAREWELL, closed).await;
            ending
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
    ) -> Result<Ending, String> {
        let mut heartbeats = tokio::time::interval(heartbeat);
        heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        while !(self.is_draining && self.worker.tasks.is_empty() && !self.has_messages()) {
            let (idle, has_messages) = (self.worker.idle_too_long(), self.has_messages());
            // In this order, so that no result settles while a signal waits, and no heartbeat waits for a flood.
            tokio::select! {
                biased;
                Ok(()) = self.worker.bidding.changed() => self.do_as_bidden(),
                _ = heartbeats.tick() => {
                    self.urgent.retain(|kind| !matches!(kind, Kind::Heartbeat(_)));
                    self.urgent.push_back(Kind::Heartbeat(v1::Heartbeat { held: self.worker.tasks.held() }));
                }
                message = inbound.message() => match message.map_err(|_| "the connection broke")? {
                    None => return Err("it closed the connection".into()),
                    Some(message) => {
                        if let Some(ending) = message.kind.and_then(|order| self.obey(order)) {
                            return Ok(ending);
                        }
                    }
                },
                room = sender.reserve(), if has_messages => {
                    let room = room.map_err(|_| "the connection closed")?;
                    room.send(v1::WorkerMessage { kind: self.urgent.pop_front().or_else(|| self.outbox.pop_front()) });
                }
                messages = self.worker.tasks.next_messages() => messages.into_iter().for_each(|kind| self.send(kind)),
                (run, loaded) = self.worker.studies.next_loaded() => match loaded {
                    Ok(study) if study.has_program() && !self.worker.options.allow_commands => {
                        self.worker.studies.forget(&run);
                        self.send(refusal(&run, COMMANDS_NOT_ALLOWED));
                    }
                    Ok(study) => {
                        if let Err(halt) = self.worker.tasks.study_loaded(&run, &study) {
                            self.send(refusal(&run, halt));
                        }
                    }
                    Err(LoadError::Unusable(reason)) => self.send(refusal(&run, reason)),
                    // The run has ended, and word of it is on its way.
                    Err(LoadError::Transfer(status)) if status.code() == Code::NotFound => {
                        self.worker.tasks.forget_run(&run);
                    }
                    Err(LoadError::Transfer(status)) => return Err(status.message().to_owned()),
                },
                () = idle, if !self.is_draining => self.drain(Vec::new()),
            }
        }
        Ok(Ending::Finished)
    }

    fn has_messages(&self) -> bool {
        !(self.urgent.is_empty() && self.outbox.is_empty())
    }

    /// Gives an ending where the order is to leave.
    fn obey(&mut self, order: Order) -> Option<Ending> {
        let Worker { tasks, studies, options, .. } = &mut *self.worker;
        match order {
            Order::Task(task) => self.take(task.id.clone()?, task),
            Order::Revoke(revoked) => tasks.revoke(|id| *id == revoked),
            Order::Acknowledge(id) => tasks.acknowledge(&id),
            Order::RunEnded(run) => {
                tasks.forget_run(&run);
                studies.forget(&run);
            }
            Order::SetAside(aside) if options.exits_if_set_aside => {
                return Some(Ending::SetAside(aside.reason));
            }
            Order::SetAside(v1::Refusal { run, reason }) => {
                tracing::info!(run, reason, "set aside for this run");
                tasks.forget_run(&run);
            }
            Order::Dismissal(_) => return Some(Ending::Finished),
            Order::Welcome(_) => {}
        }
        None
    }

    fn take(&mut self, id: v1::TaskId, task: v1::Task) {
        if !self.is_draining && !self.worker.has_time_for(task.expected_seconds) {
            let seconds = task.expected_seconds;
            tracing::info!("too little time is left for a task that may take {seconds:.0} s");
        } else if !self.is_draining {
            let (run, study) = (id.run.clone(), self.worker.studies.get_or_load(&id.run, &self.connection));
            return self
                .worker
                .tasks
                .accept(id, task, study)
                .unwrap_or_else(|halt| self.send(refusal(&run, halt)));
        }
        self.drain(vec![id]);
    }

    fn send(&mut self, kind: Kind) {
        if let Kind::Refusal(v1::Refusal { run, reason }) = &kind {
            tracing::warn!(run, reason, "cannot take this run");
            self.worker.tasks.revoke(|id| id.run == *run);
        }
        if matches!(kind, Kind::Split(_)) { &mut self.urgent } else { &mut self.outbox }.push_back(kind);
    }

    fn do_as_bidden(&mut self) {
        let bidding = *self.worker.bidding.borrow();
        let abandoned = match bidding {
            Bidding::Work => return,
            Bidding::Finish => Vec::new(),
            Bidding::Stop => self.worker.tasks.abandon_programs(),
        };
        self.drain(abandoned);
    }

    /// Gives back these tasks, and those that have not begun.
    fn drain(&mut self, mut returned: Vec<v1::TaskId>) {
        if !std::mem::replace(&mut self.is_draining, true) {
            tracing::info!("draining: taking no more tasks");
        }
        returned.extend(self.worker.tasks.take_unbegun());
        self.outbox.push_back(Kind::Drain(v1::Drain { returned }));
    }
}
