//! The choice of instructions at run time.

/// Neither set fuses a multiplication with an addition, so both give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet {
    /// True only where the processor was seen to have it.
    has_avx2: bool,
}

impl InstructionSet {
    pub const PORTABLE: InstructionSet = InstructionSet { has_avx2: false };

    pub fn detect() -> InstructionSet {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            return InstructionSet { has_avx2: true };
        }
        InstructionSet::PORTABLE
    }

    pub fn name(self) -> &'static str {
        if self.has_avx2 { "avx2" } else { "portable" }
    }

    /// Runs a copy of `kernel` compiled for this set. Only inlined code is compiled afresh,
    /// so the closure and what it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2 {
            // SAFETY: only `detect` sets `has_avx2`, after asking the processor.
            return unsafe { with_avx2(kernel) };
        }
        portably(kernel)
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Kept out of line so that the other path does not pay for this one's stack frame.
#[inline(never)]
fn portably<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
