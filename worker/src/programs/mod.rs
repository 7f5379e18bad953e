//! Running studies' external programs. No other part of Sinodal starts one.

mod evaluation;
mod folder;
mod harvest;
mod launcher;
mod link;
mod process;
mod settling;
mod tasks;

pub use launcher::{LocalLauncher, repeat};
pub use process::Transcript;
pub(crate) use tasks::ProgramTasks;
