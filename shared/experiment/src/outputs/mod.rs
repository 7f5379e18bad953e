//! The files of an output folder, and the account of them on a terminal.

pub(crate) mod pairwise;
mod prediction;
mod provenance;
mod rows;
mod summary;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use serde_json::Value;
use sinodal_config::Bundle;
use sinodal_model::Details;
use sinodal_order::CollectTree;
use sinodal_report::names::{self, PROVENANCE, REPORT, SUMMARY};
use sinodal_report::{
    Document, Format, Frame, ReportError, describe_details, terminal, write_results, write_simulation_files,
    write_whole,
};

use crate::detail::Run;
use crate::findings::Findings;
use crate::kinds::{KINDS, robustness};
use crate::study::Study;
use crate::work::batch::Records;

use self::pairwise::WithTables;
pub use self::pairwise::read_summary;
pub use self::provenance::{Provenance, SetAside, Sitting, WorkerRecord};
pub(crate) use self::rows::Layout;

pub struct FinishedRun<'a> {
    pub study: &'a Study,
    pub bundle: &'a Bundle,
    pub findings: &'a Findings,
    pub provenance: &'a Provenance,
    pub format: Format,
}

/// Every file that a run may write, each once and the summary last.
pub fn output_files() -> impl DoubleEndedIterator<Item = &'static str> {
    let lists = [names::ALL, Details::FILES, robustness::FILES]
        .into_iter()
        .chain(KINDS.iter().map(|kind| kind.files));
    let others: BTreeSet<&str> = lists.flatten().copied().collect_tree();
    [Format::Csv.file(), Format::Parquet.file()].into_iter().chain(others).chain([PROVENANCE, SUMMARY])
}

/// The summary comes last, so a folder that has one is complete.
pub fn write_outputs(
    folder: &Path,
    finished: &FinishedRun,
    records: &mut dyn Records,
) -> Result<(), ReportError> {
    let FinishedRun { study, bundle, findings, provenance, format } = *finished;
    let run = Run { study, findings };
    let detail = &findings.detail;
    let layout = Layout {
        own: detail.own_columns(),
        parameters: &findings.parameters,
        domains: detail.domains(run),
        responses: detail.responses(findings),
    };
    layout.write(&mut |visit| run.for_each_row(records, visit), &|columns, rows| {
        write_results(folder, format, columns, rows)
    })?;
    let mut document = Document::default();
    (findings.detail.describe(&mut document, run, records))
        .map_err(|halt| ReportError::new(&folder.join(REPORT), io::Error::other(halt)))?;
    if let Some(simulation) = &findings.simulation {
        write_simulation_files(folder, simulation)?;
        describe_details(&mut document, &simulation.details, &study.units);
    }
    if findings.is_partial {
        document.kind += ", unfinished";
    }
    if let Some(forecast) = &findings.forecast {
        let has_preequilibration = study.evaluator.description().system.grouped_by.is_none();
        write_whole(&folder.join(names::PREDICTION), |out| {
            prediction::write(out, forecast, has_preequilibration)
        })?;
    }
    findings.detail.write_tables(folder, run, records)?;
    document.method(format!(
        "The computations were made with Sinodal {} and the random seed {}.",
        provenance.sittings.last().map_or(env!("CARGO_PKG_VERSION"), |sitting| &sitting.version),
        study.seed
    ));
    let overrides = (!bundle.overrides.is_empty()).then(|| ("--set".to_owned(), bundle.overrides.join("\n")));
    let frame = Frame {
        title: study.title.as_deref(),
        byline: &[format!("seed {}", study.seed), format!("run {}", provenance.run)],
        failure: findings.failure.as_deref(),
        warnings: &findings.warnings,
        study: &Vec::from_iter(overrides.into_iter().chain(study.written.iter().cloned())),
    };
    document.write(folder, &frame)?;
    let provenance = provenance::to_json(study, bundle, provenance);
    write_whole(&folder.join(PROVENANCE), |out| writeln!(out, "{provenance:#}"))?;
    write_whole(&folder.join(SUMMARY), |out| {
        serde_json::to_writer_pretty(
            &mut *out,
            &WithTables(&summary::to_json(run), &detail.pairwise(findings)),
        )?;
        writeln!(out)
    })
}

/// A few lines on a result, from its `summary.json` and its resolved study, which may be null.
pub fn account(summary: &Value, study: &Value) -> String {
    let kind = KINDS.iter().find(|kind| summary["experiment"] == kind.name);
    let blocks =
        kind.map(|kind| robustness::account(summary, kind).unwrap_or_else(|| (kind.account)(summary, study)));
    terminal::account(blocks.unwrap_or_default(), summary)
}
