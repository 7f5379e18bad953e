//! The hub's side of each run: what its thread reports, and what others ask of it.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use sinodal_config::Bundle;
use sinodal_experiment::{Batch, BatchId, Sitting, Study, Tally};
use sinodal_program::Memo;
use sinodal_proto::v1;
use sinodal_proto::v1::coordinator_message::Kind;
use tokio::sync::watch;

use super::deliveries::Held;
use super::{Hub, State};
use crate::event::Event;
use crate::ids::{RunId, TaskId, WorkerId};
use crate::progress::{Phase, Progress};
use crate::scheduler::BatchShape;

pub(super) struct RunEntry {
    /// Runs are listed in the order they came.
    pub(super) position: usize,
    pub(super) folder: PathBuf,
    /// While the run is live, this leaves out the current sitting's time, retries and tally.
    pub(super) progress: Progress,
    pub(super) live: Option<Live>,
}

pub(super) struct Live {
    pub(super) study: Arc<Study>,
    manifest: v1::GetStudyResponse,
    files_by_hash: BTreeMap<String, Arc<[u8]>>,
    events: mpsc::Sender<Event>,
    pub(super) batches: BTreeMap<BatchId, Arc<Batch>>,
    pub(super) began: Instant,
    pub(super) tally: Tally,
    pub(super) retries: u64,
    /// Those that wait to be judged.
    pub(super) failures: BTreeMap<TaskId, Vec<Held>>,
    /// An item that has succeeded, with which a worker can be tested.
    pub(super) control: Option<v1::Task>,
    /// What is known of workers that have not come yet.
    pub(super) outlook: String,
    pub(super) needs_workers: bool,
    /// What the study's program has given on any worker.
    memo: Memo,
    /// Never sent on: its receivers wake when it is dropped.
    alive: watch::Sender<()>,
}

impl Hub {
    #[expect(clippy::too_many_arguments, reason = "each comes from a different place, once")]
    pub(crate) fn open_run(
        &self,
        run: RunId,
        folder: &Path,
        study: &Arc<Study>,
        bundle: &Bundle,
        title: String,
        earlier: &[Sitting],
        events: mpsc::Sender<Event>,
    ) {
        let mut manifest = v1::GetStudyResponse {
            entry: bundle.entry.clone(),
            overrides: bundle.overrides.clone(),
            ..Default::default()
        };
        let mut files_by_hash = BTreeMap::new();
        for (name, content) in &bundle.files {
            let hash = Bundle::content_hash(content);
            manifest.files.insert(name.clone(), hash.clone());
            files_by_hash.insert(hash, content.clone());
        }
        let live = Live {
            study: study.clone(),
            manifest,
            files_by_hash,
            events,
            batches: BTreeMap::new(),
            began: Instant::now(),
            tally: Tally::default(),
            retries: 0,
            failures: BTreeMap::new(),
            control: None,
            outlook: String::new(),
            needs_workers: true,
            memo: Memo::default(),
            alive: watch::Sender::new(()),
        };
        let progress = Progress {
            title,
            seconds: earlier.iter().map(|sitting| sitting.seconds).sum(),
            retries: earlier.iter().map(|sitting| sitting.retries).sum(),
            ..Progress::default()
        };
        self.change(|state| {
            state.enter(run, folder, progress, Some(live));
            state.scheduler.open_run(run, study.retries());
        });
        tracing::info!(%run, "run started");
    }

    /// Lists a run that ended before this coordinator started.
    pub(crate) fn remember_run(&self, run: RunId, folder: &Path, ending: Progress) {
        self.lock().enter(run, folder, ending, None);
    }

    /// For a finished run that is only writing its outputs again.
    pub(crate) fn restore_progress(&self, run: RunId, ending: Progress) {
        if let Some(entry) = self.lock().runs.get_mut(&run) {
            let title = std::mem::take(&mut entry.progress.title);
            entry.progress = Progress { title, phase: Phase::Running, has_outputs: false, ..ending };
        }
    }

    pub(crate) fn forget_run(&self, run: RunId) {
        self.lock().runs.remove(&run);
    }

    pub(crate) fn retitle(&self, run: RunId, title: String, study: Study, bundle: Bundle) {
        let mut state = self.lock();
        state.runs.get_mut(&run).into_iter().for_each(|entry| entry.progress.title.clone_from(&title));
        state.tell_run(run, Event::Retitle(Arc::new(study), Arc::new(bundle)));
    }

    pub(crate) fn set_outlook(&self, run: RunId, outlook: String, expects_workers: bool) {
        self.change(|state| {
            state.scheduler.expect_workers(run, expects_workers);
            if let Some(live) = state.live_mut(run) {
                live.outlook = outlook;
            }
        });
    }

    /// A run that is not live ignores it.
    pub(crate) fn tell_run(&self, run: RunId, event: Event) {
        self.lock().tell_run(run, event);
    }

    pub(crate) fn live_study(&self, run: RunId) -> Option<Arc<Study>> {
        self.lock().live(run).map(|live| live.study.clone())
    }

    pub(crate) fn begin_stage(&self, run: RunId, unit: &str, total: u64) {
        if let Some(RunEntry { progress, .. }) = self.lock().runs.get_mut(&run) {
            (progress.unit, progress.done, progress.total) = (unit.to_owned(), 0, total);
        }
    }

    pub(crate) fn record_progress(&self, run: RunId, units: u64, tally: Tally) {
        if let Some(RunEntry { progress, live: Some(live), .. }) = self.lock().runs.get_mut(&run) {
            progress.done += units;
            live.tally.add(tally);
        }
    }

