//! Models: parameter sets in, predictions and their derivatives out.

mod compiled;
mod definition;
mod details;
mod effort;
mod events;
mod formula;
mod interface;
mod map;
mod ode;
mod protocol;
mod recorder;
mod sensitivity;
mod signal;
mod simd;
mod simulated;
mod simulator;
mod system;
#[cfg(test)]
mod tests;

pub use compiled::compile;
pub use definition::{Definition, Dynamics, Kind, Solver, SolverOptions};
pub use details::{Cells, DetailTable, Details, Feature, Legend, Raster};
pub use effort::{Breakdown, Effort};
pub use events::{
    BAD_EVENT_TIME, EVENT_CHATTER, Event, EventRow, Events, Summary, SummaryKind, Trigger, When,
};
pub use interface::{Failure, Model, Sink, Weigh};
pub use protocol::{Condition, NO_STEADY_STATE, Protocol, Reading};
pub use signal::{Between, Signal};
pub use simd::Simd;
pub use simulator::{Simulated, Simulator};
