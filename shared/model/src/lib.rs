//! Models: parameter sets in, predictions and their derivatives out.

mod definition;
mod interface;

pub use definition::{Definition, Dynamics, Kind, Solver, SolverOptions};
pub use interface::{Failure, Model, Sink};

/// Which instructions the lanes may use. The results have the same bits either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simd {
    Auto,
    Off,
}

impl Simd {
    /// The instruction set that this choice comes to on this processor.
    pub fn instruction_set(self) -> &'static str {
        todo!()
    }
}

pub fn compile(_definition: Definition, _simd: Simd) -> Box<dyn Model> {
    todo!()
}
