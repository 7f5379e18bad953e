//! From a store to the files of its output folder.

use std::path::Path;

use sinodal_config::Bundle;
use sinodal_experiment::{Findings, FinishedRun, Halt, Provenance, Records, Study};
use sinodal_model::Simd;
use sinodal_report::Format;

use crate::folder::{Folder, FolderError};
use crate::ids::RunId;
use crate::store::{STORE_FILE, Store, StoreError};

#[derive(Debug, thiserror::Error)]
pub enum RewriteError {
    #[error(transparent)]
    Folder(#[from] FolderError),
    #[error(
        "the run in {0} is not finished; run its study again to resume it, or add --partial for what it has so far"
    )]
    Unfinished(String),
    #[error("{0}")]
    NothingYet(String),
    #[error(transparent)]
    Failed(#[from] Halt),
}

impl From<StoreError> for RewriteError {
    fn from(error: StoreError) -> RewriteError {
        FolderError::Store(error).into()
    }
}

/// Writes a finished run's outputs again, from its store alone. Without a `format`, the folder keeps the one it has.
pub fn rewrite_outputs(path: &Path, format: Option<Format>) -> Result<(), RewriteError> {
    let (_folder, mut store) = hold_store(path)?;
    let findings = store.findings()?.ok_or_else(|| RewriteError::Unfinished(path.display().to_string()))?;
    rewrite(path, &mut store, &findings, format)
}

pub(crate) fn rewrite(
    path: &Path,
    store: &mut Store,
    findings: &Findings,
    format: Option<Format>,
) -> Result<(), RewriteError> {
    let (study, bundle) = store.study(Simd::Auto)?;
    let format = format.or_else(|| Format::found_in(path)).unwrap_or_default();
    let provenance = provenance(store)?;
    Ok(write(
        path,
        &FinishedRun { study: &study, bundle: &bundle, findings, provenance: &provenance, format },
        store,
    )?)
}

pub(crate) fn hold_store(path: &Path) -> Result<(Folder, Store), FolderError> {
    // Looked for before the folder is held, so that a mistyped path gains no lock file.
    if !holds_run(path) {
        return Err(StoreError::Empty { path: path.join(STORE_FILE) }.into());
    }
    let folder = Folder::hold(path, "sinodal report")?;
    Ok((folder, Store::open_verified(path)?))
}

/// The study of the run in a folder, finished or not, whoever holds it.
pub fn study_in(path: &Path) -> Result<(Study, Bundle), RewriteError> {
    match Store::peek(path).map(|store| store.study(Simd::Auto)) {
        Ok(Ok(stored)) => Ok(stored),
        // An earlier release may have left the study in the store's log.
        _ => {
            let (_folder, store) = hold_store(path)?;
            Ok(store.study(Simd::Auto)?)
        }
    }
}

pub fn holds_run(path: &Path) -> bool {
    path.join(STORE_FILE).exists()
}

/// The study in a folder, and what it found. Nothing is written there, so the folder may be another user's.
pub fn finished_run_in(path: &Path) -> Result<(Study, Findings), RewriteError> {
    let read = |store: &Store| -> Result<_, RewriteError> {
        let findings =
            store.findings()?.ok_or_else(|| RewriteError::Unfinished(path.display().to_string()))?;
        Ok((store.study(Simd::Auto)?.0, findings))
    };
    match Store::peek(path).ok().filter(|_| !Store::has_log(path)) {
        Some(store) => read(&store),
        // The latest changes are in the log, which only the folder's holder may read.
        None => read(&hold_store(path)?.1),
    }
}

pub(crate) fn provenance(store: &Store) -> Result<Provenance, StoreError> {
    let header = store.header()?;
    Ok(Provenance {
        run: RunId::of_fingerprint(&header.fingerprint).to_string(),
        numerics_version: header.numerics_version,
        earlier_numerics_versions: header.earlier_numerics_versions.into_iter().collect(),
        placement: store.options()?.and_then(|options| options.placement),
        sittings: store.sittings()?,
        workers: store.workers()?,
        set_aside: store.set_aside()?,
        solver: store.effort()?,
    })
}

pub(crate) fn write(folder: &Path, run: &FinishedRun, records: &mut dyn Records) -> Result<(), Halt> {
    sinodal_experiment::write_outputs(folder, run, records).map_err(|error| {
        Halt::Failed(format!("{error}; the results are stored, and the same command writes them again"))
    })
}
