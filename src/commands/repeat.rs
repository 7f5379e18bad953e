//! `sinodal repeat`

use std::path::PathBuf;

use clap::Args;
use sinodal_report::terminal::printable;

use crate::console;
use crate::failure::Failure;
use crate::results::read_record;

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
        let (study, _) = sinodal_coordinator::study_in(&self.dir.join("../.."))?;
        let program =
            study.programs().find(|program| program.id == record.program && program.accepts(&record.request));
        let program = program.ok_or_else(|| {
            Failure::Usage(format!("{} does not belong to the run whose folder it is in", self.dir.display()))
        })?;
        let line = program.request_line(std::slice::from_ref(&record.request));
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
