//! Experiments as batches of work.
pub struct Findings;
