//! Randomness is addressed, not consumed.

/// The numbers that belong to a seed, a purpose and an index. Stable across hosts and releases.
pub struct Stream {}

impl Stream {
    pub fn new(_seed: u64, _purpose: &str, _index: u64) -> Stream {
        todo!()
    }

    pub fn bits(&mut self) -> u64 {
        todo!()
    }

    /// In [0, 1).
    pub fn uniform(&mut self) -> f64 {
        todo!()
    }

    pub fn normal(&mut self) -> f64 {
        todo!()
    }

    /// In `0..bound`.
    pub fn below(&mut self, _bound: u64) -> u64 {
        todo!()
    }
}
