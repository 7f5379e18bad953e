//! A table of tab-separated text, whose cells know where they stand.

use std::ops::Range;
use std::sync::Arc;

use sinodal_config::wording::{quoted, suggest};
use sinodal_config::{Checked, Notes, Reported, Source, Span, check_all, decode};

/// What pandas, and so PEtab's own library, most often meets as an empty cell.
const BLANKS: &[&str] = &["", "NaN", "nan", "NA"];
const MOST_ROWS_REPORTED: usize = 5;

pub struct Tsv<'a> {
    source: Arc<Source>,
    notes: &'a Notes,
    /// The header and then each row, with its offset in the file.
    lines: Vec<(usize, csv::StringRecord)>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Tsv<'a>,
    line: usize,
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    row: Row<'a>,
    /// `None` where the table has no such column.
    column: Option<usize>,
    heading: &'a str,
    pub text: &'a str,
}

impl<'a> Tsv<'a> {
    pub fn read(source: Arc<Source>, required: &[&str], notes: &'a Notes) -> Checked<Tsv<'a>> {
        let text = decode(&source, notes)?;
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(b'\t').has_headers(false).flexible(true).trim(csv::Trim::All);
        // A flexible reader of text in memory has no way to fail.
        let records = builder.from_reader(text.as_bytes()).into_records().flatten();
        let lines = records.filter(|record| !record.as_slice().is_empty()).map(|record| {
            let offset = record.position().map_or(0, |position| position.byte() as usize);
            let breaks = text.as_bytes()[offset..].iter().take_while(|byte| matches!(byte, b'\n' | b'\r'));
            (offset + breaks.count(), record)
        });
        let table = Tsv { source: source.clone(), notes, lines: lines.collect() };
        if table.lines.is_empty() {
            return Err(notes.error(
                None,
                format!("`{}` is empty", source.name),
                "write its header and rows",
            ));
        }
        table.check_shape(required)?;
        Ok(table)
    }

    fn check_shape(&self, required: &[&str]) -> Checked<()> {
        let header = Row { table: self, line: 0 };
        let headings: Vec<&str> = self.lines[0].1.iter().collect();
        if let (&[alone], 2..) = (&headings[..], required.len() + usize::from(headings[0].contains(','))) {
            let message = format!("this table has the one column {}", quoted(alone));
            return Err(header.at(0).error(message, "separate its columns with tabs"));
        }
        check_all(required.iter().filter(|name| !headings.contains(name)).map(|name| -> Checked<()> {
            let message = format!("this table has no column `{name}`");
            Err(header.at(0).error(message, suggest(name, &headings, "columns")))
        }))?;
        let mut seen = std::collections::BTreeSet::new();
        if let Some(twice) = self.headings().find(|heading| !seen.insert(heading.text)) {
            return Err(twice.error(format!("two columns are named {}", quoted(twice.text)), "remove one"));
        }
        for (line, (_, record)) in self.lines.iter().enumerate() {
            for (column, text) in record.iter().enumerate().filter(|(_, text)| !text.is_empty()) {
                let refuse = |message, help| Err(Row { table: self, line }.at(column).error(message, help));
                // A note may have several lines, but rows that a stray quote took in have tabs.
                if text.contains('\t') {
                    return refuse(
                        "this cell opens a quote that does not close at its end",
                        "close the quote",
                    );
                }
                if column >= headings.len() {
                    return refuse("this cell has no column", "remove it, or name its column");
                }
            }
        }
        Ok(())
    }

    /// Those that are not empty.
    pub fn headings(&self) -> impl Iterator<Item = Cell<'_>> {
        let cells = (0..self.lines[0].1.len()).map(|column| Row { table: self, line: 0 }.at(column));
        cells.filter(|cell| !cell.text.is_empty())
    }

    pub fn error(&self, message: &str, help: &str) -> Reported {
        Row { table: self, line: 0 }.at(0).error(message, help)
    }
}

