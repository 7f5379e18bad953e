//! The worker: it dials a coordinator, pulls tasks over one stream, and runs them on a rayon pool.

mod programs;
mod results;
mod session;
mod studies;
mod tasks;
mod threads;

use std::pin::Pin;
use std::time::{Duration, Instant};

use sinodal_experiment::self_test;
use sinodal_model::Simd;
use sinodal_proto::{AccessError, Backoff, ConnectError, Target};
use tokio::sync::watch;

use crate::session::Ending;
use crate::studies::Studies;
use crate::tasks::Tasks;

pub use programs::{LocalLauncher, Transcript, repeat};
pub use studies::SharedStudy;
pub use threads::available_threads;

/// A worker launched together with its coordinator may be up before the access file is.
const ACCESS_FILE_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub struct Options {
    pub threads: usize,
    pub simd: Simd,
    /// Leave after this long without a task, connected or not.
    pub idle_exit: Option<Duration>,
    /// Whether studies may run their external programs here.
    pub allow_commands: bool,
    /// When its job ends. It takes no task that is unlikely to end before, and then leaves.
    pub deadline: Option<Instant>,
    /// Whether to fail once the coordinator sets it aside for a run.
    pub exits_if_set_aside: bool,
}

/// What a worker has been asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bidding {
    Work,
    /// Take no new task, finish those that have begun, and leave.
    Finish,
    /// As `Finish`, but by a signal that may have reached its programs too, whose tasks are therefore given back.
    Stop,
}

#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    #[error(transparent)]
    Connect(#[from] ConnectError),
    #[error("the coordinator turned this worker away: {0}")]
    TurnedAway(String),
    #[error("this worker was set aside: {0}")]
    SetAside(String),
    #[error("cannot start the worker's threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

/// All that outlives a connection.
struct Worker {
    options: Options,
    tasks: Tasks,
    studies: Studies,
    self_test: Option<Vec<u8>>,
    bidding: watch::Receiver<Bidding>,
}

/// Works until it is dismissed, idle for too long, out of time, or bidden to leave.
pub fn work(
    target: Target,
    options: Options,
    shared: Option<SharedStudy>,
    bidding: watch::Receiver<Bidding>,
) -> Pin<Box<dyn Future<Output = Result<(), WorkerError>> + Send>> {
    // Boxed, it is compiled and optimised with this crate, and not with its caller.
    Box::pin(keep_working(target, options, shared, bidding))
}

async fn keep_working(
    target: Target,
    options: Options,
    shared: Option<SharedStudy>,
    bidding: watch::Receiver<Bidding>,
) -> Result<(), WorkerError> {
    // Within one process, the coordinator is the same build on the same machine.
    let self_test = matches!(target, Target::AccessFile(_)).then(|| self_test(options.simd));
    let started = tokio::time::Instant::now();
    let mut worker = Worker {
        tasks: Tasks::new(options.threads)?,
        studies: Studies::new(options.simd, shared),
        self_test,
        options,
        bidding,
    };
    let mut backoff = Backoff::default();
    let mut has_connected = false;
    loop {
        let Some(attempt) = worker.while_offline(target.connect()).await else { return Ok(()) };
        let trouble = match attempt {
            Ok(connection) => {
                has_connected = true;
                match session::attend(&mut worker, connection).await {
                    Ending::Finished => return Ok(()),
                    Ending::TurnedAway(reason) => return Err(WorkerError::TurnedAway(reason)),
                    Ending::SetAside(reason) => return Err(WorkerError::SetAside(reason)),
                    Ending::NeverWelcomed(cause) => cause,
                    Ending::Lost(cause) => {
                        backoff = Backoff::default();
                        format!("lost the coordinator: {cause}")
                    }
                }
            }
            Err(error @ ConnectError::Unreachable { .. }) => error.to_string(),
            Err(ConnectError::Access(AccessError::Unreadable { path, source }))
                if has_connected || started.elapsed() < ACCESS_FILE_PATIENCE =>
            {
                format!("cannot read {}: {source}", path.display())
            }
            Err(error) => return Err(error.into()),
        };
        if backoff.is_first_attempt() {
            tracing::warn!("{trouble}; trying again until it answers");
        }
        if worker.while_offline(tokio::time::sleep(backoff.next_delay())).await.is_none() {
            return Ok(());
        }
    }
}

impl Worker {
    /// Waits for `future` while running tasks go on. `None` if it is time to leave.
    async fn while_offline<T>(&mut self, future: impl Future<Output = T>) -> Option<T> {
        let mut future = std::pin::pin!(future);
        loop {
            let idle = self.idle_too_long();
            tokio::select! {
                biased;
                Ok(_) = self.bidding.wait_for(|&bidding| bidding != Bidding::Work) => return None,
                outcome = &mut future => return Some(outcome),
                _ = self.tasks.next_messages() => {}
                () = idle => return None,
            }
        }
    }

    /// Whether a task that is expected to take so many seconds can end, and be sent, before the job does.
    fn has_time_for(&self, seconds: f64) -> bool {
        const SECONDS_TO_SEND: f64 = 2.0;
        self.options.deadline.is_none_or(|deadline| {
            seconds + SECONDS_TO_SEND < deadline.saturating_duration_since(Instant::now()).as_secs_f64()
        })
    }

    /// Ready when the worker has been idle for too long, or is idle at the end of its time.
    fn idle_too_long(&self) -> impl Future<Output = ()> + use<> {
        let Options { idle_exit, deadline, .. } = self.options;
        let time_to_leave = self.tasks.idle_since().and_then(|since| {
            let patience_ends = idle_exit.and_then(|limit| since.checked_add(limit));
            patience_ends.into_iter().chain(deadline.map(Into::into)).min()
        });
        async move {
            match time_to_leave {
                Some(time) => tokio::time::sleep_until(time).await,
                None => std::future::pending().await,
            }
            tracing::info!("idle for too long; leaving");
        }
    }
}
