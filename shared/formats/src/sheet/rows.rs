//! A table's text as rows of cells.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Mark(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    pub(super) fn name(self) -> &'static str {
        match self {
            Separator::Mark(b',') => "commas",
            Separator::Mark(b';') => "semicolons",
            Separator::Mark(b'\t') => "tabs",
            Separator::Mark(_) => "bars",
            Separator::Spaces => "spaces",
        }
    }

    fn parts_at(self, byte: u8) -> bool {
        match self {
            Separator::Mark(mark) => byte == mark,
            Separator::Spaces => is_space(byte),
        }
    }
}

/// Where a row begins in the file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line(pub(super) usize);

/// Goes through the rows that are not blank.
pub(super) struct Rows<'a> {
    text: &'a str,
    separator: Separator,
    /// Where `reader` began, or where the next row of spaced cells begins.
    offset: usize,
    reader: Option<csv::Reader<&'a [u8]>>,
    record: csv::StringRecord,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, from: Line, separator: Separator) -> Self {
        let reader = match separator {
            Separator::Mark(mark) => {
                let mut builder = csv::ReaderBuilder::new();
                Some(
                    builder
                        .has_headers(false)
                        .flexible(true)
                        .delimiter(mark)
                        .from_reader(&text.as_bytes()[from.0..]),
                )
            }
            Separator::Spaces => None,
        };
        Rows { text, separator, offset: from.0, reader, record: csv::StringRecord::new() }
    }

    pub(super) fn advance(&mut self) -> Option<Line> {
        loop {
            let line = self.read()?;
            if !self.record.as_slice().trim().is_empty() {
                return Some(line);
            }
        }
    }

    fn read(&mut self) -> Option<Line> {
        let bytes = self.text.as_bytes();
        let past_breaks =
            |at: usize| Line(at + bytes[at..].iter().take_while(|&&byte| is_break(byte)).count());
        if let Some(reader) = &mut self.reader {
            // A flexible reader of text in memory has no way to fail.
            reader.read_record(&mut self.record).ok()?.then_some(())?;
            return Some(past_breaks(self.offset + self.record.position()?.byte() as usize));
        }
        let line = Some(past_breaks(self.offset)).filter(|line| line.0 < bytes.len())?;
        self.record.clear();
        for cell in places(self.text, line, self.separator) {
            self.offset = cell.end;
            if !cell.is_empty() {
                self.record.push_field(&self.text[cell]);
            }
        }
        Some(line)
    }

    pub(super) fn width(&self) -> usize {
        self.record.len()
    }

    /// Without spaces, or the quotes that are left on after a space.
    pub(super) fn cell(&self, column: usize) -> &str {
        let cell = self.record.get(column).unwrap_or_default().trim();
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// A spreadsheet's `#N/A` or `#DIV/0!` is a cell. So is a comment whose stray quote took in other lines.
    pub(super) fn is_comment(&self) -> bool {
        let first = self.cell(0);
        let is_error_code = || {
            let code = &first[1..];
            code.eq_ignore_ascii_case("N/A")
                || (code.ends_with(['!', '?'])
                    && code.starts_with(|letter: char| letter.is_ascii_uppercase())
                    && !code.contains(' '))
        };
        first.starts_with('#') && !is_error_code() && !self.record.as_slice().contains(['\n', '\r'])
    }
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

fn is_break(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Where each cell of a row stands, which the `csv` crate does not tell.
pub(super) fn places(text: &str, line: Line, separator: Separator) -> impl Iterator<Item = Range<usize>> {
    let bytes = text.as_bytes();
    let mut next = Some(line.0);
    std::iter::from_fn(move || {
        let mut start = next?;
        if separator == Separator::Spaces {
            start += bytes[start..].iter().take_while(|&&byte| is_space(byte)).count();
        }
        let is_quoted = bytes.get(start) == Some(&b'"');
        let mut in_quotes = false;
        let length = bytes[start..].iter().position(|&byte| {
            in_quotes ^= is_quoted && byte == b'"';
            !in_quotes && (separator.parts_at(byte) || is_break(byte))
        });
        let end = length.map_or(bytes.len(), |length| start + length);
        next = bytes.get(end).filter(|&&byte| separator.parts_at(byte)).map(|_| end + 1);
        Some(start..end)
    })
}

/// The first cell that opens a quote and does not close it. It would swallow the rows below without a word.
pub(super) fn unclosed_quote(text: &str, line: Line, separator: Separator) -> Option<usize> {
    places(text, line, separator).position(|cell| {
        let cell = text[cell].trim_end();
        cell.starts_with('"') && (cell.matches('"').count() % 2 == 1 || !cell.ends_with('"'))
    })
}

/// Counted from 1.
pub(super) fn line_at(text: &str, number: usize) -> Option<Line> {
    let mark = if text.contains('\n') { '\n' } else { '\r' };
    let starts = text.match_indices(mark).map(|(at, _)| at + 1);
    std::iter::once(0).chain(starts).nth(number.checked_sub(1)?).filter(|&at| at < text.len()).map(Line)
}