    /// Seconds and retries.
    pub(crate) fn sitting_so_far(&self, run: RunId) -> (f64, u64) {
        self.lock().live(run).map_or((0.0, 0), |live| (live.began.elapsed().as_secs_f64(), live.retries))
    }

    pub(crate) fn open_batch(
        &self,
        run: RunId,
        batch: Arc<Batch>,
        done: &[Range<u64>],
        stored_item_seconds: f64,
        task_size: Option<u64>,
    ) {
        let shape = BatchShape {
            cores: batch.cores,
            stored_item_seconds,
            items: batch.items,
            cost_class: batch.cost_class,
            grain: batch.grain,
            gains_from_length: batch.gains_from_length,
            max_task_items: batch.max_task_items.min(task_size.unwrap_or(u64::MAX)),
        };
        self.change(|state| {
            state.scheduler.open_batch(run, batch.id, shape, done);
            if let Some(live) = state.live_mut(run) {
                live.batches.insert(batch.id, batch);
            }
        });
    }

    /// `stored` of the results behind `receipts` are now on disk, which completes the batches of `complete`.
    pub(crate) fn acknowledge(
        &self,
        run: RunId,
        receipts: &[(WorkerId, TaskId)],
        stored: usize,
        complete: &VecDeque<BatchId>,
    ) {
        self.change(|state| {
            for &(worker, task) in receipts {
                state.send(worker, Kind::Acknowledge(task.to_wire()));
            }
            state.scheduler.results_stored(run, stored);
            if let Some(live) = state.live_mut(run) {
                for batch in complete {
                    live.batches.remove(batch);
                }
            }
        });
    }

    /// The run has no more tasks to give.
    pub(crate) fn release_workers(&self, run: RunId) {
        self.change(|state| {
            if state.live_mut(run).is_some_and(|live| std::mem::take(&mut live.needs_workers)) {
                state.scheduler.close_run(run);
                state.broadcast(&Kind::RunEnded(run.to_string()));
            }
        });
    }

    pub(crate) fn close_run(&self, run: RunId, ending: Progress) {
        match ending.phase {
            Phase::Failed => tracing::info!(%run, cause = ending.note, "run failed"),
            Phase::Done => tracing::info!(%run, evaluations = ending.evaluations, "run done"),
            Phase::Cancelled => tracing::info!(%run, "run cancelled"),
            Phase::Running => tracing::info!(%run, "run suspended"),
        }
        if let Some(entry) = self.lock().runs.get_mut(&run) {
            (entry.progress, entry.live) = (ending, None);
        }
    }

    /// Sends `event` now, if there is one. The future is ready once this sitting of the run has ended, even
    /// if a submission has begun another; or at once if the run has none.
    pub(crate) fn end_of_sitting(
        &self,
        run: RunId,
        event: Option<Event>,
    ) -> impl Future<Output = ()> + use<> {
        let state = self.lock();
        if let Some(event) = event {
            state.tell_run(run, event);
        }
        let alive = state.live(run).map(|live| live.alive.subscribe());
        async {
            if let Some(mut alive) = alive {
                let _ = alive.changed().await;
            }
        }
    }

    pub(crate) fn live_runs(&self) -> Vec<RunId> {
        self.lock().runs.iter().filter(|(_, entry)| entry.live.is_some()).map(|(&run, _)| run).collect()
    }

    pub(crate) fn folder_of(&self, run: RunId) -> Option<PathBuf> {
        self.lock().runs.get(&run).map(|entry| entry.folder.clone())
    }

    /// `None` unless the run takes results of a program.
    pub(crate) fn folder_for_files(&self, run: RunId) -> Option<PathBuf> {
        let takes_files = |live: &Live| live.needs_workers && live.study.has_program();
        let state = self.lock();
        state
            .runs
            .get(&run)
            .filter(|entry| entry.live.as_ref().is_some_and(takes_files))
            .map(|entry| entry.folder.clone())
    }

    pub(crate) fn manifest(&self, run: RunId) -> Option<v1::GetStudyResponse> {
        self.lock().live(run).map(|live| live.manifest.clone())
    }

    /// `None` unless the run is live and has a program.
    pub(crate) fn with_memo<T>(&self, run: RunId, work: impl FnOnce(&mut Memo) -> T) -> Option<T> {
        self.lock().live_mut(run).filter(|live| live.study.has_program()).map(|live| work(&mut live.memo))
    }

    pub(crate) fn study_file(&self, run: RunId, hash: &str) -> Option<Arc<[u8]>> {
        self.lock().live(run)?.files_by_hash.get(hash).cloned()
    }
}

impl State {
    fn enter(&mut self, run: RunId, folder: &Path, progress: Progress, live: Option<Live>) {
        self.runs_entered += 1;
        let position = self.runs.get(&run).map_or(self.runs_entered, |entry| entry.position);
        self.runs.insert(run, RunEntry { position, folder: folder.to_owned(), progress, live });
    }

    pub(super) fn live(&self, run: RunId) -> Option<&Live> {
        self.runs.get(&run)?.live.as_ref()
    }

    pub(super) fn live_mut(&mut self, run: RunId) -> Option<&mut Live> {
        self.runs.get_mut(&run)?.live.as_mut()
    }

    /// A run that has ended needs no telling.
    pub(super) fn tell_run(&self, run: RunId, event: Event) {
        if let Some(live) = self.live(run) {
            let _ = live.events.send(event);
        }
    }
}
