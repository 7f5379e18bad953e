//! The thread of one run: it conducts the experiment, and is the only writer of the run's store.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use sinodal_config::Bundle;
use sinodal_experiment::{
    Batch, BatchId, ChunkVisitor, Cluster, Findings, Halt, NUMERICS_VERSION, Placement, Records, Study, Tally,
};

use crate::event::Event;
use crate::hub::Hub;
use crate::ids::RunId;
use crate::options::RunOptions;
use crate::progress::Phase;
use crate::store::Store;
use crate::{Folder, outputs};

struct Runner {
    hub: Arc<Hub>,
    run: RunId,
    folder: Folder,
    store: Store,
    options: RunOptions,
    inbox: mpsc::Receiver<Event>,
    open: BTreeMap<BatchId, OpenBatch>,
    complete: VecDeque<BatchId>,
    /// The other numerics versions whose stored results this sitting has used.
    earlier_versions: BTreeSet<u32>,
    is_cancelled: bool,
    /// Dropped once the recorded results have been replayed.
    replaying: Option<mpsc::Sender<()>>,
}

struct OpenBatch {
    missing: u64,
    counts_as_progress: bool,
}

/// Starts or resumes a run, and returns once it has caught up with its store.
pub(crate) fn launch(
    hub: &Arc<Hub>,
    folder: Folder,
    study: Study,
    bundle: Bundle,
    asked: RunOptions,
) -> Result<RunId, crate::FolderError> {
    let store = folder.store_for(&study, &bundle)?;
    let placement = store.options()?.and_then(|stored| stored.placement).or(asked.placement);
    let (run, study, bundle) = (RunId::of(&study), Arc::new(study), Arc::new(bundle));
    let (events, inbox) = mpsc::channel();
    let (replaying, replayed) = mpsc::channel();
    hub.open_run(run, folder.path(), &study, &bundle, store.header()?.title, &store.sittings()?, events);
    let runner = Runner {
        hub: hub.clone(),
        run,
        folder,
        store,
        options: RunOptions { placement, ..asked },
        inbox,
        open: BTreeMap::new(),
        complete: VecDeque::new(),
        earlier_versions: BTreeSet::new(),
        is_cancelled: false,
        replaying: Some(replaying),
    };
    std::thread::spawn(move || runner.see_through(&study, &bundle));
    let _ = replayed.recv();
    Ok(run)
}

