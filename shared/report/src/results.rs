//! The table of results, a row at a time.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use sinodal_order::CollectTree;

use crate::files::{ReportError, write_whole};
use crate::format::Format;
use crate::{columnar, tables};

/// A response that has no value is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub index: u64,
    /// The experiment's own entries, before the parameters and after the responses.
    pub before: &'a [Entry<'a>],
    pub parameters: &'a [f64],
    pub responses: &'a [f64],
    pub after: &'a [Entry<'a>],
    pub status: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub enum Entry<'a> {
    Count(u64),
    Number(f64),
    Text(&'a str),
    Flag(bool),
    /// Of a parameter, which may have no value in a row.
    Whole(Option<i64>),
    Switch(Option<bool>),
}

pub struct Column<'a> {
    pub name: &'a str,
    pub kind: ColumnKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnKind {
    Count,
    Number,
    Text,
    Flag,
    Whole,
    Switch,
}

impl<'a> Row<'a> {
    pub fn plain(index: u64, parameters: &'a [f64], responses: &'a [f64], status: &'a str) -> Row<'a> {
        Row { index, before: &[], parameters, responses, after: &[], status }
    }

    /// One for each column.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        let numbers = self.parameters.iter().chain(self.responses).map(|&value| Entry::Number(value));
        let middle = self.before.iter().copied().chain(numbers).chain(self.after.iter().copied());
        [Entry::Count(self.index)].into_iter().chain(middle).chain([Entry::Text(self.status)])
    }
}

/// The headings of the parameters in a table that also has the `others`. One that would repeat says what it is.
pub fn parameter_headings<'a>(
    parameters: &[String],
    others: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let others: BTreeSet<&str> = others.into_iter().collect_tree();
    let heading = |name: &String| {
        if others.contains(name.as_str()) { format!("{name} (parameter)") } else { name.clone() }
    };
    parameters.iter().map(heading).collect()
}

/// Shows each row in turn to the function that it is given.
pub type Rows<'a> = &'a mut dyn FnMut(&mut dyn FnMut(Row) -> io::Result<()>) -> io::Result<()>;

/// A further table like that of the results.
pub fn write_csv(path: &Path, columns: &[Column], rows: Rows) -> Result<(), ReportError> {
    write_whole(path, |out| tables::write_results(out, columns, rows))
}

/// Writes the table in `format`, in place of any in another.
pub fn write_results(
    folder: &Path,
    format: Format,
    columns: &[Column],
    rows: Rows,
) -> Result<(), ReportError> {
    let replaced = Format::found_in(folder).filter(|&found| found != format);
    write_whole(&folder.join(format.file()), |out| match format {
        Format::Csv => tables::write_results(out, columns, rows),
        Format::Parquet => columnar::write_results(out, columns, rows),
    })?;
    if let Some(format) = replaced {
        // If it stays, it still holds the same rows.
        let _ = std::fs::remove_file(folder.join(format.file()));
    }
    Ok(())
}
