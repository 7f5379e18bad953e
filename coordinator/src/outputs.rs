//! From a store to the files of its output folder.

use std::path::Path;

use sinodal_config::{Bundle, Diagnostic};
use sinodal_experiment::{Findings, FinishedRun, Halt, Provenance, Study};
use sinodal_model::Simd;
use sinodal_report::Format;

use crate::store::Store;
use crate::{Folder, FolderError, RunId};

#[derive(Debug, thiserror::Error)]
pub enum RewriteError {
    #[error(transparent)]
    Folder(#[from] FolderError),
    #[error("the run in {0} is not finished; run its study again to resume it")]
    Unfinished(String),
    #[error(transparent)]
    Failed(#[from] Halt),
}

/// Writes a finished run's outputs again, from its store alone. Without a `format`, the folder keeps the one it has.
pub fn rewrite_outputs(path: &Path, format: Option<Format>) -> Result<(), RewriteError> {
    // Opened before the folder is held, so that a mistyped path gains no lock file.
    let mut store = Store::open(path).map_err(FolderError::Store)?;
    let _folder = Folder::hold(path, "sinodal report")?;
    store.verify().map_err(FolderError::Store)?;
    let findings = store.findings().map_err(FolderError::Store)?;
    let findings = findings.ok_or_else(|| RewriteError::Unfinished(path.display().to_string()))?;
    let (study, bundle) = stored_study(&store, Simd::Auto)?;
    let format = format.or_else(|| Format::found_in(path)).unwrap_or_default();
    Ok(write(path, &mut store, &study, &bundle, &findings, format)?)
}

/// The study of the run in a folder, finished or not.
pub fn study_in(path: &Path) -> Result<Study, RewriteError> {
    Ok(stored_study(&Store::open(path).map_err(FolderError::Store)?, Simd::Auto)?.0)
}

pub(crate) fn stored_study(store: &Store, simd: Simd) -> Result<(Study, Bundle), Halt> {
    let bundle = store.bundle()?;
    let study = Study::from_bundle(&bundle, simd).map_err(|problems| {
        Halt::Failed(format!("the stored study no longer loads:\n{}", Diagnostic::list(&problems)))
    })?;
    Ok((study, bundle))
}

pub(crate) fn write(
    folder: &Path,
    store: &mut Store,
    study: &Study,
    bundle: &Bundle,
    findings: &Findings,
    format: Format,
) -> Result<(), Halt> {
    let header = store.header()?;
    let provenance = Provenance {
        run: RunId::of(study).to_string(),
        numerics_version: header.numerics_version,
        earlier_numerics_versions: header.earlier_numerics_versions.into_iter().collect(),
        placement: store.options()?.and_then(|options| options.placement),
        sittings: store.sittings()?,
        workers: store.workers()?,
    };
    let run = FinishedRun { study, bundle, findings, provenance: &provenance, format };
    sinodal_experiment::write_outputs(folder, &run, store).map_err(|error| {
        Halt::Failed(format!("{error}; the results are stored, and the same command writes them again"))
    })
}
