//! A negative log-likelihood, as a function of an evaluation's terms.

mod censoring;
mod data;
mod fisher;
mod gauss_newton;
mod multipliers;
mod prior;
mod sigma;
#[cfg(test)]
mod tests;

pub use data::{Argument, Datum, Likelihood};
pub use multipliers::{Multiplier, Role};
pub use prior::{PriorDensity, PriorFamily};
