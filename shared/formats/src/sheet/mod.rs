//! The one place that reads a table of numbers from a file, however it was saved.

mod across;
mod calendar;
mod columnar;
mod damage;
mod dates;
mod format;
mod layout;
mod names;
mod numerals;
mod rows;
mod selection;
mod suspicions;
mod units;
mod unpacking;
mod values;
mod workbook;

use chrono::NaiveDateTime;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_config::wording::{counted, listed, quoted, suggest};
use sinodal_config::{Checked, Field, Files, Notes, Reported, Source, Span, decode, in_utf8};

use names::{folded, have_same_numbers};
use rows::Separator;

pub use format::{FORMAT_KEYS, Format};
pub use names::Rivals;
pub use numerals::Limit;
pub use rows::Line;
pub use values::Numbers;

pub struct Sheet<'a> {
    source: Arc<Source>,
    text: String,
    notes: &'a Notes,
    format: Format<'a>,
    separator: Separator,
    pub headings: Vec<String>,
    /// The columns by their [`folded`] headings.
    alike: BTreeMap<String, Vec<usize>>,
    /// For each column, if a row under the header gives them.
    units: Vec<String>,
    header: Line,
    /// The header, or the last row of units and the like under it.
    last_of_head: Line,
    /// Ascending.
    left_out: Vec<Line>,
    /// Further spellings of a gap, as text and as numbers.
    missing: (Vec<&'a str>, Vec<f64>),
    /// What the last reading of numbers found: the decimal mark, and the date that times count from.
    decimal: Cell<char>,
    origin: Cell<Option<NaiveDateTime>>,
    /// The column of dates, or of times of day, that completed the column of times.
    joined: Cell<Option<usize>>,
    /// The column whose dates or clock times were turned into the format's unit of time.
    converted: Cell<Option<usize>>,
}

impl<'a> Sheet<'a> {
    /// Opens the file that `field` names, and reads its header.
    pub fn open(field: Field<'a>, files: &mut Files) -> Checked<Sheet<'a>> {
        Sheet::open_as(field, Format::default(), files)
    }

    pub fn open_as(field: Field<'a>, format: Format<'a>, files: &mut Files) -> Checked<Sheet<'a>> {
        Sheet::open_for(field, format, &Rivals::default(), files)
    }

