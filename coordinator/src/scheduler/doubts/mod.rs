//! Whether a failure is the point's or the machine's.
//!
//! A failure is stored only once other workers have tried the point, and one that failed it has shown that it can
//! run the program: by a later success, or by a control, which is an item that has succeeded before.

mod verdicts;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::{Action, Scheduler, Time};
use crate::ids::{RunId, TaskId, WorkerId};

/// So many failures in a row, and two more for each thread, call for a control. Each that passes doubles it.
const STREAK: usize = 16;
/// One may fail by chance.
const FAILED_CONTROLS: u32 = 2;
/// A worker is distrusted once others have done this many of its failures, and half as many as it has done itself.
const CONTRADICTIONS: u64 = 3;

/// Of one run.
#[derive(Default)]
pub(super) struct Doubts {
    retries: usize,
    open: BTreeMap<TaskId, Doubt>,
    standings: BTreeMap<WorkerId, Standing>,
    /// Those that have changed since they were last judged. There may be thousands of others.
    changed: BTreeSet<TaskId>,
    changed_workers: BTreeSet<WorkerId>,
    /// Those that were last judged to need another try.
    to_retry: BTreeSet<TaskId>,
    has_control: bool,
    expects_workers: bool,
    first_failure: Option<Time>,
}

#[derive(Default)]
struct Doubt {
    /// Never empty.
    failed_on: Vec<WorkerId>,
    /// One of those that has shown itself sound.
    vouched_by: Option<WorkerId>,
}

/// What one worker has shown of itself.
#[derive(Default)]
struct Standing {
    successes: u64,
    contradictions: u64,
    accepted_failures: u64,
    /// Its failures that no success has followed, with their times.
    streak: VecDeque<(Time, TaskId)>,
    /// The longest streak that needs no control.
    allowance: usize,
    control_sent: Option<Time>,
    failed_controls: u32,
}

impl Standing {
    fn is_credible(&self) -> bool {
        self.successes > 0 && self.streak.len() < self.allowance
    }
}

impl Doubts {
    pub(super) fn new(retries: u32) -> Doubts {
        Doubts { retries: retries as usize, ..Doubts::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.open.len()
    }

    pub(super) fn contains(&self, task: TaskId) -> bool {
        self.open.contains_key(&task)
    }

    pub(super) fn has_failed(&self, worker: WorkerId, task: TaskId) -> bool {
        self.open.get(&task).is_some_and(|doubt| doubt.failed_on.contains(&worker))
    }

    /// Whether the task was in doubt.
    pub(super) fn end(&mut self, task: TaskId) -> bool {
        self.to_retry.remove(&task);
        self.open.remove(&task).is_some()
    }

    pub(super) fn to_retry(&self) -> usize {
        self.to_retry.len()
    }

    pub(super) fn lease_ended(&mut self, worker: WorkerId, task: TaskId) {
        if !self.open.is_empty() {
            self.changed.insert(task);
            self.changed_workers.insert(worker);
        }
    }

    pub(super) fn worker_left(&mut self, worker: WorkerId) {
        self.standings.remove(&worker);
    }

    /// `worker` has done the task. Gives those that failed it, and have now been contradicted too often.
    pub(super) fn contradict(&mut self, worker: WorkerId, task: TaskId) -> Vec<WorkerId> {
        let failed_on = self.open.get(&task).into_iter().flat_map(|doubt| doubt.failed_on.iter().copied());
        let is_unsound = |other: &WorkerId| {
            self.standings.get_mut(other).is_some_and(|standing| {
                standing.contradictions += 1;
                standing.contradictions >= CONTRADICTIONS && 2 * standing.contradictions > standing.successes
            })
        };
        failed_on.filter(|&other| other != worker).filter(is_unsound).collect()
    }

    fn standing(&mut self, worker: WorkerId, threads: u32) -> &mut Standing {
        let allowance = STREAK + 2 * threads as usize;
        self.standings.entry(worker).or_insert_with(|| Standing { allowance, ..Standing::default() })
    }

    /// The worker was sound at `time`. What began earlier proves nothing of a fault that came in between.
    fn vouch(&mut self, worker: WorkerId, time: Time) {
        let Some(Standing { streak, .. }) = self.standings.get_mut(&worker) else { return };
        for (_, task) in streak.drain(..streak.partition_point(|&(failed, _)| failed <= time)) {
            if let Some(doubt) = self.open.get_mut(&task).filter(|doubt| doubt.failed_on.contains(&worker)) {
                doubt.vouched_by = Some(worker);
                self.changed.insert(task);
            }
        }
    }
}

impl Scheduler {
    /// The caller has an item of the run that has succeeded, for any [`Action::Control`].
    pub(crate) fn offer_control(&mut self, run: RunId) {
        self.runs.get_mut(&run).into_iter().for_each(|run| run.doubts.has_control = true);
    }

