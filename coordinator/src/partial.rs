//! The outputs of a run that has not ended.
//!
//! Only the holder of a folder may read its store or write its outputs. So while a run goes on, another process
//! asks it for them, by a file: that works from any machine that sees the folder.

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sinodal_config::Bundle;
use sinodal_experiment::{
    Batch, BatchId, ChunkVisitor, Cluster, FinishedRun, Halt, Lineage, Placement, Records, Study,
    findings_so_far,
};
use sinodal_model::Simd;
use sinodal_report::{Format, SUMMARY};

use crate::folder::FolderError;
use crate::outputs::{self, RewriteError};
use crate::store::Store;

/// Holds the format that is wanted, if any. The run removes it once it has answered.
const REQUEST_FILE: &str = ".partial-request";
/// Why the run wrote nothing.
const REFUSAL_FILE: &str = ".partial-refusal";
const PATIENCE: Duration = Duration::from_secs(600);
const POLL: Duration = Duration::from_millis(50);

/// Writes the outputs of the run in a folder: all of them if it has finished, and else what it has so far.
pub fn write_outputs_so_far(path: &Path, format: Option<Format>) -> Result<(), RewriteError> {
    let (request, refusal) = (path.join(REQUEST_FILE), path.join(REFUSAL_FILE));
    let mut asked: Option<Instant> = None;
    let outcome = loop {
        match (outputs::hold_store(path), asked) {
            (Ok((_folder, mut store)), _) => break write_from(path, &mut store, format),
            (Err(FolderError::InUse { .. }), None) => {
                let _ = fs::remove_file(&refusal);
                let wanted = serde_json::to_vec(&format).expect("plain data can always be written to memory");
                let unfinished = request.with_added_extension("new");
                fs::write(&unfinished, wanted)
                    .and_then(|()| fs::rename(unfinished, &request))
                    .map_err(|source| FolderError::Io { path: path.to_owned(), source })?;
                asked = Some(Instant::now());
            }
            (Err(FolderError::InUse { .. }), Some(_)) if !request.exists() => {
                break fs::read_to_string(&refusal).map_or(Ok(()), |why| Err(RewriteError::NothingYet(why)));
            }
            (Err(FolderError::InUse { .. }), Some(since)) if since.elapsed() < PATIENCE => {
                std::thread::sleep(POLL)
            }
            (Err(error), _) => break Err(error.into()),
        }
    };
    let _ = [request, refusal].map(fs::remove_file);
    outcome
}

fn write_from(path: &Path, store: &mut Store, format: Option<Format>) -> Result<(), RewriteError> {
    if let Some(findings) = store.findings()? {
        return outputs::rewrite(path, store, &findings, format);
    }
    let (study, bundle) = store.study(Simd::Auto)?;
    write(path, store, &study, &bundle, format)
}

/// For the run that holds the folder, now and then.
pub(crate) fn answer_any_request(path: &Path, store: &Store, study: &Study, bundle: &Bundle) {
    let Ok(wanted) = fs::read(path.join(REQUEST_FILE)) else { return };
    if let Err(error) = write(path, store, study, bundle, serde_json::from_slice(&wanted).unwrap_or_default())
    {
        let _ = fs::write(path.join(REFUSAL_FILE), error.to_string());
    }
    let _ = fs::remove_file(path.join(REQUEST_FILE));
}

pub(crate) fn has_partial_outputs(path: &Path) -> bool {
    let summary = fs::read(path.join(SUMMARY)).unwrap_or_default();
    serde_json::from_slice::<serde_json::Value>(&summary).is_ok_and(|summary| summary["partial"] == true)
}

fn write(
    path: &Path,
    store: &Store,
    study: &Study,
    bundle: &Bundle,
    format: Option<Format>,
) -> Result<(), RewriteError> {
    let options = store.options()?.unwrap_or_default();
    let mut replay =
        Replay { store, lineage: store.lineage(study)?, opened: BTreeMap::new(), complete: VecDeque::new() };
    let findings = findings_so_far(study, options.placement.unwrap_or(Placement::Starts), &mut replay)?;
    let findings = findings.ok_or_else(|| {
        let why = "a simulation and a spraying plan have outputs only once they end, a posterior after its warm-up, and a robustness study once a replicate has";
        RewriteError::NothingYet(format!("the run has nothing to show yet: {why}"))
    })?;
    let (provenance, format) = (outputs::provenance(store)?, format.unwrap_or(options.format));
    let run = FinishedRun { study, bundle, findings: &findings, provenance: &provenance, format };
    Ok(outputs::write(path, &run, &mut replay)?)
}

/// A cluster that has what the store has, and computes nothing.
struct Replay<'a> {
    store: &'a Store,
    lineage: Lineage,
    opened: BTreeMap<BatchId, Arc<Batch>>,
    complete: VecDeque<BatchId>,
}

impl Records for Replay<'_> {
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        let Some(opened) = self.opened.get(&batch).cloned() else {
            return self.store.read_whole(batch, visit);
        };
        // Batches with inputs are many, and each is read only once it is complete, so none is held for a second reading.
        if !opened.inputs(0..opened.items).is_empty() {
            self.opened.remove(&batch);
        }
        self.store.read_some(&opened, visit)
    }
}

impl Cluster for Replay<'_> {
    fn lineage(&self) -> &Lineage {
        &self.lineage
    }

    fn begin_stage(&mut self, _unit: &'static str, _total: u64) {}

    fn advance_stage(&mut self) {}

    fn open(&mut self, batch: Arc<Batch>) -> Result<(), Halt> {
        let mut stored = 0;
        self.store.read_some(&batch, &mut |items, _| {
            stored += items.end - items.start;
            Ok(())
        })?;
        self.complete.extend((stored == batch.items).then_some(batch.id));
        self.opened.insert(batch.id, batch);
        Ok(())
    }

    fn next_complete(&mut self) -> Result<BatchId, Halt> {
        self.complete.pop_front().ok_or(Halt::Stopped)
    }
}
