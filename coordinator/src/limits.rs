//! Every bound on what clients and workers can make the coordinator hold. docs/protocol.md states them.

pub(crate) const STUDY_BYTES: usize = sinodal_config::Bundle::MOST_BYTES;
pub(crate) const STUDY_FILES: usize = 10_000;
pub(crate) const RESULT_BYTES: usize = 512 << 20;
pub(crate) const RUNNING_RUNS: usize = 256;
pub(crate) const WORKERS: usize = 20_000;
pub(crate) const WORKER_THREADS: u32 = 4096;
/// Of a name or a reason that a worker gives.
pub(crate) const LABEL_CHARACTERS: usize = 500;
/// Studies being received or checked at one time; further ones wait their turn.
pub(crate) const SUBMISSIONS_AT_ONCE: usize = 4;
/// Messages waiting for one worker, beyond those its threads account for. Past it, the worker is dropped.
pub(crate) const WORKER_OUTBOX: usize = 4096;
/// Results of one run that wait for the disk. Past it, the run gets no new tasks.
pub(crate) const UNSTORED_RESULTS: usize = 1024;
/// Workers that may be lost while holding one task before its run fails.
pub(crate) const LOSSES_PER_TASK: u32 = 6;
/// Failures of one run that wait to be judged. Past it, the run gets no new tasks.
pub(crate) const DOUBTS: usize = 4096;
/// Of the workers that were set aside, so many are named in a run's status.
pub(crate) const NAMED_WORKERS: usize = 100;
/// Files that travel with one result, and their size together.
pub(crate) const RESULT_FILES: usize = 1 << 20;
pub(crate) const RESULT_FILE_BYTES: u64 = 64 << 30;
pub(crate) const INLINE_SUMMARY_BYTES: u64 = 1 << 20;
/// Of one failed evaluation.
pub(crate) const FAILURE_FILES: usize = 128;
