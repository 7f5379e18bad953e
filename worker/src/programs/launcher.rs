//! Answering a study's requests: from memory where that is allowed, and else by running its program.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sinodal_experiment::Watch;
use sinodal_program::{
    Answers, FAILURES_KEPT, Key, Launcher, Memo, Mishap, Outcome, Program, Request, Status, decode_outcome,
    encode_outcome, failure_folder,
};
use sinodal_proto::PART_BYTES;

use super::evaluation::{Evaluation, Idle};
use super::harvest::Files;
use super::link::Link;
use super::process::Transcript;
use super::settling::settling_time;

/// A persistent program that answers faster than this is cheaper to ask than the coordinator.
const WORTH_SHARING: Duration = Duration::from_millis(1);
/// Of one item, which may be a whole start.
const MOST_SHARED: usize = 4096;

/// What the tasks of one run share on one worker.
#[derive(Default)]
pub(super) struct Programs {
    /// `None` for the user's own command, which has no coordinator.
    link: Option<Link>,
    has_searches: bool,
    idle: Idle,
    known: Mutex<Known>,
    claim_ended: Condvar,
}

#[derive(Default)]
struct Known {
    memo: Memo,
    under_way: HashSet<Key>,
    /// That of the last evaluation.
    duration: Option<Duration>,
    /// When every outcome so far will have settled.
    settles: Option<Instant>,
    failures: HashMap<&'static str, usize>,
}

/// What the evaluations of one item leave besides its result.
#[derive(Default)]
pub(super) struct Trace {
    /// Until then, nothing of the item may leave this worker.
    pub(super) settles: Option<Instant>,
    /// The first for which the machine may be to blame.
    pub(super) failure: Option<String>,
    pub(super) ends_well: bool,
    /// By their names in the output folder.
    pub(super) files: Files,
    /// Encoded, for other workers to recall.
    pub(super) outcomes: Vec<(Key, Vec<u8>)>,
}

impl Programs {
    pub(super) fn linked(link: Link, has_searches: bool) -> Programs {
        Programs { link: Some(link), has_searches, ..Programs::default() }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The outcome if it is known, once any other thread that is finding it has finished.
    fn recall_or_claim(&self, key: Key, trace: &mut Trace) -> Result<Outcome, Claim<'_>> {
        let waited = self.claim_ended.wait_while(self.known(), |known| known.under_way.contains(&key));
        let mut known = waited.unwrap_or_else(PoisonError::into_inner);
        let Some(outcome) = known.memo.get(&key).and_then(decode_outcome) else {
            known.under_way.insert(key);
            return Err(Claim(self, key));
        };
        trace.settles = trace.settles.max(known.settles);
        Ok(outcome)
    }

    fn recall_or_run(
        &self,
        program: &Program,
        request: &Request,
        watch: &Watch,
        trace: &mut Trace,
    ) -> Outcome {
        let key = program.key(request);
        let _claim = match self.recall_or_claim(key, trace) {
            Ok(outcome) => return outcome,
            Err(claim) => claim,
        };
        let is_cheap =
            program.is_persistent && self.known().duration.is_some_and(|last| last < WORTH_SHARING);
        let shared = self.link.as_ref().filter(|_| !is_cheap);
        if let Some(outcome) =
            shared.and_then(|link| link.recall(key)).filter(|it| program.could_give(request, it))
        {
            self.known().memo.insert(key, encode_outcome(&outcome));
            return outcome;
        }

        let outcome = only(self.run(program, std::slice::from_ref(request), watch, trace, &|_| false));
        let status = outcome.as_ref().err().map(|mishap| mishap.status);
        if status == Some(Status::NotRun) {
            return outcome;
        }
        let encoded = encode_outcome(&outcome);
        // A failure that another worker is to try again must not answer for it.
        let is_beyond_doubt = !status.is_some_and(Status::may_be_the_machines);
        if shared.is_some()
            && is_beyond_doubt
            && encoded.len() <= PART_BYTES
            && trace.outcomes.len() < MOST_SHARED
        {
            trace.outcomes.push((key, encoded.clone()));
        }
        self.known().memo.insert(key, encoded);
        outcome
    }

    /// Fails where the program cannot be run, and with a mishap of the whole request that `is_ambiguous`.
    fn run(
        &self,
        program: &Program,
        requests: &[Request],
        watch: &Watch,
        trace: &mut Trace,
        is_ambiguous: &dyn Fn(&Mishap) -> bool,
    ) -> Answers {
        let began = Instant::now();
        let evaluation = Evaluation::make(program, requests, &self.idle, watch)?;
        trace.settles = Some(self.note_ending(began.elapsed()));
        let failed_whole;
        let outcomes = match &evaluation.answers {
            Ok(outcomes) => outcomes,
            Err(mishap) if is_ambiguous(mishap) => return evaluation.finish(program, &self.idle),
            Err(mishap) => {
                failed_whole = vec![Err(mishap.clone())];
                &failed_whole
            }
        };
        trace.ends_well = outcomes.iter().any(Result::is_ok);

        let mut send = |folder: &str, files: Files| {
            trace.files.extend(files.into_iter().map(|(name, content)| (format!("{folder}/{name}"), content)))
        };
        for (request, outcome) in requests.iter().zip(outcomes).filter(|_| self.link.is_some()) {
            if let Some(flaw) = program.flaw_of(outcome)
                && self.count_failure(flaw.0) <= FAILURES_KEPT
            {
                let folder = failure_folder(flaw.0, program.key(request));
                send(&folder, evaluation.evidence(program, request, flaw));
            }
            if let Some(folder) = &request.kept_in {
                send(folder, evaluation.kept(program));
            }
        }
        evaluation.finish(program, &self.idle).or_else(|mishap| Ok(vec![Err(mishap)]))
    }

