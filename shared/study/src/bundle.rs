//! A study's files, gathered so that they can travel and be stored.

use std::collections::BTreeMap;
use std::sync::Arc;

/// Names are relative, use `/`, and have no `.` or `..` part. A study read from a bundle
/// can reach nothing but the bundle's files.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bundle {
    /// Which of `files` is the study.
    pub entry: String,
    pub files: BTreeMap<String, Arc<[u8]>>,
    /// Each as given to `--set`.
    pub overrides: Vec<String>,
}

impl Bundle {
    pub fn is_safe_name(_name: &str) -> bool {
        todo!()
    }

    /// SHA-256, in hexadecimal.
    pub fn content_hash(content: &[u8]) -> String {
        use sha2::Digest;
        hex::encode(sha2::Sha256::digest(content))
    }
}
