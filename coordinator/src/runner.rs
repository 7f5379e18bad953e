//! The thread of one run: it conducts the experiment, and is the only writer of the run's store.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use sinodal_config::Bundle;
use sinodal_experiment::{
    Batch, BatchId, ChunkVisitor, Cluster, Findings, FinishedRun, Halt, Lineage, NUMERICS_VERSION, Placement,
    Records, Study, Tally,
};

use crate::event::Event;
use crate::hub::Hub;
use crate::ids::RunId;
use crate::options::RunOptions;
use crate::progress::Phase;
use crate::store::{Recorded, Store};
use crate::{Folder, attachments, outputs, partial};

/// How often a run looks for a request for partial outputs.
const LOOK_INTERVAL: Duration = Duration::from_millis(250);

struct Runner {
    hub: Arc<Hub>,
    run: RunId,
    folder: Folder,
    store: Store,
    /// For the outputs, with the latest title.
    wording: (Arc<Study>, Arc<Bundle>),
    lineage: Lineage,
    options: RunOptions,
    last_look: Instant,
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
    study: Arc<Study>,
    bundle: Bundle,
    asked: RunOptions,
) -> Result<RunId, crate::FolderError> {
    let store = folder.store_for(&study, &bundle)?;
    let placement = store.options()?.and_then(|stored| stored.placement).or(asked.placement);
    if asked.retry_failed {
        folder.check_numerics(&store)?;
        folder.clear_outputs()?;
        store.forget_findings()?;
        let _ = attachments::clear_failures(folder.path());
    }
    attachments::clear_incoming(folder.path());
    let (header, lineage) = (store.header()?, store.lineage(&study)?);
    let (run, bundle) = (RunId::of_fingerprint(&header.fingerprint), Arc::new(bundle));
    let (events, inbox) = mpsc::channel();
    let (replaying, replayed) = mpsc::channel();
    hub.open_run(run, folder.path(), &study, &bundle, header.title, &store.sittings()?, events);
    let runner = Runner {
        hub: hub.clone(),
        run,
        folder,
        store,
        wording: (study.clone(), bundle),
        lineage,
        options: RunOptions { placement, ..asked },
        last_look: Instant::now(),
        inbox,
        open: BTreeMap::new(),
        complete: VecDeque::new(),
        earlier_versions: BTreeSet::new(),
        is_cancelled: false,
        replaying: Some(replaying),
    };
    std::thread::spawn(move || runner.see_through(&study));
    let _ = replayed.recv();
    Ok(run)
}

impl Runner {
    fn see_through(mut self, study: &Study) {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let findings = self.find(study)?;
            self.hub.release_workers(self.run);
            self.replaying = None;
            self.write_outputs(&findings).map(|()| findings)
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
        self.folder.confirm();
        attachments::clear_incoming(self.folder.path());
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

    fn write_outputs(&mut self, findings: &Findings) -> Result<(), Halt> {
        self.folder.confirm();
        // They may have a figure that the finished run has not.
        if partial::has_partial_outputs(self.folder.path()) {
            self.folder.clear_outputs().map_err(|error| Halt::Failed(error.to_string()))?;
        }
        let ((study, bundle), format) = (&self.wording, self.options.format);
        let provenance = &outputs::provenance(&self.store)?;
        outputs::write(
            self.folder.path(),
            &FinishedRun { study, bundle, findings, provenance, format },
            &mut self.store,
        )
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
        self.folder.confirm();
        self.store.put_findings(&findings, &self.earlier_versions)?;
        Ok(findings)
    }

    /// Meanwhile it writes partial outputs for whoever asks.
    fn next_event(&mut self) -> Event {
        loop {
            if self.last_look.elapsed() >= LOOK_INTERVAL {
                self.folder.confirm();
                partial::answer_any_request(
                    self.folder.path(),
                    &self.store,
                    &self.wording.0,
                    &self.wording.1,
                );
                self.last_look = Instant::now();
            }
            match self.inbox.recv_timeout(LOOK_INTERVAL) {
                Ok(event) => return event,
                Err(mpsc::RecvTimeoutError::Disconnected) => return Event::Suspend,
                Err(mpsc::RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Waits for events, and commits all the results among them at once.
    fn receive(&mut self) -> Result<(), Halt> {
        self.replaying = None;
        let first = self.next_event();
        self.folder.confirm();
        let (mut chunks, mut receipts, mut ending) = (Vec::new(), Vec::new(), Ok(()));
        for event in [first].into_iter().chain(self.inbox.try_iter()) {
            match event {
                Event::Result { worker, task, chunk, attachments } => {
                    // Before its result, which would stand for them.
                    attachments::place(self.folder.path(), &attachments).map_err(|error| {
                        Halt::Failed(format!(
                            "cannot keep a program's files in {}: {error}",
                            self.folder.path().display()
                        ))
                    })?;
                    receipts.push((worker, task));
                    chunks.extend(chunk);
                }
                Event::Discard(attachments) => drop(attachments),
                Event::SetAside(worker) => self.store.add_set_aside(worker)?,
                Event::Retitle(study, bundle) => {
                    self.store.reword(&study, &bundle)?;
                    self.wording = (study, bundle);
                }
                Event::Copy(folder, outcome) => drop(outcome.send(self.store.copy_into(&folder))),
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

    /// So that a resumed run can test a worker at once. The quickest item is the cheapest test.
    fn offer_control(&self, batch: &Batch, recorded: &[Recorded]) -> Result<(), Halt> {
        let seconds = |chunk: &Recorded| chunk.seconds / (chunk.items.end - chunk.items.start) as f64;
        let sound = recorded.iter().filter(|chunk| chunk.tally.failed == 0);
        if let Some(chunk) = sound.min_by(|a, b| seconds(a).total_cmp(&seconds(b)))
            && self.hub.wants_control(self.run, seconds(chunk))
            && let Some(item) = self.store.sound_item(batch, chunk)?
        {
            self.hub.offer_control(self.run, batch, item, seconds(chunk));
        }
        Ok(())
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
    fn lineage(&self) -> &Lineage {
        &self.lineage
    }

    fn begin_stage(&mut self, unit: &'static str, total: u64) {
        self.hub.begin_stage(self.run, unit, total);
    }

    fn advance_stage(&mut self) {
        self.hub.record_progress(self.run, 1, Tally::default());
    }

    fn open(&mut self, batch: Arc<Batch>) -> Result<(), Halt> {
        let mut chunks = self.store.reusable(&batch)?;
        if self.options.retry_failed && !chunks.is_empty() {
            self.store.forget_failures(&batch)?;
            chunks = self.store.reusable(&batch)?;
        }
        self.offer_control(&batch, &chunks)?;
        let (mut done, mut tally, mut seconds) = (Vec::new(), Tally::default(), 0.0);
        for chunk in chunks {
            done.push(chunk.items);
            seconds += chunk.seconds;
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
            self.hub.open_batch(
                self.run,
                batch,
                &done,
                seconds / recorded.max(1) as f64,
                self.options.task_size,
            );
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
