//! Following a run to its end, through restarts of its coordinator.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use sinodal_proto::v1::{self, RunState, RunStatus};
use sinodal_proto::{Backoff, Target};
use sinodal_report::terminal::printable;

use crate::console;
use crate::failure::Failure;
use crate::progress::Progress;

/// Repeats `attempt` for as long as the coordinator cannot be reached.
pub(crate) async fn through_restarts<T>(
    attempt: impl AsyncFnMut() -> Result<T, Failure>,
) -> Result<T, Failure> {
    with_patience(Duration::MAX, attempt).await
}

/// Repeats `attempt` while the coordinator cannot be reached, until `patience` has passed.
pub(crate) async fn with_patience<T>(
    patience: Duration,
    mut attempt: impl AsyncFnMut() -> Result<T, Failure>,
) -> Result<T, Failure> {
    let (began, mut backoff) = (Instant::now(), Backoff::default());
    loop {
        match attempt().await {
            Err(Failure::Unreachable(cause)) if began.elapsed() > patience => {
                let waited = humantime::format_duration(patience);
                return Err(Failure::Unreachable(format!(
                    "{cause}; gave up after {waited}: check that it is running, and the address in the access file"
                )));
            }
            Err(Failure::Unreachable(cause)) if backoff.is_first_attempt() => {
                console::note(&format!("{cause}; trying again"));
            }
            Err(Failure::Unreachable(_)) => {}
            outcome => return outcome,
        }
        tokio::time::sleep(backoff.next_delay()).await;
    }
}

/// Shows progress until the run ends, and gives its last status.
pub(crate) async fn follow(target: &Target, run: &str, mut progress: Progress) -> Result<RunStatus, Failure> {
    // A coordinator in this process has logged them already.
    let mut named = matches!(target, Target::AccessFile(_)).then(HashSet::new);
    through_restarts(async || {
        let request = v1::WatchRequest { run: run.to_owned() };
        let mut updates = target.connect().await?.runs().watch(request).await?.into_inner();
        while let Some(status) = updates.message().await? {
            for v1::SetAside { worker, reason, .. } in &status.set_aside {
                if named.as_mut().is_some_and(|named| named.insert(worker.clone())) {
                    tracing::warn!("{}", printable(&format!("worker {worker} is set aside: {reason}")));
                }
            }
            if status.state() != RunState::Running {
                return Ok(status);
            }
            progress.show(&status);
        }
        Err(Failure::Unreachable("the coordinator is stopping".into()))
    })
    .await
}

/// Success only for a run that is done.
pub(crate) fn verdict(status: &RunStatus) -> Result<(), Failure> {
    match status.state() {
        RunState::Done => Ok(()),
        RunState::Cancelled => {
            Err(Failure::Run(format!("run {} was cancelled; start its study again to resume it", status.run)))
        }
        _ => Err(Failure::Run(status.note.clone())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn patience_with_a_coordinator_that_never_answers_runs_out() {
        let never = async || Err::<(), _>(Failure::Unreachable("refused".into()));
        let outcome = with_patience(Duration::from_millis(50), never).await;
        assert!(
            matches!(outcome, Err(Failure::Unreachable(message)) if message.contains("gave up after 50ms"))
        );
    }
}
