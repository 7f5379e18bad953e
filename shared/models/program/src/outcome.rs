//! How an evaluation ended.

use serde::{Deserialize, Serialize};

/// `values[output * rows + row]`, or why there are none.
pub type Outcome = Result<Vec<f64>, Mishap>;

/// An outcome for each point of a request, or why the request failed as a whole.
pub type Answers = Result<Vec<Outcome>, Mishap>;

/// The code and the reason of an outcome that is worth keeping: a mishap, or a value that is not finite.
pub type Flaw = (&'static str, String);

pub(crate) const NOT_FINITE: &str = "not-finite";

pub fn flaw_codes() -> impl Iterator<Item = &'static str> {
    Status::ALL.into_iter().map(Status::code).chain([NOT_FINITE])
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mishap {
    pub status: Status,
    /// For people. It may differ from one worker to the next, so it never reaches the findings.
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Failed,
    Declined,
    Timeout,
    BadOutput,
    FieldTooNarrow,
    /// No fault of the point's: this machine cannot run the program, or was told to stop.
    NotRun,
}

impl Status {
    pub(crate) const ALL: [Status; 6] = [
        Status::Failed,
        Status::Declined,
        Status::Timeout,
        Status::BadOutput,
        Status::FieldTooNarrow,
        Status::NotRun,
    ];

    /// Users' scripts read these in `results.csv`, so they never change.
    pub fn code(self) -> &'static str {
        match self {
            Status::Failed => "program-failed",
            Status::Declined => "program-error",
            Status::Timeout => "timeout",
            Status::BadOutput => "bad-output",
            Status::FieldTooNarrow => "field-too-narrow",
            Status::NotRun => "not-run",
        }
    }

    /// Whether the machine may be to blame as well as the point, so that another should try.
    pub fn may_be_the_machines(self) -> bool {
        matches!(self, Status::Failed | Status::Timeout | Status::BadOutput)
    }

    pub fn because(self, reason: impl Into<String>) -> Mishap {
        Mishap { status: self, reason: reason.into() }
    }

    pub(crate) fn explanation(self) -> &'static str {
        match self {
            Status::Failed => "the program ended with an error, or was killed; read its stderr",
            Status::Declined => "the program answered with an `error`; narrow the bounds to where it works",
            Status::Timeout => "the program outlasted `timeout`; raise that, or narrow the bounds",
            Status::BadOutput => "the program's output is missing or cannot be read; look at what it wrote",
            Status::FieldTooNarrow => "a value does not fit its field in a template; widen the field",
            Status::NotRun => "the program cannot be run on this machine",
        }
    }
}

pub fn encode_outcome(outcome: &Outcome) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(outcome, &mut bytes).expect("plain data can always be written to memory");
    bytes
}

pub fn decode_outcome(bytes: &[u8]) -> Option<Outcome> {
    ciborium::from_reader(bytes).ok()
}