    /// Gives the time at which an evaluation that has just ended settles.
    fn note_ending(&self, duration: Duration) -> Instant {
        let mut known = self.known();
        // One that was cut short took less than it should, so the one before it counts too.
        let usual = known.duration.replace(duration).unwrap_or_default().max(duration);
        let own = Instant::now() + settling_time(usual, self.has_searches);
        // None overtakes another: a persistent program that was told to stop may go on to give many quick answers.
        let settles = known.settles.map_or(own, |latest| latest.max(own));
        *known.settles.insert(settles)
    }

    fn count_failure(&self, status: &'static str) -> usize {
        *self.known().failures.entry(status).and_modify(|count| *count += 1).or_insert(1)
    }
}

/// While it lives, other threads wait for this evaluation and do not repeat it.
struct Claim<'a>(&'a Programs, Key);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.known().under_way.remove(&self.1);
        self.0.claim_ended.notify_all();
    }
}

/// Runs programs on this machine, for one task or for one command of the user's.
#[derive(Default)]
pub struct LocalLauncher {
    programs: Arc<Programs>,
    watch: Arc<Watch>,
    /// A control tests the machine, so memory may not answer it.
    is_control: bool,
    has_several_items: Cell<bool>,
    /// A failure for which the machine may be to blame, in one of several items. Nothing more is run after it.
    unplaced: RefCell<Option<Mishap>>,
    last_mishap: RefCell<Option<Mishap>>,
    trace: RefCell<Trace>,
}

impl LocalLauncher {
    pub(super) fn for_task(programs: Arc<Programs>, watch: Arc<Watch>, is_control: bool) -> LocalLauncher {
        LocalLauncher { programs, watch, is_control, ..LocalLauncher::default() }
    }

    /// Says how many items the evaluations that follow are for.
    pub(super) fn begin(&self, items: u64) {
        self.has_several_items.set(items > 1);
    }

    /// Whether those items must be done again, fewer at a time, so that the one that fails stands alone.
    pub(super) fn take_need_to_split(&self) -> bool {
        self.unplaced.take().is_some()
    }

    pub fn last_mishap(&self) -> Option<Mishap> {
        self.last_mishap.borrow().clone()
    }

    /// Why this machine cannot run the program. What was computed since then is void.
    pub(super) fn fault(&self) -> Option<Mishap> {
        self.last_mishap.borrow().as_ref().filter(|mishap| mishap.status == Status::NotRun).cloned()
    }

    pub(super) fn take_trace(&self) -> Trace {
        self.trace.take()
    }

    /// So that the next evaluation really runs, and can be timed.
    pub fn forget_outcomes(&self) {
        self.programs.known().memo = Memo::default();
    }
}

impl LocalLauncher {
    fn ask(&self, program: &Program, requests: &[Request]) -> Answers {
        let trace = &mut *self.trace.borrow_mut();
        match requests {
            // No other evaluation has the same row, or can give its files. A batch is too quick to look up.
            [request @ Request { index: None, kept_in: None, .. }]
                if !self.is_control && program.batch.is_none() =>
            {
                Ok(vec![self.programs.recall_or_run(program, request, &self.watch, trace)])
            }
            _ => {
                let is_ambiguous = |mishap: &Mishap| requests.len() > 1 || self.is_unplaced(mishap);
                self.programs.run(program, requests, &self.watch, trace, &is_ambiguous)
            }
        }
    }

    fn is_unplaced(&self, mishap: &Mishap) -> bool {
        self.has_several_items.get() && mishap.status.may_be_the_machines()
    }

    fn note(&self, mishap: &Mishap) {
        if mishap.status == Status::NotRun {
            self.watch.stop();
        } else if mishap.status.may_be_the_machines() {
            self.trace.borrow_mut().failure.get_or_insert_with(|| mishap.reason.clone());
        }
        self.last_mishap.replace(Some(mishap.clone()));
    }
}

impl Launcher for LocalLauncher {
    fn evaluate(&self, program: &Program, requests: &[Request]) -> Vec<Outcome> {
        let all_fail = |mishap: Mishap| vec![Err(mishap); requests.len()];
        if let Some(mishap) = self.fault().or_else(|| self.unplaced.borrow().clone()) {
            return all_fail(mishap);
        }
        let outcomes = match self.ask(program, requests) {
            Ok(outcomes) => outcomes,
            Err(mishap) if mishap.status == Status::NotRun => all_fail(mishap),
            Err(mishap) if self.is_unplaced(&mishap) => {
                self.unplaced.replace(Some(mishap.clone()));
                return all_fail(mishap);
            }
            // A point's outcome must not depend on the batch that it came in.
            Err(_) => {
                let halves = requests.chunks(requests.len().div_ceil(2));
                return halves.flat_map(|half| self.evaluate(program, half)).collect();
            }
        };
        outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).for_each(|mishap| self.note(mishap));
        outcomes
    }
}

/// The outcome of a request for one point.
fn only(answers: Answers) -> Outcome {
    answers?.remove(0)
}

/// One evaluation, with what the program printed.
pub fn repeat(program: &Program, request: &Request) -> (Outcome, Transcript) {
    match Evaluation::make(program, std::slice::from_ref(request), &Idle::default(), &Watch::default()) {
        Ok(Evaluation { answers, transcript, .. }) => (only(answers), transcript),
        Err(fault) => (Err(fault), Transcript::default()),
    }
}
