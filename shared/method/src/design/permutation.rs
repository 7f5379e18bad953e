//! A shuffle that is computed, not stored.

use crate::Stream;

/// Narrower Feistel networks shuffle unevenly.
const MIN_BITS: u32 = 8;

/// A Feistel network on the next power of two, applied again until the result is in range.
#[derive(Clone, Debug)]
pub(super) struct Permutation {
    count: u64,
    low_bits: u32,
    high_bits: u32,
    keys: [[u64; 2]; 2],
}

impl Permutation {
    pub(super) fn new(count: u64, keys: &mut Stream) -> Permutation {
        let bits = count.next_power_of_two().trailing_zeros().max(MIN_BITS);
        let keys = [[keys.bits(), keys.bits()], [keys.bits(), keys.bits()]];
        Permutation { count, low_bits: bits / 2, high_bits: bits - bits / 2, keys }
    }

    pub(super) fn of(&self, index: u64) -> u64 {
        let (mut high, mut low) = (index >> self.low_bits, index & ((1 << self.low_bits) - 1));
        loop {
            for [high_key, low_key] in self.keys {
                high ^= mix(low ^ high_key) >> (64 - self.high_bits);
                low ^= mix(high ^ low_key) >> (64 - self.low_bits);
            }
            let image = high << self.low_bits | low;
            if image < self.count {
                return image;
            }
        }
    }
}

/// Every bit of `value` reaches the high bits of the result. The multipliers are SplitMix64's.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_mul(0xbf58476d1ce4e5b9);
    (value ^ (value >> 29)).wrapping_mul(0x94d049bb133111eb)
}
