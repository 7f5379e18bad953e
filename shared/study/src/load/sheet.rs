//! The one place that reads a table of numbers from a file.

use std::ops::Range;
use std::sync::Arc;

use super::field::Field;
use super::files::{Files, decode};
use super::layers::DATA_LAYER;
use super::notes::{Checked, Notes, Repeated, Reported};
use super::source::Source;
use super::wording::{counted, listed, quoted, suggest};

const GAPS: &[&str] = &["", "NA", "NaN"];

pub(super) struct Sheet<'a> {
    source: Arc<Source>,
    notes: &'a Notes,
    pub(super) headings: Vec<String>,
    header: Line,
}

/// Where a row begins in the file.
#[derive(Clone, Copy)]
pub(super) struct Line(usize);

pub(super) struct Numbers {
    pub(super) lines: Vec<Line>,
    /// For each heading, a value for each line: finite, or NaN for a gap. Empty if not asked for.
    pub(super) columns: Vec<Vec<f64>>,
    /// Fails where some rows were reported and left out.
    pub(super) complete: Checked<()>,
}

impl<'a> Sheet<'a> {
    /// Opens the file that `field` names, and reads its header.
    pub(super) fn open(field: Field<'a>, files: &mut Files) -> Checked<Sheet<'a>> {
        let notes = field.notes;
        let path = field.item.span.source.resolve(field.text()?);
        let source = files.open(&path, DATA_LAYER, Some(&field.item.span), notes)?;
        decode(&source, notes)?;
        let mut rows = RowReader::new(source.bytes());
        let Some(header) = rows.advance() else {
            let help = "write a line of column names, then a line for each row";
            return Err(field.error(format!("`{}` is empty", source.name), help));
        };
        let headings =
            rows.record.iter().map(|cell| String::from_utf8_lossy(bare(cell)).into_owned()).collect();
        let sheet = Sheet { source: source.clone(), notes, headings, header };
        sheet.check_header()?;
        Ok(sheet)
    }

    fn check_header(&self) -> Checked<()> {
        if let Some(column) = self.unclosed_quote(self.header) {
            return Err(self.quote_error(self.header, column));
        }
        let first = &self.headings[0];
        let separator =
            [(';', "semicolons"), ('\t', "tabs")].into_iter().find(|(mark, _)| first.contains(*mark));
        let (message, help) = if let (Some((_, marks)), 1) = (separator, self.headings.len()) {
            (format!("the columns are separated by {marks}"), "save the file with commas, and decimal points")
        } else if first.starts_with('#') && first.len() > 1 {
            ("the first line is a comment, not a header".to_owned(), "remove the comment, or its #")
        } else if self.headings.iter().all(|heading| heading.parse::<f64>().is_ok()) {
            ("the first line holds numbers, not column names".to_owned(), "add a header line, such as t,y")
        } else {
            return Ok(());
        };
        Err(self.heading_error(0, message, help))
    }

    pub(super) fn name(&self) -> &str {
        &self.source.name
    }

    /// The column with this heading. Fails if there are two.
    pub(super) fn find(&self, heading: &str) -> Checked<Option<usize>> {
        let mut found = (0..self.headings.len()).filter(|&column| self.headings[column] == heading);
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(self.heading_error(
                second,
                format!("two columns are named {}", quoted(heading)),
                "rename one",
            )),
            (first, None) => Ok(first),
        }
    }

    /// The column with this heading, which `field` asks for.
    pub(super) fn require(&self, heading: &str, field: Field) -> Checked<usize> {
        self.find(heading)?.ok_or_else(|| {
            field.error(format!("`{}` has no column {}", self.name(), quoted(heading)), self.suggest(heading))
        })
    }

    pub(super) fn suggest(&self, heading: &str) -> String {
        suggest(heading, &self.headings.iter().map(String::as_str).collect::<Vec<_>>(), "columns")
    }

    /// The named headings that are not among `used`.
    pub(super) fn other_headings(&self, used: &[usize]) -> Vec<&str> {
        let others = self.headings.iter().enumerate().filter(|(column, _)| !used.contains(column));
        others.map(|(_, heading)| heading.as_str()).filter(|heading| !heading.is_empty()).collect()
    }

    pub(super) fn describe_unused(&self, used: &[usize]) {
        let unused = listed(self.other_headings(used).into_iter().map(quoted));
        if !unused.is_empty() {
            self.notes.describe("unused columns", format!("{unused} of {}", self.name()));
        }
    }

