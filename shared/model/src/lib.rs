//! Models: parameter sets in, predictions and their derivatives out.

mod compiled;
mod definition;
mod details;
mod formula;
mod interface;
mod map;
mod ode;
mod protocol;
mod recorder;
mod sensitivity;
mod signal;
mod simulated;
mod simulator;
mod system;
#[cfg(test)]
mod tests;

pub use definition::{Definition, Dynamics, Kind, Solver, SolverOptions};
pub use details::{Cells, DetailTable, Details, Legend, Raster};
pub use interface::{Failure, Model, Sink, Weigh};
pub use protocol::{Condition, NO_STEADY_STATE, Protocol, Reading};
pub use signal::{Between, Signal};
pub use simulator::{Simulated, Simulator};
use sinodal_expr::tape::InstructionSet;

/// Lanes in a block: enough to hide the cost of interpreting an instruction.
const WIDE: usize = 16;
/// Lanes in a block of an ODE with AVX-512, where there are points enough to keep them busy.
const WIDEST: usize = 32;
/// Lanes in a block where there is too little work to fill a wide one.
const NARROW: usize = 4;

/// Which instructions the lanes may use. The results have the same bits either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simd {
    Auto,
    Off,
}

impl Simd {
    /// The instruction set that this choice comes to on this processor.
    pub fn instruction_set(self) -> &'static str {
        self.resolve().name()
    }

    fn resolve(self) -> InstructionSet {
        match self {
            Simd::Auto => InstructionSet::detect(),
            Simd::Off => InstructionSet::PORTABLE,
        }
    }
}

pub fn compile(definition: Definition, simd: Simd) -> Box<dyn Model> {
    match definition {
        Definition { graph, parameter_count, outputs, kind: Kind::Simulated(simulated) } => {
            Box::new(simulated::Wrapped::new(graph, parameter_count, outputs, simulated))
        }
        _ => Box::new(compiled::Compiled::new(definition, simd.resolve())),
    }
}
