//! The service for workers.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use sinodal_experiment::{NUMERICS_VERSION, Tally, self_test};
use sinodal_model::{Breakdown, Effort, Simd};
use sinodal_proto::v1;
use sinodal_proto::v1::work_server::Work;
use sinodal_proto::v1::worker_message::Kind;
use sinodal_report::terminal::printable;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::arrival::{Arrival, Trouble};
use super::{Replies, programs};
use crate::event::Event;
use crate::hub::{Delivery, Hub};
use crate::ids::{TaskId, WorkerId, no_such_run};
use crate::limits;

const HELLO_TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) struct WorkService(pub(crate) Arc<Hub>);

#[tonic::async_trait]
impl Work for WorkService {
    type JoinStream = Replies<v1::CoordinatorMessage>;
    type ReadFileStream = Replies<v1::ReadFileResponse>;

    async fn join(
        &self,
        request: Request<Streaming<v1::WorkerMessage>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let mut inbound = request.into_inner();
        let Ok(Ok(Some(v1::WorkerMessage { kind: Some(Kind::Hello(hello)) }))) =
            tokio::time::timeout(HELLO_TIMEOUT, inbound.message()).await
        else {
            return Err(Status::invalid_argument("a worker must say hello first"));
        };
        let status = admit(&hello).inspect_err(|refusal| tracing::warn!("{}", refusal.message()))?;
        let (worker, outbox) = self.0.join(status, label(&hello.slurm_node), &task_ids(&hello.held)?)?;
        let hub = self.0.clone();
        tokio::spawn(async move {
            match listen(&hub, worker, inbound).await {
                Ok(()) => hub.leave(worker, "it closed the connection"),
                Err(status) => hub.leave(worker, status.message()),
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(outbox))))
    }

    async fn get_study(
        &self,
        request: Request<v1::GetStudyRequest>,
    ) -> Result<Response<v1::GetStudyResponse>, Status> {
        let run = request.into_inner().run.parse()?;
        self.0.manifest(run).map(Response::new).ok_or_else(|| no_such_run(run))
    }

    async fn read_file(
        &self,
        request: Request<v1::ReadFileRequest>,
    ) -> Result<Response<Self::ReadFileStream>, Status> {
        let request = request.into_inner();
        let content = self.0.study_file(request.run.parse()?, &request.sha256);
        let content = content.ok_or_else(|| Status::not_found("no running study has that file"))?;
        let parts = sinodal_proto::parts(content).map(|content| Ok(v1::ReadFileResponse { content }));
        Ok(Response::new(Box::pin(tokio_stream::iter(parts))))
    }

    async fn recall(
        &self,
        request: Request<v1::RecallRequest>,
    ) -> Result<Response<v1::RecallResponse>, Status> {
        programs::recall(&self.0, request.into_inner()).map(Response::new)
    }

    async fn remember(
        &self,
        request: Request<v1::RememberRequest>,
    ) -> Result<Response<v1::RememberResponse>, Status> {
        programs::remember(&self.0, request.into_inner()).map(Response::new)
    }

    async fn keep_failure(
        &self,
        request: Request<v1::KeepFailureRequest>,
    ) -> Result<Response<v1::KeepFailureResponse>, Status> {
        programs::keep_failure(&self.0, request.into_inner()).await.map(Response::new)
    }
}

fn admit(hello: &v1::Hello) -> Result<v1::WorkerStatus, Status> {
    let name = label(&hello.name);
    if hello.numerics_version != NUMERICS_VERSION {
        return Err(Status::failed_precondition(format!(
            "worker {name} (sinodal {}) has numerics version {} and the coordinator (sinodal {}) has \
             {NUMERICS_VERSION}, so their results could differ; run the same release on both",
            label(&hello.version),
            hello.numerics_version,
            env!("CARGO_PKG_VERSION"),
        )));
    }
    static SELF_TEST: LazyLock<Vec<u8>> = LazyLock::new(|| self_test(Simd::Off));
    if hello.self_test.as_ref().is_some_and(|digest| *digest != *SELF_TEST) {
        return Err(Status::failed_precondition(format!(
            "worker {name} (sinodal {}, {}) and the coordinator (sinodal {}) computed different numbers in their \
             self-test, so their results would differ; run the same build on both, and if they do already, start \
             the worker with SINODAL_SIMD=off or leave its machine out",
            label(&hello.version),
            label(&hello.instruction_set),
            env!("CARGO_PKG_VERSION"),
        )));
    }
    if !(1..=limits::WORKER_THREADS).contains(&hello.threads) {
        let most = limits::WORKER_THREADS;
        return Err(Status::failed_precondition(format!("worker {name} must have from 1 to {most} threads")));
    }
    let instruction_set = label(&hello.instruction_set);
    Ok(v1::WorkerStatus { name, threads: hello.threads, instruction_set, ..Default::default() })
}

