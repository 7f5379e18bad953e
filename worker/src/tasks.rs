//! The tasks that a worker holds, from their arrival until their result is acknowledged.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sinodal_experiment::{Halt, Study, Watch};
use sinodal_proto::v1::worker_message::Kind;
use sinodal_proto::{Connection, v1};
use tokio::sync::mpsc;
use tokio::time::Instant;

use crate::programs::ProgramTasks;
use crate::results::{Computed, News, on_wire, refusal, without_panic};

pub(crate) struct Tasks {
    pool: rayon::ThreadPool,
    /// Tasks whose study is still loading, in order of arrival.
    waiting: Vec<(v1::TaskId, v1::Task)>,
    running: HashMap<v1::TaskId, Arc<Running>>,
    /// Those of studies with a program are kept apart.
    programs: ProgramTasks,
    unacknowledged: HashMap<v1::TaskId, Vec<v1::ResultPart>>,
    reports: mpsc::UnboundedSender<Report>,
    reported: mpsc::UnboundedReceiver<Report>,
    last_active: Instant,
}

#[derive(Default)]
struct Running {
    watch: Watch,
    /// Set by whoever comes first: the thread that begins the task, or a drain that gives it back.
    claimed: AtomicBool,
}

struct Report {
    id: v1::TaskId,
    running: Arc<Running>,
    outcome: Result<Vec<u8>, Halt>,
    seconds: f64,
}

