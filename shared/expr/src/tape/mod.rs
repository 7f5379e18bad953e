//! The flat tape that a graph compiles to, run over a block of lanes.

mod compile;
mod frame;
mod fuse;
mod instruction_set;
mod lanes;
#[cfg(test)]
mod tests;

pub use frame::Frame;
pub use instruction_set::InstructionSet;
pub use lanes::{Lanes, in_turn};

use crate::graph::{Binary, Input, Unary};

/// Slots hold the varying inputs, then the outputs, then everything else.
#[derive(Clone, Debug)]
pub struct Tape {
    varying_count: usize,
    output_count: usize,
    /// Above every slot that an instruction names, which [`Frame`] relies on for safety.
    slot_count: usize,
    constants: Vec<(usize, f64)>,
    fixed_inputs: Vec<(usize, Input)>,
    /// The work that no varying input reaches.
    setup: Vec<Instruction>,
    body: Vec<Instruction>,
}

impl Tape {
    /// Powers and `exp` of varying values lose a few last bits, and take far less time. That suits the
    /// rates of an ODE, whose solver's error is far larger.
    pub fn with_quick_powers(mut self) -> Tape {
        for instruction in &mut self.body {
            instruction.code = match instruction.code {
                Code::Binary(Binary::Pow) => Code::QuickPower,
                Code::Unary(Unary::Exp) => Code::QuickExp,
                other => other,
            };
        }
        self
    }

    /// Whether a run waits on long chains of dependent operations, which more lanes would hide.
    pub fn has_quick_powers(&self) -> bool {
        self.body.iter().any(|instruction| matches!(instruction.code, Code::QuickPower | Code::QuickExp))
    }
}

#[derive(Clone, Copy, Debug)]
struct Instruction {
    code: Code,
    target: u32,
    /// Those that `code` does not read are zero.
    operands: [u32; 4],
}

/// What to do with operands `a`, `b`, `c` and `d`. A fused code rounds after each operation,
/// exactly as its parts would. "Guarded" marks a product that is [`Binary::MulOrZero`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
enum Code {
    Copy,
    Neg,
    Add,
    Sub,
    Mul,
    Div,
    Guarded,
    Select,
    /// `a * b + c`
    ProductPlus,
    /// `a * b - c`
    ProductMinus,
    /// `c - a * b`
    MinusProduct,
    /// `a * b * c`
    ProductTimes,
    /// `a * b / c`
    ProductOver,
    /// `(a + b) * c`
    SumTimes,
    /// `(a - b) * c`
    DifferenceTimes,
    /// `a + b + c`
    SumPlus,
    /// `a * b + c * d`
    ProductSum,
    /// `a * b - c * d`
    ProductDifference,
    GuardedPlus,
    GuardedMinus,
    MinusGuarded,
    GuardedSum,
    GuardedDifference,
    /// See [`Tape::with_quick_powers`].
    QuickPower,
    QuickExp,
    Unary(Unary),
    Binary(Binary),
}