/// A malformed message ends this worker's session and nothing else.
async fn listen(
    hub: &Hub,
    worker: WorkerId,
    mut inbound: Streaming<v1::WorkerMessage>,
) -> Result<(), Status> {
    let mut arriving: Option<Arrival> = None;
    while let Some(message) =
        inbound.message().await.map_err(|_| Status::unavailable("its connection broke"))?
    {
        match message.kind {
            Some(Kind::Heartbeat(heartbeat)) => {
                let held = heartbeat
                    .held
                    .iter()
                    .map(|task| Ok((TaskId::from_wire(task.id.as_ref())?, tally(task.so_far))));
                if !hub.heartbeat(worker, held.collect::<Result<_, Status>>()?) {
                    return Err(Status::aborted("its stream was closed"));
                }
            }
            Some(Kind::Result(part)) => {
                let task = TaskId::from_wire(part.id.as_ref())?;
                let folder = || (!part.file.is_empty()).then(|| hub.folder_for_files(task.run)).flatten();
                let mut arrival = arriving.take().unwrap_or_else(|| Arrival::new(task, folder()));
                arrival.add(task, &part).await.map_err(|trouble| turn_back(hub, worker, task, trouble))?;
                if part.last {
                    hub.deliver(worker, delivery(arrival, &part));
                } else {
                    arriving = Some(arrival);
                }
            }
            Some(Kind::Split(split)) => {
                let running = split.running.map(|task| TaskId::from_wire(Some(&task))).transpose()?;
                hub.split(
                    worker,
                    TaskId::from_wire(split.whole.as_ref())?,
                    &task_ids(&split.computed)?,
                    running,
                    sane_seconds(split.seconds),
                );
            }
            // It cannot change an answer, and its run may have ended.
            Some(Kind::Remember(request)) => drop(programs::remember(hub, request)),
            Some(Kind::ControlOutcome(outcome)) => {
                hub.receive_control(worker, outcome.run.parse()?, label(&outcome.failure))
            }
            Some(Kind::Refusal(refusal)) => hub.refuse(worker, refusal.run.parse()?, &label(&refusal.reason)),
            Some(Kind::Drain(drain)) => hub.drain(worker, &task_ids(&drain.returned)?),
            Some(Kind::Hello(_)) => return Err(Status::invalid_argument("it said hello twice")),
            // A kind of message from a later release.
            None => {}
        }
    }
    Ok(())
}

fn delivery(Arrival { task, result, attachments, .. }: Arrival, last: &v1::ResultPart) -> Delivery {
    let seconds = sane_seconds(last.seconds);
    let failure = (!last.failure.is_empty()).then(|| label(&last.failure));
    Delivery {
        task,
        result,
        tally: tally(last.tally),
        seconds,
        attachments,
        failure,
        ends_well: last.ends_well,
    }
}

/// The status with which the worker's session ends.
fn turn_back(hub: &Hub, worker: WorkerId, task: TaskId, trouble: Trouble) -> Status {
    match trouble {
        Trouble::Malformed => {
            hub.refuse(worker, task.run, "its result is too large, or came out of order");
            Status::invalid_argument(
                "it sent a result that is too large, out of order, or with a badly named file",
            )
        }
        Trouble::Disk(error) => {
            let cause = format!(
                "cannot keep a program's files: {error}; if the disk is full, make room and resume the run"
            );
            hub.tell_run(task.run, Event::Fail(cause));
            Status::aborted("its files could not be written")
        }
    }
}

fn task_ids(wire: &[v1::TaskId]) -> Result<Vec<TaskId>, Status> {
    wire.iter().map(|task| TaskId::from_wire(Some(task))).collect()
}

fn tally(wire: Option<v1::Tally>) -> Tally {
    let v1::Tally { evaluations, failed, best, steps, factorisations, earliest_failure } =
        wire.unwrap_or_default();
    let earliest_failure = (earliest_failure.filter(|failure| failure.time.is_finite()))
        .map(|v1::Breakdown { time, steps, factorisations }| Breakdown { time, steps, factorisations });
    let effort = Effort { steps, factorisations, earliest_failure };
    Tally { evaluations, failed, best: best.filter(|best| best.is_finite()), effort }
}

fn label(text: &str) -> String {
    printable(text).chars().take(limits::LABEL_CHARACTERS).collect()
}

fn sane_seconds(seconds: f64) -> f64 {
    if seconds.is_finite() { seconds.max(0.0) } else { 0.0 }
}
