//! Choices about how a run is carried out. None can change its answer.

use serde::{Deserialize, Serialize};
use sinodal_experiment::Placement;
use sinodal_proto::v1;
use sinodal_report::Format;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RunOptions {
    /// Settled on first running and then kept, since recorded results belong to one placement.
    pub(crate) placement: Option<Placement>,
    pub(crate) task_size: Option<u64>,
    pub(crate) format: Format,
    /// For one sitting only.
    #[serde(skip)]
    pub(crate) retry_failed: bool,
}

impl From<v1::RunOptions> for RunOptions {
    fn from(wire: v1::RunOptions) -> RunOptions {
        let placement = match wire.placement() {
            v1::Placement::Auto => None,
            v1::Placement::Starts => Some(Placement::Starts),
            v1::Placement::Spread => Some(Placement::Spread),
        };
        let format = match wire.format() {
            v1::Format::Csv => Format::Csv,
            v1::Format::Parquet => Format::Parquet,
        };
        let task_size = (wire.task_size > 0).then_some(wire.task_size);
        RunOptions { placement, format, task_size, retry_failed: wire.retry_failed }
    }
}
