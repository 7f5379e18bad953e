//! `sinodal repeat`

use std::path::{Path, PathBuf};

use clap::Args;
use sinodal_report::terminal::printable;
use sinodal_study::program::{FAILURE_RECORD, FailureRecord};

use crate::console::{self, shell_word};
use crate::failure::Failure;

/// Run a failed evaluation of an external program again, here, and show what it prints
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal repeat out/failed-evaluations/timeout-3fa85c01")]
pub(crate) struct Repeat {
    /// One of the folders under failed-evaluations
    dir: PathBuf,
}

impl Repeat {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let record = read_record(&self.dir)?;
        let study = sinodal_coordinator::study_in(&self.dir.join("../.."))?;
        let program =
            study.programs().find(|program| program.id == record.program && program.accepts(&record.request));
        let program = program.ok_or_else(|| {
            Failure::Usage(format!("{} does not belong to the run whose folder it is in", self.dir.display()))
        })?;
        let line = program.request_line(&record.request);
        let (command, line) = (program.command.join(" "), String::from_utf8_lossy(&line));
        console::note(&printable(&format!("Running `{command}` on {}", line.trim_end())));

        let (outcome, transcript) = sinodal_worker::repeat(program, &record.request);
        for (stream, bytes) in [("stdout", transcript.stdout()), ("stderr", transcript.stderr())] {
            let lines: Vec<String> = String::from_utf8_lossy(bytes).lines().map(printable).collect();
            if !lines.is_empty() {
                console::note(&format!("Its {stream}:\n  {}", lines.join("\n  ")));
            }
        }
        if let Some((status, reason)) = program.flaw_of(&outcome) {
            return Err(Failure::Run(printable(&format!("the evaluation failed with `{status}`: {reason}"))));
        }
        let values = outcome.unwrap_or_default();
        let series = program.outputs().iter().zip(values.chunks(record.request.times.len().max(1)));
        series.into_iter().try_for_each(|(name, values)| {
            let values: Vec<String> = values.iter().map(|value| format!("{value:?}")).collect();
            console::result(&format!("{} = {}\n", printable(name), values.join(", ")))
        })
    }
}

fn read_record(folder: &Path) -> Result<FailureRecord, Failure> {
    let path = folder.join(FAILURE_RECORD);
    let record = std::fs::read(&path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
    record.map_err(|error| {
        Failure::Usage(format!(
            "cannot read {}: {error}; name one of the folders under a run's failed-evaluations",
            path.display()
        ))
    })
}

/// Tells of the failed evaluations that an output folder keeps, if any.
pub(crate) fn point_to_failures(out: &Path) {
    let kept = sinodal_coordinator::kept_failures(out);
    let Some((first, record)) = kept.iter().find_map(|folder| Some((folder, read_record(folder).ok()?)))
    else {
        return;
    };
    console::note(&format!(
        "Failed evaluations kept: {}. One has `{}`: {}\nRun it again with: sinodal repeat {}",
        kept.len(),
        printable(&record.status),
        printable(&record.reason),
        shell_word(&first.to_string_lossy()),
    ));
}