    /// `names` are those of the study, which tell a header where a row of units could be one.
    pub fn open_for(
        field: Field<'a>,
        mut format: Format<'a>,
        names: &Rivals,
        files: &mut Files,
    ) -> Checked<Sheet<'a>> {
        let notes = field.notes;
        let (source, mut separator) = unpacking::open(field, &format, files)?;
        let mut source = in_utf8(source, notes);
        // Some DOS programs end a file with Ctrl-Z.
        let mut text = decode(&source, notes)?.trim_end_matches('\u{1A}').to_owned();
        if let Some((turned, mark)) = across::turn(&source, &text, separator, &format, names, field)? {
            (text, separator) = (decode(&turned, notes)?.to_string(), Some(mark));
            (source, format.header_line) = (turned, None);
        }
        let header = format.header_line.map(|(number, field)| {
            rows::line_at(&text, number).ok_or_else(|| {
                field.error(format!("`{}` has no such line", source.name), "count lines from 1")
            })
        });
        let Some(layout) = layout::find(&text, separator, header.transpose()?, names) else {
            let help = "write a line of column names, then a line for each row";
            return Err(field.error(format!("`{}` is empty", source.name), help));
        };
        if layout.rows_skipped > 0 {
            notes.describe(
                "layout",
                format!(
                    "{} above the header of {} passed over",
                    counted(layout.rows_skipped, "line"),
                    source.name
                ),
            );
        }
        if layout.separator != Separator::Mark(b',') && layout.headings.len() > 1 {
            notes.describe(
                "layout",
                format!("{} has {} between its columns", source.name, layout.separator.name()),
            );
        }
        let units = layout.headings.iter().zip(&layout.units);
        let units = units.filter(|(_, unit)| !unit.is_empty() && !units::is_column_format(unit));
        let units = listed(units.map(|(heading, unit)| format!("{} in {}", quoted(heading), quoted(unit))));
        if layout.last_of_head != layout.header {
            let said = if units.is_empty() { "column formats" } else { &units };
            notes.describe("units", format!("under the header of {}: {said}", source.name));
        }
        let mut alike = BTreeMap::<String, Vec<usize>>::new();
        layout
            .headings
            .iter()
            .enumerate()
            .for_each(|(column, heading)| alike.entry(folded(heading)).or_default().push(column));
        let layout::Layout { separator, header, last_of_head, headings, units, .. } = layout;
        let (left_out, mut missing, decimal, origin) =
            (Vec::new(), format.missing()?, Cell::new('.'), Cell::new(None));
        // NONMEM calls its measurements so, and writes a gap so.
        if headings.iter().any(|heading| heading == "DV") {
            missing.0.push(".");
        }
        let sheet = Sheet {
            source,
            text,
            notes,
            format,
            separator,
            headings,
            alike,
            units,
            last_of_head,
            joined: Cell::new(None),
            converted: Cell::new(None),
            header,
            left_out,
            missing,
            decimal,
            origin,
        };
        sheet.check_header()?;
        Ok(sheet)
    }

    fn check_header(&self) -> Checked<()> {
        if let Some(column) = rows::unclosed_quote(&self.text, self.header, self.separator) {
            return Err(self.quote_error(self.header, column));
        }
        if self.format.header_line.is_none()
            && self.headings.iter().all(|heading| numerals::could_be_number(heading))
        {
            let message = "the first line holds numbers, not column names".to_owned();
            return Err(self.heading_error(0, message, "add a header line, such as t,y"));
        }
        Ok(())
    }

    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// As its heading or a row of units gives it.
    pub fn unit(&self, column: usize) -> Option<&str> {
        if self.converted.get() == Some(column) {
            return Some(self.format.time_unit().0);
        }
        let in_row = self.units.get(column).filter(|unit| !units::is_column_format(unit));
        let in_row = in_row.map(|unit| {
            unit.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']'])).unwrap_or(unit)
        });
        in_row
            .into_iter()
            .chain([names::unit_in(&self.headings[column])])
            .find(|unit| !["", "-", "1"].contains(unit))
    }

    /// The column with this heading. Fails if there are two.
    pub fn find(&self, heading: &str) -> Checked<Option<usize>> {
        self.only_one(heading, |own| own == heading)
    }

    /// As [`Self::find`], or else the column whose heading differs only in case, accents, spacing or a unit in
    /// brackets. Where one of `rivals` could mean it too, only the exact heading will do.
    pub fn find_like(&self, name: &str, rivals: &Rivals) -> Checked<Option<usize>> {
        match self.find(name)? {
            None if !rivals.contest(name) => {
                let found = self.only_one(name, |own| have_same_numbers(own, name))?;
                // The first release matched such names with no regard to their numbers.
                let is_other = |rival: &str| !have_same_numbers(rival, name);
                let columns = self.alike.get(&folded(name)).into_iter().flatten();
                if columns
                    .map(|&column| &self.headings[column])
                    .chain(rivals.spelt_like(name))
                    .any(|other| is_other(other))
                {
                    self.notes.is_read_anew.set(true);
                }
                Ok(found)
            }
            found => Ok(found),
        }
    }

    /// The column of times, by its usual headings. `T` may be a temperature, so it is the last resort.
    pub fn find_time(&self, rivals: &Rivals) -> Checked<Option<usize>> {
        let mut found = self.find("t")?;
        for name in ["time", "date", "t"] {
            found = if found.is_some() { found } else { self.find_like(name, rivals)? };
        }
        Ok(found)
    }

    /// Its format, with the date that its times turned out to count from.
    pub fn settled_format(&self) -> Format<'a> {
        Format { start_date: self.origin.get().or(self.format.start_date), ..self.format }
    }

    fn only_one(&self, name: &str, is_wanted: impl Fn(&str) -> bool) -> Checked<Option<usize>> {
        let mut found = self
            .alike
            .get(&folded(name))
            .into_iter()
            .flatten()
            .copied()
            .filter(|&column| is_wanted(&self.headings[column]));
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(self.heading_error(
                second,
                format!("two columns are named {}", quoted(name)),
                "rename one",
            )),
            (first, None) => Ok(first),
        }
    }

    /// The column with this heading or one like it, which `field` asks for.
    pub fn require(&self, heading: &str, rivals: &Rivals, field: Field) -> Checked<usize> {
        // A study may name a column by its unit, which the first release took for its heading.
        let by_unit =
            || self.units.iter().position(|unit| !unit.is_empty() && folded(unit) == folded(heading));
        self.find_like(heading, rivals)?.or_else(by_unit).ok_or_else(|| {
            field.error(format!("`{}` has no column {}", self.name(), quoted(heading)), self.suggest(heading))
        })
    }

    pub fn suggest(&self, heading: &str) -> String {
        suggest(heading, &self.other_headings(&[]), "columns") + &self.doubt_of_header()
    }

    /// For the help of an error about a missing column.
    pub fn doubt_of_header(&self) -> String {
        let is_guess = self.header != Line(0)
            && self.format.section == Some(format::DATA_SECTION)
            && self.format.header_line.is_none();
        if is_guess {
            "; if their names are on another line, set `header_line` under [data]".into()
        } else {
            String::new()
        }
    }

    /// The named headings that are not among `used`.
    pub fn other_headings(&self, used: &[usize]) -> Vec<&str> {
        let mut is_used = vec![false; self.headings.len()];
        used.iter().for_each(|&column| is_used[column] = true);
        let others =
            self.headings.iter().zip(is_used).filter(|(heading, is_used)| !is_used && !heading.is_empty());
        others.map(|(heading, _)| heading.as_str()).collect()
    }

    /// `column`, and the columns of numbers without a heading that follow it. Prism and merged cells give replicates so.
    pub fn with_replicates(&self, column: usize) -> Vec<usize> {
        let is_named = !self.headings[column].is_empty();
        let more = (column + 1..self.headings.len())
            .take_while(|&other| is_named && matches!(self.unnamed_cells(other), (1.., 0)));
        let columns: Vec<usize> = [column].into_iter().chain(more).collect();
        if columns.len() > 1 {
            self.notes.is_read_anew.set(true);
        }
        columns
    }

    /// How many numbers and how many words a column has, if it has no heading.
    fn unnamed_cells(&self, column: usize) -> (usize, usize) {
        if !self.headings[column].is_empty() {
            return (0, 0);
        }
        let (mut numbers, mut words) = (0, 0);
        self.for_each_row(|_, row| match row.cell(column) {
            cell if self.is_gap(cell) => {}
            cell if numerals::could_be_number(cell) => numbers += 1,
            _ => words += 1,
        });
        (numbers, words)
    }

    pub fn describe_unused(&self, used: &[usize]) {
        let used: Vec<usize> = used.iter().copied().chain(self.joined.get()).collect();
        // The first may be an index.
        let unnamed = (1..self.headings.len())
            .filter(|column| !used.contains(column) && self.unnamed_cells(*column).0 > 0);
        let unnamed = unnamed.map(|column| format!("column {}", column + 1));
        let unused = listed(self.other_headings(&used).into_iter().map(quoted).chain(unnamed));
        if !unused.is_empty() {
            self.notes.describe("unused columns", format!("{unused} of {}", self.name()));
        }
    }

    /// An error that points at one cell.
    pub fn error(&self, line: Line, column: usize, message: String, help: &str) -> Reported {
        self.notes.error(Some(&self.span(line, column)), message, help)
    }

    pub fn span(&self, line: Line, column: usize) -> Span {
        let cell = rows::places(&self.text, line, self.separator).nth(column).unwrap_or(line.0..line.0);
        let first_line = self.text[cell.clone()].split(['\n', '\r']).next().unwrap_or_default();
        let start = cell.start + first_line.len() - first_line.trim_start().len();
        self.source.span(start..start + first_line.trim().len())
    }

    pub fn heading_error(&self, column: usize, message: String, help: &str) -> Reported {
        self.error(self.header, column, message, help)
    }

    fn quote_error(&self, line: Line, column: usize) -> Reported {
        let message = "this cell opens a quote that does not close at its end".to_owned();
        self.error(line, column, message, "close the quote, and write a quote inside a cell as \"\"")
    }
}
