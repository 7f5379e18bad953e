//! Running studies' external programs. No other part of Sinodal starts one.

mod evaluation;
mod folder;
mod guard;
mod link;
mod process;

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sinodal_experiment::Watch;
use sinodal_program::{Key, Launcher, Memo, Mishap, Outcome, Program, Request, Status};

use evaluation::{Evaluation, Idle};

pub use guard::guard_if_asked;
pub(crate) use link::Link;
pub use process::Transcript;

/// A persistent program that answers faster than this is cheaper to ask than the coordinator.
const WORTH_SHARING: Duration = Duration::from_millis(1);

/// What the tasks of one run share on one worker.
#[derive(Default)]
pub(crate) struct Programs {
    /// `None` for the user's own command, which has no coordinator.
    link: Option<Link>,
    idle: Idle,
    known: Mutex<Known>,
    settled: Condvar,
}

#[derive(Default)]
struct Known {
    memo: Memo,
    under_way: HashSet<Key>,
    is_cheap: bool,
    failures: HashMap<&'static str, usize>,
}

impl Programs {
    pub(crate) fn linked(link: Link) -> Programs {
        Programs { link: Some(link), ..Programs::default() }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The outcome if it is known, once any other thread that is finding it has finished.
    fn recall_or_claim(&self, key: Key) -> Result<Outcome, Claim<'_>> {
        let waited = self.settled.wait_while(self.known(), |known| known.under_way.contains(&key));
        let mut known = waited.unwrap_or_else(PoisonError::into_inner);
        let outcome = known.memo.get(&key).and_then(sinodal_program::decode_outcome);
        outcome.ok_or_else(|| {
            known.under_way.insert(key);
            Claim(self, key)
        })
    }

    fn evaluate(&self, program: &Program, request: &Request, watch: &Watch) -> Outcome {
        let key = program.key(request);
        let _claim = match self.recall_or_claim(key) {
            Ok(outcome) => return outcome,
            Err(claim) => claim,
        };
        let shared = self.link.as_ref().filter(|link| link.shares_outcomes && !self.known().is_cheap);
        if let Some(outcome) =
            shared.and_then(|link| link.recall(key)).filter(|it| program.could_give(request, it))
        {
            self.known().memo.insert(key, sinodal_program::encode_outcome(&outcome));
            return outcome;
        }

        let clock = Instant::now();
        let evaluation = Evaluation::make(program, request, &self.idle, watch)?;
        let is_cheap = program.is_persistent && clock.elapsed() < WORTH_SHARING;
        if let (Some(link), Some(flaw)) = (&self.link, program.flaw_of(&evaluation.outcome))
            && self.count_failure(flaw.0) <= sinodal_program::FAILURES_KEPT
        {
            link.keep_failure(key, flaw.0, evaluation.evidence(program, request, flaw));
        }
        let outcome = evaluation.finish(program, &self.idle);
        let encoded = sinodal_program::encode_outcome(&outcome);
        if let Some(link) = shared {
            link.remember(key, &encoded);
        }
        let mut known = self.known();
        known.memo.insert(key, encoded);
        known.is_cheap = is_cheap;
        outcome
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
        self.0.settled.notify_all();
    }
}

/// Runs programs on this machine, for one task or for one command of the user's.
#[derive(Default)]
pub struct LocalLauncher {
    programs: Arc<Programs>,
    watch: Arc<Watch>,
    last_mishap: RefCell<Option<Mishap>>,
}

impl LocalLauncher {
    pub(crate) fn for_task(programs: Arc<Programs>, watch: Arc<Watch>) -> LocalLauncher {
        LocalLauncher { programs, watch, last_mishap: RefCell::default() }
    }

    pub fn last_mishap(&self) -> Option<Mishap> {
        self.last_mishap.borrow().clone()
    }

    /// Why this machine cannot run the program. What was computed since then is void.
    pub(crate) fn fault(&self) -> Option<Mishap> {
        self.last_mishap().filter(|mishap| mishap.status == Status::NotRun)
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
        self.programs.evaluate(program, request, &self.watch).inspect_err(|mishap| {
            if mishap.status == Status::NotRun {
                self.watch.stop();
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
