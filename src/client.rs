//! Following a run to its end, and saying how it went.

use sinodal_proto::v1::{self, RunState, RunStatus};
use sinodal_proto::{Backoff, Target};

use crate::console;
use crate::failure::Failure;
use crate::progress::Progress;

/// Repeats `attempt` for as long as the coordinator cannot be reached.
pub(crate) async fn through_restarts<T>(
    mut attempt: impl AsyncFnMut() -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut backoff = Backoff::default();
    loop {
        match attempt().await {
            Err(Failure::Unreachable(cause)) if backoff.is_first_attempt() => {
                console::note(&format!("{cause}; waiting for it to return"));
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
