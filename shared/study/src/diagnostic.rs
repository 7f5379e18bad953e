//! Problems in a study, as data. The binary renders them.

use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub message: String,
    /// The mend.
    pub help: String,
    pub place: Option<Place>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// As the user would type it, or `--set` for an override.
    pub file: String,
    /// Whole lines of the file, around the problem.
    pub text: Arc<str>,
    /// The line on which `text` begins, counting from 1.
    pub first_line: usize,
    /// Byte offsets into `text`, on character boundaries.
    pub span: Range<usize>,
}

/// One line: `file:line:column: message (help)`.
impl std::fmt::Display for Diagnostic {
    fn fmt(&self, _out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}
