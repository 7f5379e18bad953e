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

impl Place {
    /// The line and column at which the span begins, counting from 1. Columns count characters.
    fn line_and_column(&self) -> (usize, usize) {
        let before = self.text.get(..self.span.start).unwrap_or_default();
        let on_its_line = before.rsplit('\n').next().unwrap_or_default();
        (self.first_line + before.matches('\n').count(), on_its_line.chars().count() + 1)
    }
}

/// One line: `file:line:column: message (help)`.
impl std::fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut text = String::new();
        if let Some(place) = &self.place {
            let (line, column) = place.line_and_column();
            text += &format!("{}:{line}:{column}: ", place.file);
        }
        text += &self.message;
        if !self.help.is_empty() {
            text += &format!(" ({})", self.help);
        }
        out.write_str(&text.replace(char::is_control, " "))
    }
}

impl Diagnostic {
    /// A line for each, where there is no terminal to draw on.
    pub fn list(problems: &[Diagnostic]) -> String {
        problems.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n")
    }
}
