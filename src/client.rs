//! Following a run to its end, and saying how it went.

use std::time::{Duration, Instant};

use sinodal_proto::v1::{self, RunState, RunStatus};
use sinodal_proto::{Backoff, Target};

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
pub(crate) async fn follow(target: &Target, run: &str) -> Result<RunStatus, Failure> {
    let mut progress = Progress::new();
    through_restarts(async || {
        let request = v1::WatchRequest { run: run.to_owned() };
        let mut updates = target.connect().await?.runs().watch(request).await?.into_inner();
        while let Some(status) = updates.message().await? {
            if status.state() != RunState::Running {
                return Ok(status);
            }
            progress.show(&status);
        }
        Err(Failure::Unreachable("the coordinator is stopping".into()))
    })
    .await
}

/// Prints a summary: as it is with `json`, else as a short table.
pub(crate) fn print_summary(summary: &str, json: bool) -> Result<(), Failure> {
    match serde_json::from_str(summary) {
        Ok(summary) if !json => console::result(&sinodal_report::terminal::account(&summary)),
        _ => console::result(summary),
    }
}

/// Prints the summary in an output folder.
pub(crate) fn print_outputs(folder: &std::path::Path, json: bool) -> Result<(), Failure> {
    let path = folder.join(sinodal_report::SUMMARY);
    let summary = std::fs::read_to_string(&path);
    print_summary(
        &summary.map_err(|error| Failure::Run(format!("cannot read {}: {error}", path.display())))?,
        json,
    )?;
    console::note(&format!("\nThe results are in {}", folder.display()));
    crate::commands::point_to_failures(folder);
    Ok(())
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
