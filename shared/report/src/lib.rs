//! The files of an output folder, written from an experiment's findings.

mod columnar;
mod document;
mod files;
mod format;
mod line;
mod names;
mod plot;
mod provenance;
mod summary;
mod tables;
pub mod terminal;
mod wording;

use std::io::Write;
use std::path::Path;

use sinodal_config::Bundle;
use sinodal_experiment::{Detail, Findings, Records, Study};
use sinodal_model::Details;

use files::write_whole;

pub use files::ReportError;
pub use format::Format;
pub use names::{FIGURES, REPORT};
pub use provenance::{Provenance, Sitting, WorkerRecord};

pub const SUMMARY: &str = "summary.json";
const SIMULATION: &str = "simulation.csv";
const STARTS: &str = "starts.csv";
const HISTORY: &str = "history.csv";
const PROFILES: &str = "profiles.csv";
const BOOTSTRAP: &str = "bootstrap.csv";
const PROVENANCE: &str = "run.json";

/// Every file that a run may write, the summary last.
pub fn output_files() -> impl DoubleEndedIterator<Item = &'static str> {
    let tables =
        [Format::Csv.file(), Format::Parquet.file(), SIMULATION, STARTS, HISTORY, PROFILES, BOOTSTRAP];
    tables.into_iter().chain(Details::FILES.iter().chain(names::ALL).copied()).chain([PROVENANCE, SUMMARY])
}

pub struct FinishedRun<'a> {
    pub study: &'a Study,
    pub bundle: &'a Bundle,
    pub findings: &'a Findings,
    pub provenance: &'a Provenance,
    pub format: Format,
}

/// The summary comes last, so a folder that has one is complete.
pub fn write_outputs(folder: &Path, run: &FinishedRun, records: &mut dyn Records) -> Result<(), ReportError> {
    let replaced = Format::found_in(folder).filter(|&format| format != run.format);
    write_whole(&folder.join(run.format.file()), |out| match run.format {
        Format::Csv => tables::write_results(out, run.study, run.findings, records),
        Format::Parquet => columnar::write_results(out, run.study, run.findings, records),
    })?;
    if let Some(format) = replaced {
        // If it stays, it still holds the same rows.
        let _ = std::fs::remove_file(folder.join(format.file()));
    }
    if let Some(simulation) = &run.findings.simulation {
        write_whole(&folder.join(SIMULATION), |out| tables::write_simulation(out, simulation))?;
        // A stored name only picks from the list, and never becomes a path.
        for file in Details::FILES {
            if let Some(table) = simulation.details.tables.iter().find(|table| table.file == *file) {
                write_whole(&folder.join(file), |out| tables::write_detail(out, table))?;
            }
        }
    }
    if let Detail::Fit(fit) = &run.findings.detail {
        let parameters = &run.findings.parameters;
        write_whole(&folder.join(STARTS), |out| tables::write_starts(out, fit))?;
        write_whole(&folder.join(HISTORY), |out| tables::write_history(out, run.study, fit))?;
        if !fit.profiles.is_empty() {
            write_whole(&folder.join(PROFILES), |out| tables::write_profiles(out, parameters, fit))?;
        }
        if !fit.resamples.is_empty() {
            write_whole(&folder.join(BOOTSTRAP), |out| tables::write_resamples(out, parameters, fit))?;
        }
    }
    document::write(folder, run, records)?;
    for (name, json) in [(PROVENANCE, provenance::to_json(run)), (SUMMARY, summary::to_json(run.findings))] {
        write_whole(&folder.join(name), |out| writeln!(out, "{json:#}"))?;
    }
    Ok(())
}
