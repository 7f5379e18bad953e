//! Telling the user what a run found, and where it is kept.

use std::path::Path;

use serde_json::Value;
use sinodal_program::{FAILURE_RECORD, FailureRecord};
use sinodal_report::names::PROVENANCE;
use sinodal_report::terminal::printable;

use crate::console::{self, shell_word};
use crate::failure::Failure;

/// Prints a summary: as it is with `json`, else as a short table. `study` is the resolved study, or null.
pub(crate) fn print_summary(summary: &str, study: &Value, json: bool) -> Result<(), Failure> {
    match sinodal_experiment::read_summary(summary).filter(|_| !json) {
        Some(summary) => console::result(&sinodal_experiment::account(&summary, study)),
        None => console::result(summary),
    }
}

/// Prints the summary in an output folder.
pub(crate) fn print_outputs(folder: &Path, json: bool) -> Result<(), Failure> {
    let path = folder.join(sinodal_report::SUMMARY);
    let summary = std::fs::read_to_string(&path);
    let provenance = std::fs::read(folder.join(PROVENANCE)).unwrap_or_default();
    let provenance: Value = serde_json::from_slice(&provenance).unwrap_or_default();
    print_summary(
        &summary.map_err(|error| Failure::Run(format!("cannot read {}: {error}", path.display())))?,
        &provenance["study"],
        json,
    )?;
    let report = folder.join(sinodal_report::REPORT);
    console::note(&format!("\nThe results are in {}; begin with {}", folder.display(), report.display()));
    point_to_failures(folder);
    Ok(())
}

pub(crate) fn read_record(folder: &Path) -> Result<FailureRecord, Failure> {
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
fn point_to_failures(out: &Path) {
    let kept = sinodal_coordinator::kept_failures(out);
    let Some((first, record)) = kept.iter().find_map(|folder| Some((folder, read_record(folder).ok()?)))
    else {
        return;
    };
    console::note(&format!(
        "Failed evaluations kept: {}. One has `{}`: {}\nRun it again with: sinodal repeat {}\n\
         Once the cause is mended, --retry-failed evaluates only the failed points again.",
        kept.len(),
        printable(&record.status),
        printable(&record.reason),
        shell_word(&first.to_string_lossy()),
    ));
}
