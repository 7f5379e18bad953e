//! From files to a checked study, gathering every problem on the way.

use std::path::Path;

use crate::{Bundle, Diagnostic, Simd, Study};

impl Study {
    /// Reads a study from disk, with the bundle from which [`Study::from_bundle`] makes the same study.
    pub fn from_path(
        _path: &Path,
        _overrides: &[String],
        _simd: Simd,
    ) -> Result<(Study, Bundle), Vec<Diagnostic>> {
        todo!()
    }

    pub fn from_bundle(_bundle: &Bundle, _simd: Simd) -> Result<Study, Vec<Diagnostic>> {
        todo!()
    }
}
