//! The choice of instructions at run time.

/// No set fuses a multiplication with an addition, so all give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(Level);

/// Above the first only where the processor was seen to have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl InstructionSet {
    /// Only AVX-512 has the registers for more, so wider kernels are compiled for it alone.
    pub const MOST_LANES_WITHOUT_AVX512: usize = 16;
    pub const PORTABLE: InstructionSet = InstructionSet(Level::Portable);

    /// Every set that this processor has, the fastest last.
    pub fn available() -> Vec<InstructionSet> {
        let levels = [
            (Level::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Level::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (Level::Avx512, is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl")),
        ];
        levels
            .into_iter()
            .filter(|&(_, is_present)| is_present)
            .map(|(level, _)| InstructionSet(level))
            .collect()
    }

    pub fn detect() -> InstructionSet {
        InstructionSet::available().pop().unwrap_or(InstructionSet::PORTABLE)
    }

    pub fn is_avx512(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => true,
            _ => false,
        }
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
        }
    }

    /// Runs a copy of `kernel`, which acts on `N` lanes, compiled for this set. Only inlined code is
    /// compiled afresh, so the closure and what it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<const N: usize, R>(self, kernel: impl FnOnce() -> R) -> R {
        if const { N > Self::MOST_LANES_WITHOUT_AVX512 } {
            #[cfg(target_arch = "x86_64")]
            if self.is_avx512() {
                // SAFETY: only `available` gives this level, after asking the processor.
                return unsafe { with_avx512(kernel) };
            }
            unreachable!("{N} lanes need AVX-512");
        }
        match self.0 {
            Level::Portable => portably(kernel),
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(kernel) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512dq,avx512vl")]
fn with_avx512<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Kept out of line so that the other paths do not pay for this one's stack frame.
#[inline(never)]
fn portably<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}
