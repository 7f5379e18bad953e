//! The tasks that a worker holds, from their arrival until their result is acknowledged.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sinodal_experiment::{Halt, Study, Watch};
use sinodal_proto::{Connection, v1};
use tokio::sync::{mpsc, watch};
use tokio::time::Instant;

use crate::programs::{Link, LocalLauncher, Programs};

pub(crate) struct Tasks {
    pool: rayon::ThreadPool,
    /// Tasks whose study is still loading, in order of arrival.
    waiting: Vec<(v1::TaskId, v1::Task)>,
    running: HashMap<v1::TaskId, Arc<Control>>,
    unacknowledged: HashMap<v1::TaskId, Vec<v1::ResultPart>>,
    reports: mpsc::UnboundedSender<Report>,
    reported: mpsc::UnboundedReceiver<Report>,
    last_active: Instant,
    /// By run, for those whose study has a program.
    programs: HashMap<String, Arc<Programs>>,
    connection: watch::Sender<Option<Connection>>,
}

#[derive(Default)]
struct Control {
    watch: Arc<Watch>,
    /// Set by whoever comes first: the thread that begins the task, or a drain that gives it back.
    claimed: AtomicBool,
}

struct Report {
    id: v1::TaskId,
    control: Arc<Control>,
    outcome: Result<Vec<u8>, Halt>,
    seconds: f64,
}