    pub(crate) fn expect_workers(&mut self, run: RunId, are_expected: bool) {
        self.runs.get_mut(&run).into_iter().for_each(|run| run.doubts.expects_workers = are_expected);
    }

    /// The task's last evaluation gave values on this worker. Call it before the task's result or failure is received.
    pub(crate) fn note_success(&mut self, id: WorkerId, task: TaskId) {
        let (Some(worker), Some(run)) = (self.workers.get(&id), self.runs.get_mut(&task.run)) else { return };
        run.doubts.standing(id, worker.threads).successes += task.count;
        run.doubts.vouch(id, worker.leases.get(&task).map_or(Time::ZERO, |lease| lease.granted));
    }

    /// Whether the caller must hold this failure of one item, until [`Action::Accept`] or [`Action::Discard`].
    /// With `ends_well`, a success has followed it within the item.
    pub(crate) fn receive_failure(
        &mut self,
        id: WorkerId,
        task: TaskId,
        seconds: f64,
        ends_well: bool,
    ) -> bool {
        let Some(threads) = self.workers.get(&id).map(|worker| worker.threads) else { return false };
        let is_heard = self.runs.get(&task.run).is_some_and(|run| !run.set_aside.contains(&id));
        if !is_heard || !(self.tasks.contains_key(&task) || self.cut_from_pending(task)) {
            return false;
        }
        let (now, run) = (self.now, self.run_of(task));
        run.served_seconds += seconds;
        run.remove_orphan(task);
        run.doubts.first_failure.get_or_insert(now);
        if !run.doubts.has_failed(id, task) {
            run.doubts.standing(id, threads).streak.extend((!ends_well).then_some((now, task)));
            let doubt = run.doubts.open.entry(task).or_default();
            doubt.failed_on.push(id);
            doubt.vouched_by = ends_well.then_some(id).or(doubt.vouched_by);
        }
        run.doubts.lease_ended(id, task);
        self.end_lease(id, task);
        true
    }

    pub(crate) fn receive_control(&mut self, id: WorkerId, run: RunId, has_passed: bool) {
        let Some(doubts) = self.runs.get_mut(&run).map(|run| &mut run.doubts) else { return };
        let Some(standing) = doubts.standings.get_mut(&id) else { return };
        let Some(sent) = standing.control_sent.take() else { return };
        doubts.changed_workers.insert(id);
        standing.failed_controls = if has_passed { 0 } else { standing.failed_controls + 1 };
        if has_passed {
            standing.successes += 1;
            standing.allowance = standing.allowance.saturating_mul(2);
            doubts.vouch(id, sent);
        } else if standing.failed_controls >= FAILED_CONTROLS {
            self.distrust(id, run);
        }
    }

    pub(super) fn distrust(&mut self, id: WorkerId, run: RunId) {
        let accepted =
            self.runs[&run].doubts.standings.get(&id).map_or(0, |standing| standing.accepted_failures);
        self.set_aside(id, run);
        self.actions.push(Action::Distrust(id, run, accepted));
    }

    /// What only this worker has failed is as if it had never been tried.
    pub(super) fn forget_failures_of(&mut self, id: WorkerId, run: RunId) {
        let Some(doubts) = self.runs.get_mut(&run).map(|run| &mut run.doubts) else { return };
        doubts.standings.remove(&id);
        let is_cleared = |_: &TaskId, doubt: &mut Doubt| {
            doubt.failed_on.retain(|&other| other != id);
            doubt.vouched_by.take_if(|other| *other == id);
            doubt.failed_on.is_empty()
        };
        for (task, _) in doubts.open.extract_if(.., is_cleared).collect::<Vec<_>>() {
            self.run_of(task).doubts.to_retry.remove(&task);
            self.actions.push(Action::Discard(task));
            self.orphan_if_unheld(task);
        }
    }
}
