//! What it takes to choose and group a table's rows: cells as text, and numbers that need not all be numbers.

use sinodal_config::{Checked, Notes};
use unicode_normalization::UnicodeNormalization;

use super::rows::Rows;
use super::{Line, Sheet, dates, numerals};

impl<'a> Sheet<'a> {
    pub fn notes(&self) -> &'a Notes {
        self.notes
    }

    /// From here on, these rows are as if they were not there. They ascend.
    pub fn leave_out(&mut self, lines: Vec<Line>) {
        self.left_out = lines;
    }

    /// Counted from 1.
    pub fn line_number(&self, line: Line) -> usize {
        self.source.span(line.0..line.0).place().first_line
    }

    /// The cells of `column` on some ascending `lines`. A gap is empty.
    pub fn texts(&self, column: usize, lines: &[Line]) -> Vec<String> {
        self.on_lines(lines, |row| {
            as_seen(Some(row.cell(column)).filter(|cell| !self.is_gap(cell)).unwrap_or_default())
        })
    }

    /// As [`Self::texts`], where `none` and its like are words too.
    pub fn words(&self, column: usize, lines: &[Line]) -> Vec<String> {
        self.on_lines(lines, |row| row.cell(column).to_owned())
    }

    /// A column that holds only numbers and gaps, or `None`. It reports nothing.
    pub fn plain_numbers(&self, column: usize, lines: &[Line]) -> Option<Vec<f64>> {
        let (texts, decimal) = (self.texts(column, lines), self.decimal.get());
        texts
            .iter()
            .map(|cell| if cell.is_empty() { Some(f64::NAN) } else { self.number(cell, decimal) })
            .collect()
    }

    /// Every row's line, and the `wanted` columns, in which whatever is no number is a gap.
    /// `time` is a column that may hold dates, and the time of `start_date`.
    pub fn numbers_or_gaps(
        &self,
        wanted: &[usize],
        time: Option<(usize, f64)>,
    ) -> Checked<(Vec<Line>, Vec<Vec<f64>>)> {
        let decimal = self.decimal_mark(wanted)?;
        let time = time.filter(|&(column, _)| !self.holds_plain_numbers(column));
        let calendar = time.map(|(column, start)| self.calendar(column, start)).transpose()?.flatten();
        let (mut lines, mut columns) = (Vec::new(), vec![Vec::new(); self.headings.len()]);
        self.for_each_row(|line, row| {
            lines.push(line);
            for &column in wanted {
                let value = match calendar.filter(|_| time.is_some_and(|(dated, _)| dated == column)) {
                    Some(calendar) => self.time_of(row, calendar),
                    None => self.number(numerals::without_limit(row.cell(column)).0, decimal),
                };
                columns[column].push(value.unwrap_or(f64::NAN));
            }
        });
        Ok((lines, columns))
    }

    /// The sign of each cell against `text`. Only dates have an order, so without them that gives `None`.
    pub fn compare(
        &self,
        column: usize,
        text: &str,
        is_ordered: bool,
        lines: &[Line],
    ) -> Checked<Option<Vec<f64>>> {
        if let Some(date) = dates::parse(text)
            && let Some((style, _)) = self.style_of(column, false)?
        {
            let sign = |row: &Rows| {
                style.read(row.cell(column)).map_or(f64::NAN, |own| f64::from(own.cmp(&date) as i8))
            };
            return Ok(Some(self.on_lines(lines, sign)));
        }
        let text = as_seen(text);
        let differs = |row: &Rows| {
            f64::from(
                as_seen(row.cell(column)) != text && !(text.is_empty() && self.is_gap(row.cell(column))),
            )
        };
        Ok((!is_ordered).then(|| self.on_lines(lines, differs)))
    }

    fn on_lines<T>(&self, lines: &[Line], read: impl Fn(&Rows) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(lines.len());
        self.find_row(|line, row| {
            if *lines.get(values.len())? == line {
                values.push(read(row));
            }
            (values.len() == lines.len()).then_some(())
        });
        values
    }
}

/// One spelling for texts that look the same: a no-break space is a space, and an accent joins its letter.
fn as_seen(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    text.nfc().map(|letter| if letter.is_whitespace() { ' ' } else { letter }).collect()
}
