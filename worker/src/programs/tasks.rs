//! The tasks of studies with a program. They are done item by item, so one that turns out slow can be cut:
//! what it has is sent, the item in hand goes on, and the rest goes back to the coordinator.
//! A program that takes batches is given several items at a time.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sinodal_experiment::{Halt, Study, Watch, Work};
use sinodal_program::Batching;
use sinodal_proto::v1::worker_message::Kind;
use sinodal_proto::{Connection, v1};
use tokio::sync::{Notify, watch};

use super::launcher::{LocalLauncher, Programs};
use super::link::Link;
use super::settling::{Piece, Settling, joined};
use crate::results::{News, on_wire, refusal, without_panic};

/// A task is cut at twice its expected time, but no sooner and no later than this after its arrival.
const EARLIEST_CUT: Duration = Duration::from_secs(1);
const LATEST_CUT: Duration = Duration::from_secs(5);

pub(crate) struct ProgramTasks {
    threads: u32,
    /// In order of arrival.
    tasks: Vec<ProgramTask>,
    settling: Vec<Settling>,
    by_run: HashMap<String, Arc<Programs>>,
    connection: watch::Sender<Option<Connection>>,
    /// Told whenever there may be news.
    changed: Arc<Notify>,
}

struct ProgramTask {
    /// What the coordinator leases it as, which a cut makes shorter.
    id: v1::TaskId,
    cores: u32,
    is_begun: bool,
    /// `None` once there is nothing to cut off.
    cut_at: Option<Instant>,
    shared: Arc<Shared>,
}

/// Between a task and the thread that does it.
struct Shared {
    task: v1::Task,
    work: Work,
    study: Arc<Study>,
    programs: Arc<Programs>,
    watch: Arc<Watch>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    done: Vec<Piece>,
    running: Option<Range<u64>>,
    /// After a cut, no item from this one on may begin.
    cut_before: Option<u64>,
    ending: Option<Result<(), Halt>>,
}

impl ProgramTasks {
    pub(crate) fn new(threads: usize) -> ProgramTasks {
        ProgramTasks {
            threads: threads as u32,
            tasks: Vec::new(),
            settling: Vec::new(),
            by_run: HashMap::new(),
            connection: watch::Sender::new(None),
            changed: Arc::default(),
        }
    }

    /// Runs may have ended unheard, so only the tasks in hand keep their programs.
    pub(crate) fn reconnect(&mut self, connection: &Connection) {
        self.by_run.retain(|run, _| self.tasks.iter().any(|task| task.id.run == *run));
        self.connection.send_replace(Some(connection.clone()));
    }

    pub(crate) fn accept(&mut self, id: v1::TaskId, task: v1::Task, study: Arc<Study>) -> Result<(), Halt> {
        let programs = self.by_run.entry(id.run.clone()).or_insert_with(|| {
            let (connection, runtime) = (self.connection.subscribe(), tokio::runtime::Handle::current());
            Arc::new(Programs::linked(
                Link { run: id.run.clone(), connection, runtime },
                study.has_searches(),
            ))
        });
        let patience = Duration::try_from_secs_f64(2.0 * task.expected_seconds).unwrap_or_default();
        let cut_at = (!task.is_control).then(|| Instant::now() + patience.clamp(EARLIEST_CUT, LATEST_CUT));
        let (cores, work) = (study.cores().min(self.threads), Work::decode(&task.job)?);
        let shared = Shared {
            task,
            work,
            study,
            programs: programs.clone(),
            watch: Arc::default(),
            state: Mutex::default(),
        };
        self.tasks.push(ProgramTask { id, cores, is_begun: false, cut_at, shared: Arc::new(shared) });
        self.changed.notify_one();
        Ok(())
    }

    /// Returns when [`Self::poll`] may have something to do.
    pub(crate) async fn wait(&self) {
        let cuts = self.tasks.iter().filter_map(|task| task.cut_at);
        match cuts.chain(self.settling.iter().filter_map(|settling| settling.until)).min() {
            Some(due) => drop(tokio::time::timeout_at(due.into(), self.changed.notified()).await),
            None => self.changed.notified().await,
        }
    }

    /// Does all that is due, and begins the tasks for which there are threads.
    pub(crate) fn poll(&mut self, pool: &rayon::ThreadPool) -> Vec<News> {
        let (now, mut news) = (Instant::now(), Vec::new());
        self.tasks.retain_mut(|task| task.review(now, &mut self.settling, &mut news));
        for Settling { computed, outcomes, .. } in
            self.settling.extract_if(.., |each| each.until <= Some(now))
        {
            news.extend(outcomes.into_iter().map(|(key, outcome)| {
                let (run, key, outcome) = (computed.id.run.clone(), key.to_vec().into(), outcome.into());
                News::Message(Kind::Remember(v1::RememberRequest { run, key, outcome }))
            }));
            news.push(News::Result(computed));
        }
        // Those that have begun come first, and a wide one is not overtaken.
        let mut taken = 0;
        for task in &mut self.tasks {
            taken += task.cores;
            if taken <= self.threads && !std::mem::replace(&mut task.is_begun, true) {
                let (shared, changed) = (task.shared.clone(), self.changed.clone());
                pool.spawn_fifo(move || {
                    let ending = without_panic(|| shared.work_through());
                    shared.state().ending = Some(ending);
                    changed.notify_one();
                });
            }
        }
        news
    }

