//! Outcomes that are already paid for.

use std::collections::BTreeMap;

use crate::Key;

/// For each of the two generations.
const GENERATION_BYTES: usize = 32 << 20;
const BYTES_PER_ENTRY: usize = 96;

/// Encoded outcomes. The oldest half goes when it is full, which costs time and changes no answer.
#[derive(Default)]
pub struct Memo {
    newer: BTreeMap<Key, Vec<u8>>,
    older: BTreeMap<Key, Vec<u8>>,
    newer_bytes: usize,
}

impl Memo {
    pub fn get(&self, key: &Key) -> Option<&[u8]> {
        self.newer.get(key).or_else(|| self.older.get(key)).map(Vec::as_slice)
    }

    pub fn insert(&mut self, key: Key, outcome: Vec<u8>) {
        if self.newer_bytes > GENERATION_BYTES {
            (self.older, self.newer_bytes) = (std::mem::take(&mut self.newer), 0);
        }
        self.newer_bytes += BYTES_PER_ENTRY + outcome.len();
        self.newer.insert(key, outcome);
    }
}
