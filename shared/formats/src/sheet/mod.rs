//! The one place that reads a table of numbers from a file, however it was saved.

mod dates;
mod format;
mod layout;
mod numerals;
mod rows;
mod selection;
mod suspicions;
mod values;
mod workbook;

use chrono::NaiveDateTime;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_config::wording::{counted, listed, quoted, suggest};
use sinodal_config::{Checked, Field, Files, Notes, Reported, Source, decode, in_utf8};
use unicode_normalization::UnicodeNormalization;

use rows::Separator;

pub use format::{FORMAT_KEYS, Format};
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
    header: Line,
    /// Ascending.
    left_out: Vec<Line>,
    /// Further spellings of a gap, as text and as numbers.
    missing: (Vec<&'a str>, Vec<f64>),
    /// What the last reading of numbers found: the decimal mark, and the date that times count from.
    decimal: Cell<char>,
    origin: Cell<Option<NaiveDateTime>>,
}

impl<'a> Sheet<'a> {
    /// Opens the file that `field` names, and reads its header.
    pub fn open(field: Field<'a>, files: &mut Files) -> Checked<Sheet<'a>> {
        Sheet::open_as(field, Format::default(), files)
    }

    pub fn open_as(field: Field<'a>, format: Format<'a>, files: &mut Files) -> Checked<Sheet<'a>> {
        let notes = field.notes;
        let mut source = files.open_named(field)?;
        let mut separator = format.separator;
        if source.content.starts_with(b"PK\x03\x04") {
            let advice = format.advice("sheet = \"NAME\"", "save the one sheet by itself");
            let (sheet, text) = workbook::read(&source.content, field, format.sheet, &advice)?;
            source = source.with_content(format!("{}, sheet {sheet}", source.name), text.into());
            separator = Some(Separator::Mark(b','));
        } else if let Some(sheet) = format.sheet {
            sheet.set_aside(Some(field), "to a file that is not an xlsx workbook");
        }
        let source = in_utf8(source, notes);
        // Some DOS programs end a file with Ctrl-Z.
        let text = decode(&source, notes)?.trim_end_matches('\u{1A}').to_owned();
        let header = format.header_line.map(|(number, field)| {
            rows::line_at(&text, number).ok_or_else(|| {
                field.error(format!("`{}` has no such line", source.name), "count lines from 1")
            })
        });
        let Some(layout) = layout::find(&text, separator, header.transpose()?) else {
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
        let mut alike = BTreeMap::<String, Vec<usize>>::new();
        layout
            .headings
            .iter()
            .enumerate()
            .for_each(|(column, heading)| alike.entry(folded(heading)).or_default().push(column));
        let layout::Layout { separator, header, headings, .. } = layout;
        let (left_out, missing, decimal, origin) =
            (Vec::new(), format.missing()?, Cell::new('.'), Cell::new(None));
        let sheet = Sheet {
            source,
            text,
            notes,
            format,
            separator,
            headings,
            alike,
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

    /// The column with this heading. Fails if there are two.
    pub fn find(&self, heading: &str) -> Checked<Option<usize>> {
        self.only_one(heading, |own| own == heading)
    }

    /// As [`Self::find`], or else the column whose heading differs only in case, accents, spacing or a unit in
    /// brackets. Where one of `rivals` could mean it too, only the exact heading will do.
    pub fn find_like(&self, name: &str, rivals: &Rivals) -> Checked<Option<usize>> {
        match self.find(name)? {
            None if !rivals.contest(name) => self.only_one(name, |_| true),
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
        self.find_like(heading, rivals)?.ok_or_else(|| {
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

    pub fn describe_unused(&self, used: &[usize]) {
        let unused = listed(self.other_headings(used).into_iter().map(quoted));
        if !unused.is_empty() {
            self.notes.describe("unused columns", format!("{unused} of {}", self.name()));
        }
    }

    /// An error that points at one cell.
    pub fn error(&self, line: Line, column: usize, message: String, help: &str) -> Reported {
        let cell = rows::places(&self.text, line, self.separator).nth(column).unwrap_or(line.0..line.0);
        let first_line = self.text[cell.clone()].split(['\n', '\r']).next().unwrap_or_default();
        let start = cell.start + first_line.len() - first_line.trim_start().len();
        self.notes.error(Some(&self.source.span(start..start + first_line.trim().len())), message, help)
    }

    pub fn heading_error(&self, column: usize, message: String, help: &str) -> Reported {
        self.error(self.header, column, message, help)
    }

    fn quote_error(&self, line: Line, column: usize) -> Reported {
        let message = "this cell opens a quote that does not close at its end".to_owned();
        self.error(line, column, message, "close the quote, and write a quote inside a cell as \"\"")
    }
}

/// The names of a study that a heading might stand for, by their [`folded`] form.
#[derive(Default)]
pub struct Rivals(BTreeMap<String, Vec<String>>);

impl Rivals {
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Rivals {
        let mut rivals = Rivals::default();
        names.into_iter().for_each(|name| rivals.0.entry(folded(name)).or_default().push(name.to_owned()));
        rivals
    }

    fn contest(&self, name: &str) -> bool {
        self.0.get(&folded(name)).is_some_and(|names| names.iter().any(|rival| rival != name))
    }

    /// The one name that `text` is, or is like.
    pub fn meant_by(&self, text: &str) -> Option<&str> {
        match &self.0.get(&folded(text))?[..] {
            [only] => Some(only),
            several => several.iter().map(String::as_str).find(|name| *name == text),
        }
    }
}

/// `Año (UTC)` as `ano`. Signs stay, since `CD4+` is not `CD4-`.
fn folded(name: &str) -> String {
    let unit = name.ends_with([')', ']']).then(|| name.rfind(" (").or(name.rfind('['))).flatten();
    let letters = name[..unit.filter(|&at| at > 0).unwrap_or(name.len())].nfkd().flat_map(char::to_lowercase);
    let is_kept =
        |letter: &char| !(letter.is_whitespace() || matches!(letter, '_' | '.' | '\u{300}'..='\u{36F}'));
    letters.filter(is_kept).collect()
}
