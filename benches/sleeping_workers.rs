//! Many one-thread workers, each on its own TLS connection, that sleep for every item and then send
//! its true result. They serve one run, and print the seconds from its first task to its last result.
//!
//! busy_workers.py runs this, with the arguments ACCESS_FILE WORKERS ITEM_MILLISECONDS.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use sinodal_config::{Bundle, Diagnostic};
use sinodal_experiment::{NUMERICS_VERSION, Study, Tally, Watch};
use sinodal_model::Simd;
use sinodal_proto::v1::coordinator_message::Kind as Order;
use sinodal_proto::v1::worker_message::Kind;
use sinodal_proto::{Connection, Target, v1};
use tokio::sync::{OnceCell, mpsc};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};
use tokio_stream::wrappers::UnboundedReceiverStream;

type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Fallible<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [access, count, milliseconds, ..] = &arguments[..] else {
        return Err("run this through `benches/run busy_workers`".into());
    };
    let (study, mut workers) = (Arc::new(OnceCell::new()), JoinSet::new());
    for index in 0..count.parse()? {
        let connection = Target::AccessFile(access.into()).connect().await?;
        workers.spawn(work(index, connection, study.clone(), Duration::from_millis(milliseconds.parse()?)));
    }
    let spans = workers.join_all().await.into_iter().filter_map(Result::transpose);
    let spans = spans.collect::<Fallible<Vec<_>>>()?.into_iter();
    let whole = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).ok_or("no task came")?;
    println!("{}", (whole.end - whole.start).as_secs_f64());
    Ok(())
}

/// From this worker's first task to its last result.
async fn work(
    index: u32,
    connection: Connection,
    study: Arc<OnceCell<Study>>,
    item_time: Duration,
) -> Fallible<Option<Range<Instant>>> {
    let (sender, outbound) = mpsc::unbounded_channel();
    let send = |kind| sender.send(v1::WorkerMessage { kind: Some(kind) }).map_err(|_| "the stream closed");
    let name = format!("sleeper-{index}");
    send(Kind::Hello(v1::Hello {
        numerics_version: NUMERICS_VERSION,
        name,
        threads: 1,
        ..Default::default()
    }))?;
    let mut orders = connection.work().join(UnboundedReceiverStream::new(outbound)).await?.into_inner();
    let mut heartbeats = tokio::time::interval(Duration::from_secs(1));
    let mut queue: VecDeque<(v1::TaskId, v1::Task)> = VecDeque::new();
    let (mut began, mut span) = (Instant::now(), None);
    loop {
        let sleep = queue.front().map(|(id, _)| item_time * id.count as u32);
        tokio::select! {
            order = orders.message() => match order?.ok_or("the coordinator left")?.kind {
                Some(Order::Task(task)) => {
                    let id = task.id.clone().ok_or("a task has no id")?;
                    span.get_or_insert(Instant::now()..Instant::now());
                    study.get_or_try_init(|| download(&connection, &id.run)).await?;
                    if queue.is_empty() {
                        began = Instant::now();
                    }
                    queue.push_back((id, task));
                }
                Some(Order::Revoke(revoked)) => {
                    if queue.front().is_some_and(|(id, _)| *id == revoked) {
                        began = Instant::now();
                    }
                    queue.retain(|(id, _)| *id != revoked);
                }
                Some(Order::RunEnded(_)) => return Ok(span),
                _ => {}
            },
            () = sleep_until(began + sleep.unwrap_or_default()), if sleep.is_some() => {
                let (id, task) = queue.pop_front().ok_or("no task slept")?;
                send(Kind::Result(execute(study.get().ok_or("no study came")?, id, &task, began)?))?;
                began = Instant::now();
                span = span.map(|span| span.start..began);
            }
            _ = heartbeats.tick() => {
                let held = queue.iter().map(|(id, _)| v1::HeldTask { id: Some(id.clone()), so_far: None });
                send(Kind::Heartbeat(v1::Heartbeat { held: held.collect() }))?;
            }
        }
    }
}

fn execute(study: &Study, id: v1::TaskId, task: &v1::Task, began: Instant) -> Fallible<v1::ResultPart> {
    let watch = Watch::default();
    let content =
        sinodal_experiment::execute(study, &task.job, id.first..id.first + id.count, &task.inputs, &watch)?;
    let Tally { evaluations, failed, best, .. } = watch.tally();
    Ok(v1::ResultPart {
        id: Some(id),
        content: content.into(),
        last: true,
        tally: Some(v1::Tally { evaluations, failed, best, ..Default::default() }),
        seconds: began.elapsed().as_secs_f64(),
        ..Default::default()
    })
}

/// The study's files must each fit in one part.
async fn download(connection: &Connection, run: &str) -> Fallible<Study> {
    let mut client = connection.work();
    let manifest = client.get_study(v1::GetStudyRequest { run: run.into() }).await?.into_inner();
    let mut bundle =
        Bundle { entry: manifest.entry, files: Default::default(), overrides: manifest.overrides };
    for (name, sha256) in manifest.files {
        let mut parts = client.read_file(v1::ReadFileRequest { run: run.into(), sha256 }).await?.into_inner();
        bundle.files.insert(name, parts.message().await?.ok_or("a file did not come")?.content[..].into());
    }
    Ok(Study::from_bundle(&bundle, Simd::Auto).map_err(|problems| Diagnostic::list(&problems))?)
}
