//! What a sweep found.

use serde::{Deserialize, Serialize};

use crate::findings::Best;
use crate::work::batch::BatchId;

/// The rows stay in the store, under `batch`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SweepFindings {
    pub(crate) batch: BatchId,
    pub(crate) responses: Vec<String>,
    pub(crate) best: Option<Best>,
}