impl Runner {
    fn see_through(mut self, study: &Study, bundle: &Bundle) {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let findings = self.find(study)?;
            self.hub.release_workers(self.run);
            self.replaying = None;
            outputs::write(self.folder.path(), &mut self.store, study, bundle, &findings, self.options.format)
                .map(|()| findings)
        }));
        let outcome = outcome
            .unwrap_or_else(|_| Err(Halt::Failed("sinodal has a bug; its log has the details".into())));
        self.hub.release_workers(self.run);

        let mut progress = self.hub.progress(self.run).unwrap_or_default();
        (progress.phase, progress.note) = match &outcome {
            Ok(Findings { failure: None, .. }) => (Phase::Done, String::new()),
            Ok(Findings { failure: Some(cause), .. }) | Err(Halt::Failed(cause)) => {
                (Phase::Failed, cause.clone())
            }
            Err(Halt::Stopped) if self.is_cancelled => (Phase::Cancelled, String::new()),
            Err(Halt::Stopped) => (Phase::Running, "its coordinator is stopping".into()),
        };
        if let Ok(findings) = &outcome {
            (progress.evaluations, progress.failed) = (findings.evaluations, findings.failed);
            progress.has_outputs = true;
        }
        // A run that broke down gets no ending, so it is tried again when the coordinator restarts.
        if (outcome.is_ok() || self.is_cancelled)
            && let Err(error) = self.store.put_ending(Some(&progress)).and_then(|()| self.store.checkpoint())
        {
            (progress.phase, progress.note, progress.has_outputs) = (Phase::Failed, error.to_string(), false);
        }
        // The folder must be free before anybody hears that the run has ended, and submits it again.
        drop((self.store, self.folder));
        self.hub.close_run(self.run, progress);
    }

    fn find(&mut self, study: &Study) -> Result<Findings, Halt> {
        if let Some(findings) = self.store.findings()? {
            if let Some(ending) = self.store.ending()? {
                self.hub.restore_progress(self.run, ending);
            }
            return Ok(findings);
        }
        if self.options.placement.is_none() && study.has_searches() {
            self.options.placement = Some(choose_placement(study));
        }
        self.store.upgrade()?;
        self.store.put_ending(None)?;
        self.store.put_options(&self.options)?;
        self.store.begin_sitting()?;
        let mut findings =
            sinodal_experiment::conduct(study, self.options.placement.unwrap_or(Placement::Starts), self)?;
        findings.warnings.extend(sinodal_experiment::mixed_numerics(&self.earlier_versions));
        self.store.put_findings(&findings, &self.earlier_versions)?;
        Ok(findings)
    }

    /// Waits for events, and commits all the results among them at once.
    fn receive(&mut self) -> Result<(), Halt> {
        self.replaying = None;
        let first = self.inbox.recv().unwrap_or(Event::Suspend);
        let (mut chunks, mut receipts, mut ending) = (Vec::new(), Vec::new(), Ok(()));
        for event in [first].into_iter().chain(self.inbox.try_iter()) {
            match event {
                Event::Result { worker, task, chunk } => {
                    receipts.push((worker, task));
                    chunks.extend(chunk);
                }
                Event::Cancel => (self.is_cancelled, ending) = (true, Err(Halt::Stopped)),
                Event::Suspend => ending = Err(Halt::Stopped),
                Event::Fail(cause) => ending = Err(Halt::Failed(cause)),
            }
        }
        let (seconds, retries) = self.hub.sitting_so_far(self.run);
        self.store.append(&chunks, seconds, retries)?;

        let mut units = 0;
        for chunk in &chunks {
            let batch = self.open.get_mut(&chunk.batch).expect("the scheduler accepts each item once");
            let items = chunk.items.end - chunk.items.start;
            batch.missing -= items;
            units += if batch.counts_as_progress { items } else { 0 };
            if batch.missing == 0 {
                self.open.remove(&chunk.batch);
                self.complete.push_back(chunk.batch);
            }
        }
        self.hub.record_progress(self.run, units, Tally::default());
        self.hub.acknowledge(self.run, &receipts, chunks.len(), &self.complete);
        ending
    }
}

fn choose_placement(study: &Study) -> Placement {
    // A coordinator runs no program, and takes every one to be dear.
    if study.has_program() {
        return Placement::Spread;
    }
    let clock = Instant::now();
    sinodal_experiment::trial(study);
    Placement::suited_to(study, clock.elapsed().as_secs_f64())
}

impl Records for Runner {
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        self.store.read(batch, visit)
    }
}

impl Cluster for Runner {
    fn begin_stage(&mut self, unit: &'static str, total: u64) {
        self.hub.begin_stage(self.run, unit, total);
    }

    fn advance_stage(&mut self) {
        self.hub.record_progress(self.run, 1, Tally::default());
    }

    fn open(&mut self, batch: Arc<Batch>) -> Result<(), Halt> {
        let (mut done, mut tally) = (Vec::new(), Tally::default());
        for chunk in self.store.reusable(&batch)? {
            done.push(chunk.items);
            tally.add(chunk.tally);
            if chunk.numerics_version != NUMERICS_VERSION {
                self.earlier_versions.insert(chunk.numerics_version);
            }
        }
        let recorded: u64 = done.iter().map(|items| items.end - items.start).sum();
        if recorded > 0 {
            self.hub.record_progress(self.run, if batch.counts_as_progress { recorded } else { 0 }, tally);
        }
        if recorded == batch.items {
            self.complete.push_back(batch.id);
        } else {
            let missing = batch.items - recorded;
            self.open.insert(batch.id, OpenBatch { missing, counts_as_progress: batch.counts_as_progress });
            self.hub.open_batch(self.run, batch, &done, self.options.task_size);
        }
        Ok(())
    }

    fn next_complete(&mut self) -> Result<BatchId, Halt> {
        loop {
            match self.complete.pop_front() {
                Some(batch) => return Ok(batch),
                None => self.receive()?,
            }
        }
    }
}
