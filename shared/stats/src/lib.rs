//! Error models, the objectives that follow from them, and random streams. They know of data and
//! predictions, and nothing of models, parameters or methods.

mod dual;
mod incomplete;
mod kge;
mod likelihood;
mod noise;
pub mod quantiles;
mod random;
mod rows;
mod samplers;
mod special;
pub mod spread;
pub mod statistics;

pub use kge::{Kge, Scatter};
pub use likelihood::{Argument, Datum, Likelihood, Multiplier, PriorDensity, PriorFamily, Role};
pub use noise::{Family, Limits, Measurement, Noise, Scale};
pub use random::Stream;
pub use rows::Rows;