    /// Reads the `wanted` columns of every row. Other columns may hold anything.
    pub(super) fn numbers(&self, wanted: &[usize]) -> Numbers {
        let width = self.headings.len();
        let wanted: Vec<usize> = (0..width).filter(|column| wanted.contains(column)).collect();
        let (mut lines, mut columns) = (Vec::new(), vec![Vec::new(); width]);
        let (mut bad_rows, mut bad_cells) = (Repeated::new(self.notes), Repeated::new(self.notes));
        let has_quotes = self.source.bytes().contains(&b'"');
        let mut rows = RowReader::new(self.source.bytes());
        rows.advance();
        let mut values = Vec::new();
        while let Some(line) = rows.advance() {
            if let Some(column) = has_quotes.then(|| self.unclosed_quote(line)).flatten() {
                bad_rows.add(|| self.quote_error(line, column));
                continue;
            }
            let found = rows.record.len();
            if found != width {
                bad_rows.add(|| {
                    let message =
                        format!("this row has {}, but the header has {width}", counted(found, "cell"));
                    let help = "give each column a cell, blank for a gap, and write decimals with a point";
                    self.error(line, width.min(found - 1), message, help)
                });
                continue;
            }
            values.clear();
            for &column in &wanted {
                let cell = bare(&rows.record[column]);
                match parse(cell) {
                    Some(value) => values.push(value),
                    None => bad_cells.add(|| self.cell_error(line, column, cell)),
                }
            }
            if values.len() == wanted.len() {
                lines.push(line);
                wanted.iter().zip(&values).for_each(|(&column, &value)| columns[column].push(value));
            }
        }
        Numbers { lines, columns, complete: bad_rows.finish().and(bad_cells.finish()) }
    }

    /// An error that points at one cell.
    pub(super) fn error(&self, line: Line, column: usize, message: String, help: &str) -> Reported {
        let bytes = self.source.bytes();
        let cell = cells(bytes, line).nth(column).unwrap_or(line.0..line.0);
        let first_line =
            bytes[cell.clone()].split(|byte| matches!(byte, b'\n' | b'\r')).next().unwrap_or_default();
        let start = cell.start + first_line.len() - first_line.trim_ascii_start().len();
        self.notes.error(Some(&self.source.span(start..start + first_line.trim_ascii().len())), message, help)
    }

    pub(super) fn heading_error(&self, column: usize, message: String, help: &str) -> Reported {
        self.error(self.header, column, message, help)
    }

    fn cell_error(&self, line: Line, column: usize, cell: &[u8]) -> Reported {
        let cell = String::from_utf8_lossy(cell);
        let message =
            format!("{} in column {} is not a finite number", quoted(&cell), quoted(&self.headings[column]));
        let help = if cell.contains(',') {
            "write decimals with a point, and no thousands separator"
        } else {
            "write a number; for a gap, leave the cell blank or write NA"
        };
        self.error(line, column, message, help)
    }

    /// A stray quote would otherwise swallow the rows below it without a word.
    fn unclosed_quote(&self, line: Line) -> Option<usize> {
        let bytes = self.source.bytes();
        cells(bytes, line).position(|cell| {
            let cell = bytes[cell].trim_ascii_end();
            let quotes = cell.iter().filter(|&&byte| byte == b'"').count();
            cell.starts_with(b"\"") && (quotes % 2 == 1 || !cell.ends_with(b"\""))
        })
    }

    fn quote_error(&self, line: Line, column: usize) -> Reported {
        let message = "this cell opens a quote that does not close at its end".to_owned();
        self.error(line, column, message, "close the quote, and write a quote inside a cell as \"\"")
    }
}

/// Goes through the rows that are not blank.
struct RowReader<'a> {
    bytes: &'a [u8],
    reader: csv::Reader<&'a [u8]>,
    record: csv::ByteRecord,
}

impl<'a> RowReader<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(bytes);
        RowReader { bytes, reader, record: csv::ByteRecord::new() }
    }

    fn advance(&mut self) -> Option<Line> {
        // A flexible reader of bytes in memory has no way to fail.
        while self.reader.read_byte_record(&mut self.record).ok()? {
            if !self.record.as_slice().trim_ascii().is_empty() {
                let offset = self.record.position()?.byte() as usize;
                let breaks = self.bytes[offset..].iter().take_while(|byte| matches!(byte, b'\n' | b'\r'));
                return Some(Line(offset + breaks.count()));
            }
        }
        None
    }
}

/// Where each cell of a row stands, which the `csv` crate does not tell.
fn cells(bytes: &[u8], line: Line) -> impl Iterator<Item = Range<usize>> {
    let mut next = Some(line.0);
    std::iter::from_fn(move || {
        let start = next?;
        let is_quoted = bytes.get(start) == Some(&b'"');
        let mut in_quotes = false;
        let length = bytes[start..].iter().position(|&byte| {
            in_quotes ^= is_quoted && byte == b'"';
            !in_quotes && matches!(byte, b',' | b'\n' | b'\r')
        });
        let end = length.map_or(bytes.len(), |length| start + length);
        next = (bytes.get(end) == Some(&b',')).then_some(end + 1);
        Some(start..end)
    })
}

/// Without spaces, or the quotes that the `csv` crate leaves on after a space.
fn bare(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        trimmed => trimmed,
    }
}

fn parse(cell: &[u8]) -> Option<f64> {
    let text = std::str::from_utf8(cell).ok()?;
    let number = text.parse().ok().filter(|value: &f64| value.is_finite());
    number.or_else(|| GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text)).then_some(f64::NAN))
}
