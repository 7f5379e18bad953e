//! How many lanes a block has, and which instructions act on them.

use sinodal_expr::tape::InstructionSet;

/// Lanes in a block: enough to hide the cost of interpreting an instruction.
pub(crate) const WIDE: usize = InstructionSet::MOST_LANES_WITHOUT_AVX512;
/// Lanes in a block of an ODE with AVX-512, where there are points enough to keep them busy.
pub(crate) const WIDEST: usize = 32;
/// Lanes in a block where there is too little work to fill a wide one.
pub(crate) const NARROW: usize = 4;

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

    pub fn resolve(self) -> InstructionSet {
        match self {
            Simd::Auto => InstructionSet::detect(),
            Simd::Off => InstructionSet::PORTABLE,
        }
    }
}
