//! What a sweep found.

use serde::{Deserialize, Serialize};
use sinodal_stats::spread::Spread;

use crate::findings::Best;
use crate::work::batch::BatchId;

/// The rows stay in the store, under `batch`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SweepFindings {
    pub(crate) batch: BatchId,
    pub(crate) responses: Vec<String>,
    /// With repeats, it is by the mean objective, and its index is that of the point's first row.
    pub(crate) best: Option<Best>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) repeats: Option<u64>,
    /// For each response, over the rows that are `ok`. Empty without any.
    #[serde(default)]
    pub(crate) distributions: Vec<Spread>,
    /// For each response, the share of its variance that is due to the seed. Empty without two repeats.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) chance: Vec<Option<f64>>,
}
