//! The files that a study is read from, and stretches of them.

use std::ops::Range;
use std::sync::Arc;

use crate::bundle::Bundle;
use crate::diagnostic::Place;

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The study's bases have the layers below it, one each.
pub(crate) const STUDY_LAYER: usize = 32;
pub(crate) const OVERRIDE_LAYER: usize = STUDY_LAYER + 1;
/// The levels of `[robustness.vary]`.
pub const FACTOR_LAYER: usize = OVERRIDE_LAYER + 1;
/// Data files merge with nothing; this only puts their errors last.
pub const DATA_LAYER: usize = FACTOR_LAYER + 1;

pub struct Source {
    /// As the user would type it.
    pub name: String,
    /// From the study's folder, or absolute. Empty for an override.
    pub path: String,
    /// A greater layer wins: bases come first, then the study, then the overrides.
    pub layer: usize,
    pub content: Arc<[u8]>,
}

impl Source {
    /// What spans count into: the content without a byte-order mark.
    pub fn bytes(&self) -> &[u8] {
        self.content.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.content)
    }

    pub fn with_content(&self, name: String, content: Arc<[u8]>) -> Arc<Source> {
        Arc::new(Source { name, path: self.path.clone(), layer: self.layer, content })
    }

    pub fn is_override(&self) -> bool {
        self.path.is_empty()
    }

    /// A path written in this file, as seen from the study's folder.
    pub fn resolve(&self, written: &str) -> String {
        match self.path.rsplit_once('/') {
            Some((folder, _)) if !Bundle::is_absolute(written) => format!("{folder}/{written}"),
            _ => written.to_owned(),
        }
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        Span { source: self.clone(), range }
    }
}

#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    pub fn place(&self) -> Place {
        let bytes = self.source.bytes();
        let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let end = self.range.end.min(bytes.len());
        let start = self.range.start.min(end);
        let from = bytes[..start].iter().rposition(is_break).map_or(0, |at| at + 1);
        let to = bytes[end..].iter().position(is_break).map_or(bytes.len(), |at| end + at);
        let ends_line = |at: usize| match bytes[at] {
            b'\r' => bytes.get(at + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        // Decoding the three parts apart keeps the span on character boundaries, whatever the bytes.
        let [before, inside, after] =
            [from..start, start..end, end..to].map(|part| String::from_utf8_lossy(&bytes[part]));
        Place {
            file: self.source.name.clone(),
            first_line: 1 + (0..from).filter(|&at| ends_line(at)).count(),
            span: before.len()..before.len() + inside.len(),
            text: format!("{before}{inside}{after}").into(),
        }
    }

    /// Where `part` of the string `text` stands, given that this span is the string as it was written,
    /// with any quotes and escapes.
    pub fn inside_string(&self, text: &str, part: Range<usize>) -> Span {
        let written = &self.source.bytes()[self.range.clone()];
        let has_escapes = written.starts_with(b"\"");
        let mut at = match written {
            [b'"', b'"', b'"', rest @ ..] | [b'\'', b'\'', b'\'', rest @ ..] => match rest {
                [b'\r', b'\n', ..] => 5,
                [b'\n', ..] => 4,
                _ => 3,
            },
            [b'"' | b'\'', ..] => 1,
            _ => 0,
        };
        let rest = |at: usize| written.get(at..).unwrap_or_default();
        let (mut start, mut end) = (None, at);
        for (offset, character) in text.char_indices().take_while(|(offset, _)| *offset < part.end) {
            while has_escapes && matches!(rest(at), [b'\\', next, ..] if next.is_ascii_whitespace()) {
                at += 1 + rest(at + 1).iter().take_while(|byte| byte.is_ascii_whitespace()).count();
            }
            if offset >= part.start {
                start.get_or_insert(at);
            }
            at += match rest(at) {
                [b'\\', b'U', ..] if has_escapes => 10,
                [b'\\', b'u', ..] if has_escapes => 6,
                [b'\\', b'x', ..] if has_escapes => 4,
                [b'\\', ..] if has_escapes => 2,
                [b'\r', b'\n', ..] if character == '\n' => 2,
                _ => character.len_utf8(),
            };
            end = at;
        }
        self.source.span(self.range.start + start.unwrap_or(end)..self.range.start + end)
    }
}
