//! A table for people to read, apart from how it is typeset.

use sinodal_config::Units;

use crate::digits::Digits;
use crate::wording::{count, percent, printable, significant};

pub struct Table {
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<TableCell>>,
    /// Whether the page sets the first column as a heading over each run of rows that share it.
    pub is_grouped: bool,
    /// Where it is also saved, as Markdown and as LaTeX.
    pub files: Option<[&'static str; 2]>,
}

/// Only `Text` can hold a user's words.
#[derive(Clone)]
pub enum TableCell {
    Text(String),
    /// Digits, with a sign, an exponent or a percent sign. `None` where there is no value.
    Number(Option<String>),
    Interval([Option<String>; 2]),
    /// A value and its standard error.
    WithError([Option<String>; 2]),
}

impl Table {
    pub fn new(caption: &str, header: impl IntoIterator<Item = impl Into<String>>) -> Table {
        Table {
            caption: caption.to_owned(),
            header: header.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
            is_grouped: false,
            files: None,
        }
    }

    pub fn of_values<'a>(
        caption: &str,
        values: impl Iterator<Item = (&'a str, f64)>,
        units: &Units,
    ) -> Table {
        let rows = values
            .map(|(name, value)| vec![TableCell::Text(units.label(name)), TableCell::number(value, 6)])
            .collect();
        Table { rows, ..Table::new(caption, ["name", "value"]) }
    }

    /// Without the columns that have nothing in any row.
    pub fn trimmed(mut self) -> Table {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_empty()) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    pub(super) fn is_text(&self, column: usize) -> bool {
        self.rows.iter().any(|row| matches!(row[column], TableCell::Text(_)))
    }
}

impl TableCell {
    pub fn text(text: &str) -> TableCell {
        TableCell::Text(text.to_owned())
    }

    pub fn number(value: impl Into<Option<f64>>, digits: usize) -> TableCell {
        TableCell::Number(rounded(value.into(), digits))
    }

    pub fn count(value: u64) -> TableCell {
        TableCell::Number(Some(count(value)))
    }

    pub fn percent(share: impl Into<Option<f64>>) -> TableCell {
        TableCell::Number(share.into().map(percent))
    }

    pub fn interval(ends: [Option<f64>; 2], digits: usize) -> TableCell {
        TableCell::Interval(ends.map(|end| rounded(end, digits)))
    }

    pub fn rounded(value: impl Into<Option<f64>>, digits: Digits) -> TableCell {
        TableCell::Number(digits.write(value))
    }

    pub fn rounded_interval(ends: [impl Into<Option<f64>>; 2], digits: Digits) -> TableCell {
        TableCell::Interval(ends.map(|end| digits.write(end)))
    }

    fn is_empty(&self) -> bool {
        match self {
            TableCell::Text(text) => text.is_empty(),
            TableCell::Number(number) => number.is_none(),
            TableCell::Interval(ends) | TableCell::WithError(ends) => ends.iter().all(Option::is_none),
        }
    }

    pub fn in_plain_text(&self) -> String {
        self.typeset(printable, |digits| digits.unwrap_or("-").to_owned())
    }

    /// In a notation that is given by how it writes text and numbers.
    pub(super) fn typeset(&self, text: fn(&str) -> String, number: fn(Option<&str>) -> String) -> String {
        match self {
            TableCell::Text(words) => text(words),
            TableCell::Number(digits) => number(digits.as_deref()),
            TableCell::WithError([value, None]) => number(value.as_deref()),
            TableCell::WithError([value, error]) => {
                format!("{} {} {}", number(value.as_deref()), text("±"), number(error.as_deref()))
            }
            TableCell::Interval([None, None]) => number(None),
            TableCell::Interval([low, high]) => {
                format!("[{}, {}]", number(low.as_deref()), number(high.as_deref()))
            }
        }
    }
}

fn rounded(value: Option<f64>, digits: usize) -> Option<String> {
    value.filter(|value| value.is_finite()).map(|value| significant(value, digits))
}
