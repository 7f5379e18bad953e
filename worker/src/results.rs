//! What the tasks in hand have for the coordinator.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sinodal_experiment::{Halt, Tally};
use sinodal_model::{Breakdown, Effort};
use sinodal_proto::v1;
use sinodal_proto::v1::worker_message::Kind;

/// A task's result, with all that travels with it.
#[derive(Default)]
pub(crate) struct Computed {
    pub(crate) id: v1::TaskId,
    pub(crate) result: Vec<u8>,
    pub(crate) tally: Tally,
    pub(crate) seconds: f64,
    /// By their names in the output folder.
    pub(crate) files: Vec<(String, Vec<u8>)>,
    /// How a program failed, where the machine may be to blame.
    pub(crate) failure: Option<String>,
    pub(crate) ends_well: bool,
}

pub(crate) enum News {
    /// It is sent until it is acknowledged.
    Result(Computed),
    /// It is of no use after a lost connection.
    Message(Kind),
}

impl Computed {
    pub(crate) fn into_parts(self) -> Vec<v1::ResultPart> {
        let Computed { id, result, tally, seconds, files, failure, ends_well } = self;
        let mut parts = Vec::new();
        for (file, content) in files.into_iter().chain([(String::new(), result)]) {
            let part = |content| v1::ResultPart {
                id: Some(id.clone()),
                content,
                file: file.clone(),
                ..Default::default()
            };
            parts.extend(sinodal_proto::parts(content).map(part));
        }
        let last = parts.pop().expect("even empty content has a part");
        let (tally, failure) = (Some(on_wire(tally)), failure.unwrap_or_default());
        parts.push(v1::ResultPart { last: true, tally, seconds, failure, ends_well, ..last });
        parts
    }
}

pub(crate) fn on_wire(Tally { evaluations, failed, best, effort }: Tally) -> v1::Tally {
    let Effort { steps, factorisations, earliest_failure } = effort;
    let earliest_failure = earliest_failure.map(|Breakdown { time, steps, factorisations }| v1::Breakdown {
        time,
        steps,
        factorisations,
    });
    v1::Tally { evaluations, failed, best, steps, factorisations, earliest_failure }
}

pub(crate) fn refusal(run: &str, reason: impl ToString) -> Kind {
    Kind::Refusal(v1::Refusal { run: run.to_owned(), reason: reason.to_string() })
}

/// A bug ends the task, and not the worker.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> Result<T, Halt>) -> Result<T, Halt> {
    let bug = |_| Err(Halt::Failed("sinodal has a bug; the worker's log has the details".into()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(bug)
}
