//! The runs of a long-lived coordinator: each has a folder under `runs/` in its state folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use sinodal_config::{Bundle, Diagnostic};
use sinodal_experiment::{Halt, Study};
use sinodal_model::Simd;
use sinodal_order::Order;
use sinodal_report::SUMMARY;
use tonic::Status;

use crate::hub::Hub;
use crate::options::RunOptions;
use crate::outputs::stored_study;
use crate::progress::{Phase, Progress};
use crate::store::{Store, StoreError};
use crate::{Folder, RunId, limits, runner};

const ROLE: &str = "sinodal coordinator";

pub(crate) struct Registry {
    hub: Arc<Hub>,
    runs_folder: PathBuf,
    simd: Simd,
    /// Two submissions of one study must make one run.
    admitting: Mutex<()>,
    _state: Folder,
}

impl Registry {
    /// Lists the stored runs, and resumes those that had not ended.
    pub(crate) fn open(hub: Arc<Hub>, state: Folder, simd: Simd) -> Registry {
        let runs_folder = state.path().join("runs");
        let mut stored: Vec<_> = fs::read_dir(&runs_folder)
            .into_iter()
            .flatten()
            .filter_map(|entry| {
                let entry = entry.ok()?;
                let run: RunId = entry.file_name().to_str()?.parse().ok()?;
                Some((entry.metadata().and_then(|folder| folder.created()).ok(), run, entry.path()))
            })
            .collect();
        stored.order();
        let registry = Registry { hub, runs_folder, simd, admitting: Mutex::new(()), _state: state };
        for (_, run, path) in stored {
            if let Err(cause) = registry.restore(run, &path) {
                tracing::warn!(%run, "cannot resume: {cause}");
                let failure =
                    Progress { phase: Phase::Failed, note: cause.to_string(), ..Progress::default() };
                registry.hub.remember_run(run, &path, failure);
            }
        }
        registry
    }

    fn restore(&self, run: RunId, path: &Path) -> Result<(), Halt> {
        let store = match Store::open(path) {
            // The coordinator died before it accepted this submission.
            Err(StoreError::Empty { .. }) => return Ok(()),
            store => store?,
        };
        // The summary is written last, so without it the outputs must be written again.
        let is_settled = |ending: &Progress| !ending.has_outputs || path.join(SUMMARY).exists();
        if let Some(ending) = store.ending().ok().flatten().filter(is_settled) {
            self.hub.remember_run(run, path, ending);
            return Ok(());
        }
        let (study, bundle) = stored_study(&store, self.simd)?;
        let options = store.options().ok().flatten().unwrap_or_default();
        drop(store);
        self.launch(path, study, bundle, options).map_err(|error| Halt::Failed(error.to_string()))
    }

    /// Starts the study's run, unless it is already running or finished.
    pub(crate) fn admit(&self, bundle: Bundle, options: RunOptions) -> Result<RunId, Status> {
        let study = Study::from_bundle(&bundle, self.simd)
            .map_err(|problems| Status::invalid_argument(abridged(Diagnostic::list(&problems))))?;
        let run = RunId::of(&study);
        let path = self.runs_folder.join(run.to_string());
        let _turn = self.admitting.lock().unwrap_or_else(PoisonError::into_inner);
        let live = self.hub.live_runs();
        let is_finished = self.hub.progress(run).is_some_and(|progress| progress.has_outputs)
            && path.join(SUMMARY).exists()
            && Store::open_verified(&path).is_ok();
        if live.contains(&run) || is_finished {
            return Ok(run);
        }
        if live.len() >= limits::RUNNING_RUNS {
            let message = format!("{} runs are already running; submit again when one has ended", live.len());
            return Err(Status::resource_exhausted(message));
        }
        self.launch(&path, study, bundle, options).map_err(|error| Status::aborted(error.to_string()))?;
        Ok(run)
    }

    fn launch(
        &self,
        path: &Path,
        study: Study,
        bundle: Bundle,
        options: RunOptions,
    ) -> Result<(), crate::FolderError> {
        runner::launch(&self.hub, Folder::hold(path, ROLE)?, study, bundle, options).map(drop)
    }
}

/// A status message travels in a header, and clients refuse headers past 8 KiB once escaped.
fn abridged(mut text: String) -> String {
    const MOST_BYTES: usize = 2000;
    if text.len() > MOST_BYTES {
        text.truncate(text.floor_char_boundary(MOST_BYTES));
        text.push_str("\n(`sinodal check` lists the rest)");
    }
    text
}
