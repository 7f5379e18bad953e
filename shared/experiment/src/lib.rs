//! A study flows one way: files, a checked [`Study`], batches of work, and [`Findings`].

mod experiment;
mod load;
mod models;
mod planning;
mod programs;
mod robustness;
mod study;

pub use experiment::*;
pub use planning::Planning;
pub use study::{Experiment, Study, SweepPoints, Uncertainty};
