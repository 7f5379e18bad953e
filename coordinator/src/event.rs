//! What the thread of a run is told.

use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use sinodal_config::Bundle;
use sinodal_experiment::{SetAside, Study};

use crate::attachments::Attachment;
use crate::ids::{TaskId, WorkerId};
use crate::store::{Chunk, StoreError};

pub(crate) enum Event {
    /// A result to acknowledge. A duplicate has no chunk, and waits its turn behind the first copy.
    Result {
        worker: WorkerId,
        task: TaskId,
        chunk: Option<Chunk>,
        attachments: Vec<Attachment>,
    },
    /// Files to remove, which must not be done under the hub's lock.
    Discard(Vec<Attachment>),
    SetAside(SetAside),
    /// The same study has been submitted under another title.
    Retitle(Arc<Study>, Arc<Bundle>),
    /// Copy the store into this folder, and say how that went.
    Copy(PathBuf, mpsc::Sender<Result<(), StoreError>>),
    Cancel,
    /// The coordinator is stopping; the run resumes with it.
    Suspend,
    Fail(String),
}
