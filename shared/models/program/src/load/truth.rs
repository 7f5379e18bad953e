//! A program's outputs at the truth of synthetic data.
//!
//! They are made once, by the user's own command, and travel among the study's files. So a coordinator
//! can load the study without running anything, and every worker has the same data.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use sinodal_config::{Bundle, Files};

use crate::{
    Launcher, Mishap, Outcome, Program, Request, Seeding, Status, context, decode_outcome, encode_outcome,
    with_launcher, with_seeding,
};

pub(super) struct Recorder {
    launcher: Option<Rc<dyn Launcher>>,
    files: RefCell<BTreeMap<String, Arc<[u8]>>>,
    /// Each condition's outcome, encoded, and the first failure.
    outcomes: RefCell<(Vec<u8>, Option<Mishap>)>,
}

impl Recorder {
    /// Does `build`, which may evaluate the truth.
    pub(super) fn around<T>(files: &mut Files, seed: u64, build: impl FnOnce() -> T) -> (T, Rc<Recorder>) {
        let recorder = Rc::new(Recorder {
            launcher: context::launcher(),
            files: RefCell::new(std::mem::take(&mut files.contents)),
            outcomes: RefCell::default(),
        });
        let built = with_launcher(recorder.clone(), || with_seeding(Seeding::Truth(seed), build));
        files.contents = recorder.files.take();
        (built, recorder)
    }

    pub(super) fn mishap(&self) -> Option<Mishap> {
        self.outcomes.borrow().1.clone()
    }

    /// A study's fingerprint, with its program and the truth that it gave.
    pub(super) fn fingerprint(&self, of_text: &str, program: &Program) -> String {
        Bundle::content_hash(
            &[of_text.as_bytes(), program.digest.as_bytes(), &self.outcomes.borrow().0].concat(),
        )
    }
}

impl Launcher for Recorder {
    fn evaluate(&self, program: &Program, requests: &[Request]) -> Vec<Outcome> {
        requests.iter().map(|request| self.recall_or_record(program, request)).collect()
    }
}

impl Recorder {
    fn recall_or_record(&self, program: &Program, request: &Request) -> Outcome {
        let name = format!("%truth/{}", hex::encode(program.key(request)));
        let recorded = self.files.borrow().get(&name).and_then(|bytes| decode_outcome(bytes));
        let outcome = match (recorded.filter(|outcome| program.could_give(request, outcome)), &self.launcher)
        {
            (Some(outcome), _) => outcome,
            (None, Some(launcher)) => launcher.evaluate(program, std::slice::from_ref(request)).remove(0),
            (None, None) => Err(Status::NotRun.because(
                "a coordinator runs no program; send the study with `sinodal submit`, which makes the data",
            )),
        };
        let bytes = encode_outcome(&outcome);
        self.files.borrow_mut().insert(name, bytes.as_slice().into());
        let (all, mishap) = &mut *self.outcomes.borrow_mut();
        all.extend(bytes);
        *mishap = mishap.take().or(outcome.as_ref().err().cloned());
        outcome
    }
}
