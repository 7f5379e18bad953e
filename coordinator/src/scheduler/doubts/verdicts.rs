//! What is done about each doubt: another try, a control, or storing the failure.

use std::mem::take;

use super::{Doubt, Doubts, Standing};
use crate::ids::{RunId, WorkerId};
use crate::scheduler::{Action, Scheduler};

/// Workers that end after one evaluation can show nothing. So many more of them than `retries` are believed.
const DEPARTED_WITNESSES: usize = 4;
/// Where nothing has succeeded, failures wait a lease for a sound worker, or so many if one is expected.
const LEASES_FOR_EXPECTED_WORKERS: u32 = 6;
/// The search for a doubt that an idle worker has not itself failed goes no further.
const MOST_PASSED_OVER: usize = 32;

impl Doubts {
    fn wants_another_try(&self, doubt: &Doubt) -> bool {
        let is_credible = |worker| self.standings.get(worker).is_some_and(Standing::is_credible);
        doubt.failed_on.len() <= self.retries
            || (doubt.vouched_by.is_none() && !doubt.failed_on.iter().any(is_credible))
    }

    fn may_retry(&self, worker: WorkerId) -> bool {
        self.standings
            .get(&worker)
            .is_none_or(|standing| standing.streak.is_empty() || standing.is_credible())
    }
}

impl Scheduler {
    fn runs_in_doubt(&self) -> Vec<RunId> {
        self.runs.iter().filter(|(_, run)| !run.doubts.open.is_empty()).map(|(&id, _)| id).collect()
    }

    fn doubts_of(&mut self, run: RunId) -> &mut Doubts {
        &mut self.runs.get_mut(&run).expect("it has doubts").doubts
    }

    /// Now and then, since a verdict also rests on the time and on who is connected.
    pub(in crate::scheduler) fn review_all_doubts(&mut self) {
        for run in self.runs_in_doubt() {
            let is_hopeless = self.is_hopeless(run);
            let doubts = self.doubts_of(run);
            doubts.changed.extend(doubts.open.keys());
            doubts.changed_workers.extend(doubts.standings.keys());
            self.judge(run, is_hopeless);
        }
    }

    /// Before any new task is handed out.
    pub(in crate::scheduler) fn retry_doubts(&mut self) {
        for run in self.runs_in_doubt() {
            self.judge(run, false);
            let mut passed_over = Vec::new();
            while passed_over.len() < MOST_PASSED_OVER
                && let Some(task) = self.doubts_of(run).to_retry.pop_first()
            {
                let suits = |worker| self.runs[&run].doubts.may_retry(worker) && self.may_join(task, worker);
                match self.least_loaded(run, self.load_limit(task), suits) {
                    // A worker has come back with it.
                    _ if !self.tasks[&task].waits() => {}
                    Some(worker) => self.assign(worker, task),
                    None => passed_over.push(task),
                }
            }
            self.doubts_of(run).to_retry.extend(passed_over);
        }
    }

    /// Once all that can be handed out has been. It deals with the workers whose failures no later success will
    /// vouch for, or that have too many.
    pub(in crate::scheduler) fn examine_workers(&mut self) {
        for run in self.runs_in_doubt() {
            let doubts = &mut self.runs.get_mut(&run).expect("it has doubts").doubts;
            for id in take(&mut doubts.changed_workers) {
                let is_due =
                    |standing: &&mut Standing| !standing.streak.is_empty() && standing.control_sent.is_none();
                let Some(standing) = doubts.standings.get_mut(&id).filter(is_due) else { continue };
                let worker = &self.workers[&id];
                let is_idle = worker.leases.keys().all(|task| task.run != run);
                let needs_control = is_idle || standing.streak.len() >= standing.allowance;
                if is_idle && standing.is_credible() && standing.failed_controls == 0 {
                    doubts.vouch(id, self.now);
                } else if needs_control && doubts.has_control && !worker.draining {
                    standing.control_sent = Some(self.now);
                    self.actions.push(Action::Control(id, run));
                }
            }
            self.judge(run, false);
        }
    }

    fn judge(&mut self, run: RunId, is_hopeless: bool) {
        for task in take(&mut self.doubts_of(run).changed) {
            let doubts = &self.runs[&run].doubts;
            let Some(doubt) = doubts.open.get(&task).filter(|_| self.tasks[&task].holders.is_empty()) else {
                continue;
            };
            let (witness, wants_another_try) =
                (self.witness(run, doubt, is_hopeless), doubts.wants_another_try(doubt));
            let doubts = self.doubts_of(run);
            match witness {
                Some(worker) => {
                    doubts.standings.entry(worker).and_modify(|standing| standing.accepted_failures += 1);
                    self.actions.push(Action::Accept(worker, task));
                    self.complete(worker, task);
                }
                None if wants_another_try => drop(doubts.to_retry.insert(task)),
                None => drop(doubts.to_retry.remove(&task)),
            }
        }
    }

    /// Whether nothing has ever succeeded, nothing is under way, and a sound worker has been waited for.
    fn is_hopeless(&self, run: RunId) -> bool {
        let doubts = &self.runs[&run].doubts;
        let patience = self.lease * if doubts.expects_workers { LEASES_FOR_EXPECTED_WORKERS } else { 1 };
        !doubts.has_control
            && doubts.first_failure.is_some_and(|first| self.now >= first + patience)
            && self.tasks.iter().all(|(task, state)| task.run != run || state.holders.is_empty())
    }

    /// The worker whose failure is to be stored, if it is time for that.
    fn witness(&self, id: RunId, doubt: &Doubt, is_hopeless: bool) -> Option<WorkerId> {
        let run = &self.runs[&id];
        let present = || doubt.failed_on.iter().filter_map(|worker| self.workers.get(worker));
        let untried = self.takers - run.set_aside.len() - present().filter(|worker| !worker.draining).count();
        let departed = doubt.failed_on.len() - present().count();
        match doubt.vouched_by {
            Some(worker) if is_hopeless || untried == 0 || doubt.failed_on.len() > run.doubts.retries => {
                Some(worker)
            }
            None if is_hopeless || departed >= run.doubts.retries + DEPARTED_WITNESSES => {
                doubt.failed_on.last().copied()
            }
            _ => None,
        }
    }
}
