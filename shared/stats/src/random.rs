//! Randomness is addressed, not consumed.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// The numbers that belong to a seed, a purpose and an index. Stable across hosts and releases.
#[derive(Clone)]
pub struct Stream {
    generator: ChaCha8Rng,
    spare_normal: Option<f64>,
}

impl Stream {
    pub fn new(seed: u64, purpose: &str, index: u64) -> Stream {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&index.to_le_bytes());
        key[16..].copy_from_slice(&fnv1a(purpose).to_le_bytes());
        Stream { generator: ChaCha8Rng::from_seed(key), spare_normal: None }
    }

    /// Goes to where a new stream would be after `draws` calls of [`Stream::bits`].
    pub fn seek(&mut self, draws: u128) {
        self.generator.set_word_pos(2 * draws);
        self.spare_normal = None;
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.generator.next_u64()
    }

    /// In [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// By Marsaglia's polar method, which makes two at a time.
    pub fn normal(&mut self) -> f64 {
        if let Some(spare) = self.spare_normal.take() {
            return spare;
        }
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let radius_squared = x * x + y * y;
            if radius_squared > 0.0 && radius_squared < 1.0 {
                let factor = (-2.0 * libm::log(radius_squared) / radius_squared).sqrt();
                self.spare_normal = Some(y * factor);
                return x * factor;
            }
        }
    }

    /// In `0..bound`, without bias, by Lemire's multiplication.
    pub fn below(&mut self, bound: u64) -> u64 {
        assert!(bound > 0, "nothing is below zero");
        loop {
            let product = u128::from(self.bits()) * u128::from(bound);
            let low = product as u64;
            if low >= bound || low >= bound.wrapping_neg() % bound {
                return (product >> 64) as u64;
            }
        }
    }

    /// Makes every order as likely as any other, by Fisher and Yates's method.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u64 + 1) as usize);
        }
    }
}

fn fnv1a(text: &str) -> u128 {
    const OFFSET: u128 = 0x6c62272e07bb014262b821756295c58d;
    const PRIME: u128 = (1 << 88) + 0x13b;
    text.bytes().fold(OFFSET, |hash, byte| (hash ^ u128::from(byte)).wrapping_mul(PRIME))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures come from a separate implementation of ChaCha8, FNV-1a and the polar method.
    #[test]
    fn first_outputs_never_change() {
        let mut stream = Stream::new(1, "noise", 2);
        assert_eq!(stream.bits(), 0xfd61334405fba1f8);
        assert_eq!(stream.uniform(), 0.9993731316125314);
        assert_eq!(stream.below(1000), 950);
        assert_eq!([stream.normal(), stream.normal()], [-0.4270180545155204, -0.5004628099864956]);
    }

    #[test]
    fn normals_have_the_right_moments() {
        let mut stream = Stream::new(0, "moments", 0);
        let draws: Vec<f64> = (0..100_000).map(|_| stream.normal()).collect();
        let moment = |order| draws.iter().map(|&x| libm::pow(x, order)).sum::<f64>() / 1e5;
        // Four standard errors each.
        assert!(moment(1.0).abs() < 0.013);
        assert!((moment(2.0) - 1.0).abs() < 0.018);
        assert!((moment(4.0) - 3.0).abs() < 0.124);
    }
}
