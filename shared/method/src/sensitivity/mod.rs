//! Which parameters matter to a response.

mod indices;

pub use indices::{Estimate, Indices, LocalSlopes, MorrisEffects, SobolIndices};