    /// Stops the tasks that `is_revoked` picks. What has been computed is still sent.
    pub(crate) fn revoke(&mut self, is_revoked: impl Fn(&v1::TaskId) -> bool) {
        self.tasks.extract_if(.., |task| is_revoked(&task.id)).for_each(|task| task.shared.watch.stop());
        self.changed.notify_one();
    }

    pub(crate) fn forget_run(&mut self, run: &str) {
        self.settling.retain(|settling| settling.computed.id.run != run);
        self.by_run.remove(run);
    }

    pub(crate) fn take_unbegun(&mut self) -> Vec<v1::TaskId> {
        self.tasks.extract_if(.., |task| !task.is_begun).map(|task| task.id).collect()
    }

    /// Gives up all that has not settled, since its program may have been told to stop.
    pub(crate) fn abandon(&mut self) -> Vec<v1::TaskId> {
        let ids = self.held().filter_map(|task| task.id).collect();
        self.revoke(|_| true);
        self.settling.clear();
        ids
    }

    pub(crate) fn held(&self) -> impl Iterator<Item = v1::HeldTask> {
        let leased = self.tasks.iter().filter(|task| !task.shared.task.is_control);
        let running = leased.map(|task| (&task.id, task.shared.watch.tally()));
        let settling = self.settling.iter().map(|settling| (&settling.computed.id, settling.computed.tally));
        running
            .chain(settling)
            .map(|(id, tally)| v1::HeldTask { id: Some(id.clone()), so_far: Some(on_wire(tally)) })
    }

    pub(crate) fn is_running(&self, id: &v1::TaskId) -> bool {
        self.tasks.iter().any(|task| task.id == *id)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tasks.is_empty() && self.settling.is_empty()
    }
}

impl ProgramTask {
    /// Takes what it has if it has ended or is due to be cut. False once nothing of it goes on.
    fn review(&mut self, now: Instant, settling: &mut Vec<Settling>, news: &mut Vec<News>) -> bool {
        let mut state = self.shared.state();
        let ending = state.ending.take();
        if ending.is_none() && self.cut_at.take_if(|due| *due <= now).is_none() {
            return true;
        }
        state.cut_before = Some(state.running.as_ref().map_or(0, |items| items.end));
        let (done, running) =
            (std::mem::take(&mut state.done), state.running.clone().filter(|_| ending.is_none()));
        drop(state);
        if let Some(Err(halt)) = ending {
            news.push(News::Message(refusal(&self.id.run, halt)));
            return false;
        }
        if self.shared.task.is_control {
            let failure = done.into_iter().find_map(|piece| piece.trace.failure).unwrap_or_default();
            news.push(News::Message(Kind::ControlOutcome(v1::ControlOutcome {
                run: self.id.run.clone(),
                failure,
            })));
            return false;
        }
        let parts = joined(&self.id, done, &self.shared.work);
        let running = running.map(|items| v1::TaskId {
            first: items.start,
            count: items.end - items.start,
            ..self.id.clone()
        });
        let is_sent_whole =
            matches!(&parts[..], [only] if only.computed.id == self.id && only.until <= Some(now));
        if !is_sent_whole && running.as_ref() != Some(&self.id) {
            let computed = parts.iter().map(|part| part.computed.id.clone()).collect();
            let seconds = parts.iter().map(|part| part.computed.seconds).sum();
            let split =
                v1::Split { whole: Some(self.id.clone()), computed, running: running.clone(), seconds };
            news.push(News::Message(Kind::Split(split)));
        }
        settling.extend(parts);
        running.map(|running| self.id = running).is_some()
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work_through(&self) -> Result<(), Halt> {
        let v1::TaskId { first, count, .. } = self.task.id.clone().unwrap_or_default();
        let stride = self.task.inputs.len() / count.max(1) as usize;
        let launcher =
            Rc::new(LocalLauncher::for_task(self.programs.clone(), self.watch.clone(), self.task.is_control));
        let batching = self.work.batching(&self.study).unwrap_or(Batching::Full(1));
        let (mut last, mut done, mut at_once) = (None, 0, batching.least() as u64);
        loop {
            // In one step, so that a cut never finds the task between two pieces.
            let mut state = self.state();
            state.done.extend(last.take());
            let kept = state.cut_before.map_or(count, |end| end.saturating_sub(first));
            let size = at_once.min(kept.saturating_sub(done));
            let items = first.saturating_add(done)..first.saturating_add(done + size);
            state.running = (size > 0).then(|| items.clone());
            if state.running.is_none() {
                return Ok(());
            }
            drop(state);
            let (began, inputs) =
                (Instant::now(), &self.task.inputs[done as usize * stride..][..size as usize * stride]);
            launcher.begin(size);
            let execute = || self.work.execute(&self.study, items, inputs, &self.watch);
            let result = sinodal_program::with_launcher(launcher.clone(), execute);
            // A program that this machine cannot run is the worker's fault, and no point's.
            let result = launcher.fault().map_or(result, |fault| Err(Halt::Failed(fault.reason)))?;
            let (tally, seconds) = (self.watch.take_tally(), began.elapsed().as_secs_f64());
            if launcher.take_need_to_split() {
                at_once = size / 2;
                continue;
            }
            let trace = launcher.take_trace();
            at_once = if trace.failure.is_none() { batching.next_size(size, seconds) } else { 1 };
            (last, done) = (Some(Piece { items: size, result, tally, seconds, trace }), done + size);
        }
    }
}
