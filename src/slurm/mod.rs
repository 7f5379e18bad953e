//! Slurm, through its own commands.

mod allocation;
mod commands;
mod fleet;
mod jobs;
mod patience;

use std::ffi::OsString;
use std::time::Duration;

pub(crate) use allocation::time_left;
pub(crate) use fleet::keep_workers;
pub(crate) use jobs::Jobs;

/// Long enough to sit out a slow batch; short enough that a killed run wastes little of an allocation.
pub(crate) const USUAL_IDLE_EXIT: Duration = Duration::from_secs(600);

/// What `run --slurm` asks for.
pub(crate) struct Request {
    pub(crate) workers: usize,
    pub(crate) idle_exit: Duration,
    pub(crate) allow_commands: bool,
    /// Those that one evaluation takes.
    pub(crate) cores: u32,
    pub(crate) sbatch_arguments: Vec<OsString>,
}
