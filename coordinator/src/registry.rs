//! The runs of a long-lived coordinator: each has a folder under `runs/` in its state folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use sinodal_config::{Bundle, Diagnostic};
use sinodal_experiment::{Halt, Lineage, Study};
use sinodal_model::Simd;
use sinodal_order::Order;
use sinodal_report::SUMMARY;
use tonic::Status;

use crate::event::Event;
use crate::hub::Hub;
use crate::ids::no_such_run;
use crate::options::RunOptions;
use crate::progress::{Phase, Progress};
use crate::store::{Store, StoreError};
use crate::{Folder, RunId, limits, runner};

const ROLE: &str = "sinodal coordinator";
/// A run's folder while it is being deleted.
const DELETED: &str = ".deleted";

pub(crate) struct Registry {
    hub: Arc<Hub>,
    runs_folder: PathBuf,
    simd: Simd,
    /// Two submissions of one study must make one run.
    admitting: Mutex<()>,
    state: Folder,
}

impl Registry {
    /// Lists the stored runs, and resumes those that had not ended.
    pub(crate) fn open(hub: Arc<Hub>, state: Folder, simd: Simd) -> Registry {
        let runs_folder = state.path().join("runs");
        let _ = fs::remove_dir_all(runs_folder.join(DELETED));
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
        let registry = Registry { hub, runs_folder, simd, admitting: Mutex::new(()), state };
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
        self.state.free_inner(path, ROLE);
        // The summary is written last, so without it the outputs must be written again.
        let is_settled = |ending: &Progress| !ending.has_outputs || path.join(SUMMARY).exists();
        let ending_in = |store: &Store| store.ending().ok().flatten().filter(is_settled);
        // Most runs have ended, and `sinodal report` may be holding one.
        if !Store::has_log(path)
            && let Some(ending) = Store::peek(path).ok().as_ref().and_then(ending_in)
        {
            self.hub.remember_run(run, path, ending);
            return Ok(());
        }
        let folder = Folder::hold(path, ROLE).map_err(|error| Halt::Failed(error.to_string()))?;
        let store = match Store::open(path) {
            // The coordinator died before it accepted this submission.
            Err(StoreError::Empty { .. }) => return Ok(()),
            store => store?,
        };
        if let Some(ending) = ending_in(&store) {
            self.hub.remember_run(run, path, ending);
            return Ok(());
        }
        let (study, bundle) = store.study(self.simd)?;
        let options = store.options().ok().flatten().unwrap_or_default();
        drop(store);
        runner::launch(&self.hub, folder, Arc::new(study), bundle, options)
            .map(drop)
            .map_err(|error| Halt::Failed(error.to_string()))
    }

    /// Starts the study's run, unless it is already running or finished.
    pub(crate) fn admit(&self, bundle: Bundle, options: RunOptions) -> Result<RunId, Status> {
        let study = Study::from_bundle(&bundle, self.simd)
            .map_err(|problems| Status::invalid_argument(abridged(Diagnostic::list(&problems))))?;
        let run = self.id_for(&study, &bundle);
        let _turn = self.admitting.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.hub.folder_of(run).unwrap_or_else(|| self.runs_folder.join(run.to_string()));
        let progress = self.hub.progress(run);
        let new_title =
            study.title.clone().filter(|title| progress.as_ref().is_some_and(|known| known.title != *title));
        match self.hub.live_study(run) {
            Some(running) if running.runs_programs_as(&study) && !options.retry_failed => {
                if let Some(title) = new_title {
                    self.hub.retitle(run, title, study, bundle);
                }
                return Ok(run);
            }
            // Its workers must load the study again.
            Some(_) => {
                tokio::runtime::Handle::current().block_on(self.hub.end_of_sitting(run, Some(Event::Suspend)))
            }
            None => {
                let is_finished = progress.is_some_and(|progress| progress.has_outputs)
                    && path.join(SUMMARY).exists()
                    && Store::check_finished(&path).is_ok();
                if is_finished && new_title.is_none() && !options.retry_failed {
                    return Ok(run);
                }
            }
        }
        let live = self.hub.live_runs();
        if live.len() >= limits::RUNNING_RUNS {
            let message = format!("{} runs are already running; submit again when one has ended", live.len());
            return Err(Status::resource_exhausted(message));
        }
        let launch = |folder| runner::launch(&self.hub, folder, Arc::new(study), bundle, options);
        Folder::hold(&path, ROLE).and_then(launch).map_err(|error| Status::aborted(error.to_string()))
    }

    /// A run that the first release began keeps the id that it had then.
    fn id_for(&self, study: &Study, bundle: &Bundle) -> RunId {
        let is_known = |run: &RunId| self.hub.folder_of(*run).is_some();
        let had_another = study.title.is_some() || study.programs().any(|program| program.timeout.is_some());
        let earlier = || Lineage::of_first_release(bundle)?.fingerprint().map(RunId::of_fingerprint);
        match RunId::of(study) {
            run if is_known(&run) || !had_another => run,
            run => earlier().filter(is_known).unwrap_or(run),
        }
    }

    pub(crate) fn delete(&self, run: RunId) -> Result<(), Status> {
        let _turn = self.admitting.lock().unwrap_or_else(PoisonError::into_inner);
        let path = self.hub.folder_of(run).ok_or_else(|| no_such_run(run))?;
        if self.hub.live_study(run).is_some() {
            return Err(Status::failed_precondition(format!("run {run} is running; cancel it first")));
        }
        drop(Folder::hold(&path, ROLE).map_err(|error| Status::aborted(error.to_string()))?);
        // In one step, so that a restart never finds half a run.
        let doomed = self.runs_folder.join(DELETED);
        let _ = fs::remove_dir_all(&doomed);
        let cannot = |error| Status::aborted(format!("cannot delete the files of run {run}: {error}"));
        fs::rename(&path, &doomed).map_err(cannot)?;
        self.hub.forget_run(run);
        tracing::info!(%run, "run deleted");
        fs::remove_dir_all(doomed).map_err(cannot)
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
