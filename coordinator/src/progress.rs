//! How far a run has come. Its last value is stored, so that a restarted coordinator can list ended runs.

use serde::{Deserialize, Serialize};
use sinodal_proto::v1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phase {
    #[default]
    Running,
    Done,
    Failed,
    Cancelled,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Progress {
    pub(crate) title: String,
    pub(crate) phase: Phase,
    pub(crate) note: String,
    pub(crate) unit: String,
    pub(crate) done: u64,
    pub(crate) total: u64,
    pub(crate) evaluations: u64,
    pub(crate) failed: u64,
    /// In the study's own sign.
    pub(crate) best: Option<f64>,
    pub(crate) retries: u64,
    pub(crate) seconds: f64,
    pub(crate) has_outputs: bool,
    #[serde(skip)]
    pub(crate) needs_workers: bool,
    #[serde(skip)]
    pub(crate) waiting: u64,
    #[serde(skip)]
    pub(crate) set_aside: Vec<v1::SetAside>,
}

impl Progress {
    pub(crate) fn into_wire(self, run: crate::RunId) -> v1::RunStatus {
        let state = match self.phase {
            Phase::Running => v1::RunState::Running,
            Phase::Done => v1::RunState::Done,
            Phase::Failed => v1::RunState::Failed,
            Phase::Cancelled => v1::RunState::Cancelled,
        };
        v1::RunStatus {
            run: run.to_string(),
            title: self.title,
            state: state.into(),
            note: self.note,
            unit: self.unit,
            done: self.done,
            total: self.total,
            evaluations: self.evaluations,
            failed: self.failed,
            best: self.best,
            retries: self.retries,
            seconds: self.seconds,
            has_outputs: self.has_outputs,
            needs_workers: self.needs_workers,
            waiting: self.waiting,
            set_aside: self.set_aside,
            summary_json: String::new(),
        }
    }
}
