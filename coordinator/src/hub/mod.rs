//! The shell around the scheduler: it joins it to the clock, the workers' streams and the runs' threads.
//!
//! One lock guards it all, and is never held across disk, network or model work.

mod deliveries;
mod runs;
mod status;
mod workers;

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

pub(crate) use deliveries::Delivery;
use runs::RunEntry;
use sinodal_proto::v1::{self, coordinator_message::Kind};
pub(crate) use status::Totals;
use workers::Session;

use crate::event::Event;
use crate::ids::{RunId, TaskId, WorkerId};
use crate::limits;
use crate::scheduler::{Action, Scheduler};

pub(crate) struct Hub {
    state: Mutex<State>,
    started: Instant,
    lease: Duration,
}

struct State {
    scheduler: Scheduler,
    runs: BTreeMap<RunId, RunEntry>,
    sessions: BTreeMap<WorkerId, Session>,
    is_stopping: bool,
    sessions_opened: u64,
    runs_entered: usize,
    totals: Totals,
    /// No further worker can come, so a run that every worker refuses must fail and not wait.
    is_closed: bool,
}

impl Hub {
    pub(crate) fn new(lease: Duration) -> Hub {
        let state = State {
            scheduler: Scheduler::new(lease),
            runs: BTreeMap::new(),
            sessions: BTreeMap::new(),
            is_stopping: false,
            sessions_opened: 0,
            runs_entered: 0,
            totals: Totals::default(),
            is_closed: true,
        };
        Hub { state: Mutex::new(state), started: Instant::now(), lease }
    }

    pub(crate) fn heartbeat_interval(&self) -> Duration {
        (self.lease / 10).min(Duration::from_secs(1))
    }

    pub(crate) fn admit_outsiders(&self) {
        self.lock().is_closed = false;
    }

    pub(crate) fn tick(&self) {
        self.change(|state| state.scheduler.tick());
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        // Corrupt bookkeeping must stop the coordinator. The stores are sound, and a restart resumes from them.
        self.state.lock().unwrap_or_else(|_| std::process::abort())
    }

    /// Applies an event, then carries out whatever the scheduler makes of it.
    fn change<T>(&self, event: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.lock();
        state.scheduler.set_time(self.started.elapsed());
        let outcome = event(&mut state);
        for action in state.scheduler.poll() {
            state.carry_out(action);
        }
        outcome
    }
}

impl State {
    fn carry_out(&mut self, action: Action) {
        match action {
            Action::Assign(worker, task) => {
                if let Some(message) = self.task_message(task) {
                    self.send(worker, Kind::Task(message));
                }
            }
            Action::Revoke(worker, task) => self.send(worker, Kind::Revoke(task.to_wire())),
            Action::Disconnect(worker) => self.end_session(worker, "it was silent for a whole lease"),
            Action::Retry(task) => {
                self.totals.retries += 1;
                if let Some(live) = self.live_mut(task.run) {
                    live.retries += 1;
                }
            }
            Action::GiveUp(task) => self.tell_run(task.run, Event::Fail(kept_killing_workers(task))),
            Action::Accept(worker, task) => self.accept_failure(worker, task),
            Action::Discard(task) => self.discard_failures(task),
            Action::Control(worker, run) => self.send_control(worker, run),
            Action::Distrust(worker, run, accepted) => self.distrust(worker, run, accepted),
        }
    }

    fn task_message(&self, task: TaskId) -> Option<v1::Task> {
        let batch = self.live(task.run)?.batches.get(&task.batch)?;
        Some(v1::Task {
            id: Some(task.to_wire()),
            job: batch.job().to_vec().into(),
            inputs: batch.inputs(task.items()).to_vec().into(),
            expected_seconds: self.scheduler.most_seconds(task).unwrap_or(0.0),
            is_control: false,
        })
    }
}

fn kept_killing_workers(task: TaskId) -> String {
    format!(
        "{} workers were lost while holding one task (index {} to {} of its batch); check their memory and time \
         limits, then resume the run",
        limits::LOSSES_PER_TASK,
        task.first,
        task.items().end - 1
    )
}
