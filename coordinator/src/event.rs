//! What the thread of a run is told.

use crate::ids::{TaskId, WorkerId};
use crate::store::Chunk;

pub(crate) enum Event {
    /// A result to acknowledge. A duplicate has no chunk, and waits its turn behind the first copy.
    Result {
        worker: WorkerId,
        task: TaskId,
        chunk: Option<Chunk>,
    },
    Cancel,
    /// The coordinator is stopping; the run resumes with it.
    Suspend,
    Fail(String),
}