impl Tasks {
    pub(crate) fn new(threads: usize) -> Result<Tasks, rayon::ThreadPoolBuildError> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("task-{index}"));
        let (reports, reported) = mpsc::unbounded_channel();
        Ok(Tasks {
            pool: pool.build()?,
            waiting: Vec::new(),
            running: HashMap::new(),
            programs: ProgramTasks::new(threads),
            unacknowledged: HashMap::new(),
            reports,
            reported,
            last_active: Instant::now(),
        })
    }

    pub(crate) fn reconnect(&mut self, connection: &Connection) {
        self.programs.reconnect(connection);
    }

    /// Without its study, the task waits for [`Self::study_loaded`]. One already in hand is not begun twice.
    pub(crate) fn accept(
        &mut self,
        id: v1::TaskId,
        task: v1::Task,
        study: Option<Arc<Study>>,
    ) -> Result<(), Halt> {
        let is_waiting = self.waiting.iter().any(|(waiting, _)| *waiting == id);
        if is_waiting || self.running.contains_key(&id) || self.programs.is_running(&id) {
            return Ok(());
        }
        match study {
            None => self.waiting.push((id, task)),
            Some(study) if study.has_program() => self.programs.accept(id, task, study)?,
            Some(study) => self.begin(id, task, study),
        }
        Ok(())
    }

    fn begin(&mut self, id: v1::TaskId, task: v1::Task, study: Arc<Study>) {
        let running = Arc::new(Running::default());
        self.running.insert(id.clone(), running.clone());
        let reports = self.reports.clone();
        self.pool.spawn_fifo(move || {
            if running.claimed.swap(true, Ordering::Relaxed) || running.watch.is_stopped() {
                return;
            }
            let (clock, items) = (Instant::now(), id.first..id.first.saturating_add(id.count));
            let outcome = without_panic(|| {
                sinodal_experiment::execute(&study, &task.job, items, &task.inputs, &running.watch)
            });
            let _ = reports.send(Report { id, running, outcome, seconds: clock.elapsed().as_secs_f64() });
        });
    }

    pub(crate) fn study_loaded(&mut self, run: &str, study: &Arc<Study>) -> Result<(), Halt> {
        let ready: Vec<_> = self.waiting.extract_if(.., |(id, _)| id.run == run).collect();
        ready.into_iter().try_for_each(|(id, task)| self.accept(id, task, Some(study.clone())))
    }

    /// Never returns while nothing is running. A result is kept until it is acknowledged.
    pub(crate) async fn next_messages(&mut self) -> Vec<Kind> {
        let news = loop {
            let news = tokio::select! {
                report = self.reported.recv() => Vec::from_iter(self.finish(report.expect("this holds a sender"))),
                () = self.programs.wait() => self.programs.poll(&self.pool),
            };
            if !news.is_empty() {
                break news;
            }
        };
        self.last_active = Instant::now();
        let mut messages = Vec::new();
        for each in news {
            match each {
                News::Message(message) => messages.push(message),
                News::Result(computed) => {
                    let (id, parts) = (computed.id.clone(), computed.into_parts());
                    messages.extend(parts.iter().cloned().map(Kind::Result));
                    self.unacknowledged.insert(id, parts);
                }
            }
        }
        messages
    }

    fn finish(&mut self, Report { id, running, outcome, seconds }: Report) -> Option<News> {
        // A revoked task may have been assigned again since; that copy is another one.
        self.running.get(&id).filter(|current| Arc::ptr_eq(current, &running))?;
        self.running.remove(&id);
        Some(match outcome {
            Ok(result) => News::Result(Computed {
                id,
                result,
                tally: running.watch.tally(),
                seconds,
                ..Computed::default()
            }),
            Err(halt) => News::Message(refusal(&id.run, halt)),
        })
    }

    /// Stops the unfinished tasks that `is_revoked` picks.
    pub(crate) fn revoke(&mut self, is_revoked: impl Fn(&v1::TaskId) -> bool) {
        if self.idle_since().is_none() {
            self.last_active = Instant::now();
        }
        self.waiting.retain(|(id, _)| !is_revoked(id));
        self.running.extract_if(|id, _| is_revoked(id)).for_each(|(_, running)| running.watch.stop());
        self.programs.revoke(is_revoked);
    }

    pub(crate) fn acknowledge(&mut self, id: &v1::TaskId) {
        self.unacknowledged.remove(id);
    }

    pub(crate) fn forget_run(&mut self, run: &str) {
        self.revoke(|id| id.run == run);
        self.unacknowledged.retain(|id, _| id.run != run);
        self.programs.forget_run(run);
    }

    /// Gives up the tasks that have not begun.
    pub(crate) fn take_unbegun(&mut self) -> Vec<v1::TaskId> {
        let queued = self.running.extract_if(|_, running| !running.claimed.swap(true, Ordering::Relaxed));
        let ids = self.waiting.drain(..).map(|(id, _)| id).chain(queued.map(|(id, _)| id));
        ids.chain(self.programs.take_unbegun()).collect()
    }

    /// Gives up the tasks of programs, begun or not.
    pub(crate) fn abandon_programs(&mut self) -> Vec<v1::TaskId> {
        self.programs.abandon()
    }

    pub(crate) fn held(&self) -> Vec<v1::HeldTask> {
        let waiting = self.waiting.iter().filter(|(_, task)| !task.is_control).map(|(id, _)| id);
        let quiet = waiting.chain(self.unacknowledged.keys()).map(|id| (id, None));
        let running = self.running.iter().map(|(id, running)| (id, Some(on_wire(running.watch.tally()))));
        let held = running.chain(quiet).map(|(id, so_far)| v1::HeldTask { id: Some(id.clone()), so_far });
        held.chain(self.programs.held()).collect()
    }

    pub(crate) fn unacknowledged(&self) -> impl Iterator<Item = &v1::ResultPart> {
        self.unacknowledged.values().flatten()
    }

    /// `None` while there is work in hand.
    pub(crate) fn idle_since(&self) -> Option<Instant> {
        (self.waiting.is_empty() && self.running.is_empty() && self.programs.is_empty())
            .then_some(self.last_active)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.idle_since().is_some() && self.unacknowledged.is_empty()
    }
}

impl Drop for Tasks {
    fn drop(&mut self) {
        self.revoke(|_| true);
    }
}