pub(crate) enum Finished {
    Result(Vec<v1::ResultPart>),
    Refusal(v1::Refusal),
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
            unacknowledged: HashMap::new(),
            reports,
            reported,
            last_active: Instant::now(),
            programs: HashMap::new(),
            connection: watch::Sender::new(None),
        })
    }

    /// Runs may have ended unheard, so only the tasks in hand keep their programs.
    pub(crate) fn reconnect(&mut self, connection: &Connection) {
        self.programs.clear();
        self.connection.send_replace(Some(connection.clone()));
    }

    fn programs_of(&mut self, run: &str, study: &Study) -> Arc<Programs> {
        let link = || Link {
            run: run.to_owned(),
            shares_outcomes: study.revisits_points(),
            connection: self.connection.subscribe(),
            runtime: tokio::runtime::Handle::current(),
        };
        self.programs.entry(run.to_owned()).or_insert_with(|| Arc::new(Programs::linked(link()))).clone()
    }

    /// Without its study, the task waits for [`Self::study_loaded`]. One already in hand is not begun twice.
    pub(crate) fn accept(&mut self, id: v1::TaskId, task: v1::Task, study: Option<Arc<Study>>) {
        if self.running.contains_key(&id) || self.waiting.iter().any(|(waiting, _)| *waiting == id) {
            return;
        }
        let Some(study) = study else { return self.waiting.push((id, task)) };
        let control = Arc::new(Control::default());
        self.running.insert(id.clone(), control.clone());
        let reports = self.reports.clone();
        let programs = study.has_program().then(|| self.programs_of(&id.run, &study));
        self.pool.spawn_fifo(move || {
            if control.claimed.swap(true, Ordering::Relaxed) || control.watch.is_stopped() {
                return;
            }
            let clock = Instant::now();
            let items = id.first..id.first.saturating_add(id.count);
            let execute =
                || sinodal_experiment::execute(&study, &task.job, items, &task.inputs, &control.watch);
            let execute = || match programs {
                Some(programs) => {
                    with_programs(LocalLauncher::for_task(programs, control.watch.clone()), execute)
                }
                None => execute(),
            };
            let outcome = catch_unwind(AssertUnwindSafe(execute)).unwrap_or_else(|_| {
                Err(Halt::Failed("sinodal has a bug; the worker's log has the details".into()))
            });
            let _ = reports.send(Report { id, control, outcome, seconds: clock.elapsed().as_secs_f64() });
        });
    }

    pub(crate) fn study_loaded(&mut self, run: &str, study: &Arc<Study>) {
        for (id, task) in self.waiting.extract_if(.., |(id, _)| id.run == run).collect::<Vec<_>>() {
            self.accept(id, task, Some(study.clone()));
        }
    }

    /// Never returns while nothing is running. A result is kept until it is acknowledged.
    pub(crate) async fn next_finished(&mut self) -> Finished {
        loop {
            let Report { id, control, outcome, seconds } =
                self.reported.recv().await.expect("this holds a sender");
            // A revoked task may have been assigned again since; that copy has its own control.
            if !self.running.get(&id).is_some_and(|current| Arc::ptr_eq(current, &control)) {
                continue;
            }
            self.running.remove(&id);
            self.last_active = Instant::now();
            return match outcome {
                Ok(result) => {
                    let parts = result_parts(&id, result, tally(&control), seconds);
                    self.unacknowledged.insert(id, parts.clone());
                    Finished::Result(parts)
                }
                Err(halt) => Finished::Refusal(v1::Refusal { run: id.run, reason: halt.to_string() }),
            };
        }
    }

    /// Stops the unfinished tasks that `is_revoked` picks.
    pub(crate) fn revoke(&mut self, is_revoked: impl Fn(&v1::TaskId) -> bool) {
        self.waiting.retain(|(id, _)| !is_revoked(id));
        for (_, control) in self.running.extract_if(|id, _| is_revoked(id)) {
            control.watch.stop();
            self.last_active = Instant::now();
        }
    }

    pub(crate) fn acknowledge(&mut self, id: &v1::TaskId) {
        self.unacknowledged.remove(id);
    }

    pub(crate) fn forget_run(&mut self, run: &str) {
        self.revoke(|id| id.run == run);
        self.unacknowledged.retain(|id, _| id.run != run);
        self.programs.remove(run);
    }

    /// Gives up the tasks that have not begun.
    pub(crate) fn take_unbegun(&mut self) -> Vec<v1::TaskId> {
        let queued = self.running.extract_if(|_, control| !control.claimed.swap(true, Ordering::Relaxed));
        self.waiting.drain(..).map(|(id, _)| id).chain(queued.map(|(id, _)| id)).collect()
    }

    pub(crate) fn held(&self) -> Vec<v1::HeldTask> {
        let quiet =
            self.waiting.iter().map(|(id, _)| id).chain(self.unacknowledged.keys()).map(|id| (id, None));
        let running = self.running.iter().map(|(id, control)| (id, Some(tally(control))));
        running.chain(quiet).map(|(id, so_far)| v1::HeldTask { id: Some(id.clone()), so_far }).collect()
    }

    pub(crate) fn unacknowledged(&self) -> impl Iterator<Item = &v1::ResultPart> {
        self.unacknowledged.values().flatten()
    }

    /// `None` while there is work in hand.
    pub(crate) fn idle_since(&self) -> Option<Instant> {
        (self.waiting.is_empty() && self.running.is_empty()).then_some(self.last_active)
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

/// A program that this machine cannot run is the worker's fault, and no point's.
fn with_programs(
    launcher: LocalLauncher,
    execute: impl FnOnce() -> Result<Vec<u8>, Halt>,
) -> Result<Vec<u8>, Halt> {
    let launcher = Rc::new(launcher);
    let outcome = sinodal_program::with_launcher(launcher.clone(), execute);
    launcher.fault().map_or(outcome, |fault| Err(Halt::Failed(fault.reason)))
}

fn tally(control: &Control) -> v1::Tally {
    let sinodal_experiment::Tally { evaluations, failed, best } = control.watch.tally();
    v1::Tally { evaluations, failed, best }
}

fn result_parts(id: &v1::TaskId, result: Vec<u8>, tally: v1::Tally, seconds: f64) -> Vec<v1::ResultPart> {
    let parts = sinodal_proto::parts(result);
    let count = parts.len();
    let part = |(index, content)| v1::ResultPart {
        id: Some(id.clone()),
        content,
        last: index + 1 == count,
        tally: Some(tally),
        seconds,
    };
    parts.enumerate().map(part).collect()
}
