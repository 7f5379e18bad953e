//! Names for runs, workers and tasks, and their forms on the wire.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use sinodal_experiment::{BatchId, Study};
use sinodal_proto::v1;
use tonic::Status;

/// The front of a study's fingerprint, so the same study is always the same run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RunId(pub(crate) u64);

const RUN_ID_DIGITS: usize = 12;

impl RunId {
    pub fn of(study: &Study) -> RunId {
        RunId::of_fingerprint(&study.fingerprint)
    }

    pub(crate) fn of_fingerprint(fingerprint: &str) -> RunId {
        fingerprint[..RUN_ID_DIGITS].parse().expect("a fingerprint is hexadecimal")
    }
}

impl fmt::Display for RunId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:0RUN_ID_DIGITS$x}", self.0)
    }
}

impl FromStr for RunId {
    type Err = Status;

    fn from_str(text: &str) -> Result<RunId, Status> {
        let is_id = text.len() == RUN_ID_DIGITS && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        u64::from_str_radix(text, 16).ok().filter(|_| is_id).map(RunId).ok_or_else(|| no_such_run(text))
    }
}

pub(crate) fn no_such_run(run: impl fmt::Display) -> Status {
    Status::not_found(format!("there is no run `{run:.40}` here; `sinodal status` lists the runs"))
}

/// One connection of a worker. The same process gets a new id when it reconnects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WorkerId(pub(crate) u64);

/// Sorts the tasks of a batch together, by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TaskId {
    pub(crate) run: RunId,
    pub(crate) batch: BatchId,
    pub(crate) first: u64,
    pub(crate) count: u64,
}

impl TaskId {
    pub(crate) fn items(&self) -> Range<u64> {
        self.first..self.first + self.count
    }

    pub(crate) fn from_wire(wire: Option<&v1::TaskId>) -> Result<TaskId, Status> {
        let read = |wire: &v1::TaskId| {
            wire.first.checked_add(wire.count).filter(|_| wire.count > 0)?;
            let batch = BatchId(wire.batch.as_ref().try_into().ok()?);
            Some(TaskId { run: wire.run.parse().ok()?, batch, first: wire.first, count: wire.count })
        };
        wire.and_then(read).ok_or_else(|| Status::invalid_argument("a task id is missing or malformed"))
    }

    pub(crate) fn to_wire(self) -> v1::TaskId {
        v1::TaskId {
            run: self.run.to_string(),
            batch: self.batch.0.to_vec().into(),
            first: self.first,
            count: self.count,
        }
    }
}
