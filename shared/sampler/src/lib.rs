//! Draws from a density that can only be evaluated, by many Markov chains in step.
//!
//! The warm-up fits a mixture of Student distributions to the density. The draws then come from Metropolis-Hastings
//! chains that propose from that mixture, which no longer changes. So the chains are independent of each other:
//! any worker can advance any of them, and the usual diagnostics hold. `docs/contributing/methods.md` has the whole method.

mod arrival;
mod chains;
mod chart;
mod crew;
pub mod diagnostics;
mod failures;
mod fitting;
mod laplace;
mod mixture;
mod sampling;
mod space;
mod tempering;
#[cfg(test)]
mod tests;
mod warm_up;

pub use chains::{Densities, Halted, Stage};
pub use crew::{Phase, Workforce};
pub use sampling::{Evidence, Outcome, Plan, sample};
pub use space::{Coordinate, Runaway, draw_start};
