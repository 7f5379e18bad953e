//! Answering a study's requests: from memory where that is allowed, and else by running its program.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sinodal_experiment::Watch;
use sinodal_program::{
    FAILURES_KEPT, Key, Launcher, Memo, Mishap, Outcome, Program, Request, Status, decode_outcome,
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

        let outcome = self.run(program, request, watch, trace);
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

    fn run(&self, program: &Program, request: &Request, watch: &Watch, trace: &mut Trace) -> Outcome {
        let began = Instant::now();
        let evaluation = Evaluation::make(program, request, &self.idle, watch)?;

        (trace.settles, trace.ends_well) =
            (Some(self.note_ending(began.elapsed())), evaluation.outcome.is_ok());

        let mut send = |folder: &str, files: Files| {
            trace.files.extend(files.into_iter().map(|(name, content)| (format!("{folder}/{name}"), content)))
        };
        if let Some(flaw) = program.flaw_of(&evaluation.outcome).filter(|_| self.link.is_some())
            && self.count_failure(flaw.0) <= FAILURES_KEPT
        {
            send(&failure_folder(flaw.0, program.key(request)), evaluation.evidence(program, request, flaw));
        }
        if let Some(folder) = request.kept_in.as_ref().filter(|_| self.link.is_some()) {
            send(folder, evaluation.kept(program));
        }
        evaluation.finish(program, &self.idle)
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
    last_mishap: RefCell<Option<Mishap>>,
    trace: RefCell<Trace>,
}

impl LocalLauncher {
    pub(super) fn for_task(programs: Arc<Programs>, watch: Arc<Watch>, is_control: bool) -> LocalLauncher {
        LocalLauncher {
            programs,
            watch,
            is_control,
            last_mishap: RefCell::default(),
            trace: RefCell::default(),
        }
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

impl Launcher for LocalLauncher {
    fn evaluate(&self, program: &Program, request: &Request) -> Outcome {
        if let Some(fault) = self.fault() {
            return Err(fault);
        }
        let trace = &mut *self.trace.borrow_mut();
        // No other evaluation has the same row, or can give its files.
        let outcome = match self.is_control || request.index.is_some() || request.kept_in.is_some() {
            true => self.programs.run(program, request, &self.watch, trace),
            false => self.programs.recall_or_run(program, request, &self.watch, trace),
        };
        outcome.inspect_err(|mishap| {
            if mishap.status == Status::NotRun {
                self.watch.stop();
            } else if mishap.status.may_be_the_machines() {
                trace.failure.get_or_insert_with(|| mishap.reason.clone());
            }
            self.last_mishap.replace(Some(mishap.clone()));
        })
    }
}

/// One evaluation, with what the program printed.
pub fn repeat(program: &Program, request: &Request) -> (Outcome, Transcript) {
    match Evaluation::make(program, request, &Idle::default(), &Watch::default()) {
        Ok(Evaluation { outcome, transcript, .. }) => (outcome, transcript),
        Err(fault) => (Err(fault), Transcript::default()),
    }
}