/// Reads the rows of some tables in turn, and gives up once a few are at fault.
pub fn each_row<'a, T>(tables: &'a [Tsv], mut read: impl FnMut(Row<'a>) -> Checked<T>) -> Checked<Vec<T>> {
    let rows = tables.iter().flat_map(|table| (1..table.lines.len()).map(move |line| Row { table, line }));
    let mut faults = 0;
    check_all(
        rows.map_while(|row| (faults < MOST_ROWS_REPORTED).then(|| read(row).inspect_err(|_| faults += 1))),
    )
}

impl<'a> Row<'a> {
    fn at(self, column: usize) -> Cell<'a> {
        let [heading, text] =
            [0, self.line].map(|line| self.table.lines[line].1.get(column).unwrap_or_default());
        Cell { row: self, column: Some(column), heading, text }
    }

    /// Blank where the table has no such column.
    pub fn cell(self, heading: &'a str) -> Cell<'a> {
        let column = self.table.lines[0].1.iter().position(|own| own == heading);
        column.map_or(Cell { row: self, column, heading, text: "" }, |column| self.at(column))
    }
}

impl<'a> Cell<'a> {
    pub fn is_blank(self) -> bool {
        BLANKS.contains(&self.text)
    }

    pub fn span(self) -> Span {
        self.span_of(0..self.text.len())
    }

    fn span_of(self, part: Range<usize>) -> Span {
        let Tsv { source, lines, .. } = self.row.table;
        let offset = lines[self.row.line].0;
        let line =
            source.bytes()[offset..].split(|byte| matches!(byte, b'\n' | b'\r')).next().unwrap_or_default();
        let before = line.split_inclusive(|&byte| byte == b'\t').take(self.column.unwrap_or(0));
        let start: usize = before.map(<[u8]>::len).sum();
        let start = start + line[start..].iter().take_while(|byte| matches!(byte, b' ' | b'"')).count();
        let [from, to] = [part.start, part.end].map(|at| offset + line.len().min(start + at));
        source.span(from..to)
    }

    pub fn error(self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.error_in(0..self.text.len(), message, help)
    }

    pub fn error_in(
        self,
        part: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.row.table.notes.error(Some(&self.span_of(part)), message, help)
    }

    pub fn must_be(self, expected: &str, help: impl Into<String>) -> Reported {
        let found = if self.text.is_empty() { "empty".to_owned() } else { quoted(self.text) };
        self.error(format!("{} must be {expected}, not {found}", quoted(self.heading)), help)
    }

    /// It may be infinite.
    pub fn number(self) -> Checked<Option<f64>> {
        if self.is_blank() {
            Ok(None)
        } else {
            self.number_where("a number", |value| !value.is_nan()).map(Some)
        }
    }

    pub fn number_where(self, expected: &str, holds: impl Fn(f64) -> bool) -> Checked<f64> {
        let number = self.text.parse().ok().filter(|&value| holds(value));
        number.ok_or_else(|| self.must_be(expected, "write such a number, with a decimal point"))
    }

    pub fn id(self) -> Checked<&'a str> {
        let is_id = self.text.starts_with(|first: char| !first.is_ascii_digit())
            && self.text.chars().all(|next| next.is_ascii_alphanumeric() || next == '_');
        let help = "use letters, digits and _, and begin with a letter";
        if is_id { Ok(self.text) } else { Err(self.must_be("a name", help)) }
    }

    /// The first is the default.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Checked<T> {
        let found = choices.iter().find(|(name, _)| self.is_blank() || *name == self.text);
        found.map(|(_, choice)| *choice).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            let message = format!("{} cannot be {}", quoted(self.heading), quoted(self.text));
            self.error(message, suggest(self.text, &names, "choices"))
        })
    }

    pub fn unknown(self, noun: &str, name: &str, known: &[&str]) -> Reported {
        self.error(format!("unknown {noun} {}", quoted(name)), suggest(name, known, &format!("{noun}s")))
    }

    pub fn repeated(self) -> Reported {
        self.error(format!("{} has two rows", quoted(self.text)), "remove one")
    }

    /// The parts between semicolons.
    pub fn parts(self) -> Vec<&'a str> {
        if self.is_blank() { Vec::new() } else { self.text.split(';').map(str::trim).collect() }
    }
}
