//! The worker: it dials a coordinator, pulls tasks over one stream, and runs them on a rayon pool.

mod programs;
mod session;
mod studies;
mod tasks;
mod threads;

use std::pin::Pin;
use std::time::Duration;

use sinodal_experiment::self_test;
use sinodal_model::Simd;
use sinodal_proto::{AccessError, Backoff, ConnectError, Target};
use tokio::sync::watch;

use crate::session::Ending;
use crate::studies::Studies;
use crate::tasks::Tasks;

pub use programs::{LocalLauncher, Transcript, guard_if_asked, repeat};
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
}

#[derive(Debug, thiserror::Error)]
pub enum WorkerError {
    #[error(transparent)]
    Connect(#[from] ConnectError),
    #[error("the coordinator turned this worker away: {0}")]
    TurnedAway(String),
    #[error("cannot start the worker's threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

/// All that outlives a connection.
struct Worker {
    options: Options,
    tasks: Tasks,
    studies: Studies,
    self_test: Option<Vec<u8>>,
    drain: watch::Receiver<bool>,
}

/// Works until dismissed, idle for too long, or drained. Once `drain` is true, it takes no new task,
/// finishes those it has begun, and returns.
pub fn work(
    target: Target,
    options: Options,
    drain: watch::Receiver<bool>,
) -> Pin<Box<dyn Future<Output = Result<(), WorkerError>> + Send>> {
    // Boxed, it is compiled and optimised with this crate, and not with its caller.
    Box::pin(keep_working(target, options, drain))
}

async fn keep_working(
    target: Target,
    options: Options,
    drain: watch::Receiver<bool>,
) -> Result<(), WorkerError> {
    // Within one process, the coordinator is the same build on the same machine.
    let self_test = matches!(target, Target::AccessFile(_)).then(|| self_test(options.simd));
    let started = tokio::time::Instant::now();
    let mut worker = Worker {
        tasks: Tasks::new(options.threads)?,
        studies: Studies::new(options.simd),
        self_test,
        options,
        drain,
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
                outcome = &mut future => return Some(outcome),
                _ = self.tasks.next_finished() => {}
                () = idle => return None,
                Ok(_) = self.drain.wait_for(|&drain| drain) => return None,
            }
        }
    }

    fn idle_too_long(&self) -> impl Future<Output = ()> + use<> {
        let deadline = self.tasks.idle_since().zip(self.options.idle_exit);
        async move {
            match deadline.and_then(|(since, limit)| since.checked_add(limit)) {
                Some(deadline) => tokio::time::sleep_until(deadline).await,
                None => std::future::pending().await,
            }
            tracing::info!("idle for too long; leaving");
        }
    }
}
