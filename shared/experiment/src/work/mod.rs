//! Work in batches, and the jobs that several experiments share.
//!
//! An experiment opens batches on the coordinator, and [`job::execute`] does their items on workers. Neither
//! knows how a batch is cut into tasks, where they ran or in what order they came back, so none of that can
//! reach the answer.

pub(crate) mod batch;
pub(crate) mod encoding;
pub(crate) mod job;
pub(crate) mod lineage;
pub(crate) mod nested;
pub(crate) mod numerics;
pub(crate) mod placement;
pub(crate) mod points;
pub(crate) mod regrouping;
pub(crate) mod runner;
pub(crate) mod searches;
pub(crate) mod simulation;
pub(crate) mod spread;
pub(crate) mod watch;
