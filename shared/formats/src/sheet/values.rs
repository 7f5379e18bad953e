//! The cells of a table as numbers, and its dates as times.

use sinodal_config::wording::{counted, number, quoted};
use sinodal_config::{Checked, Repeated, Reported};
use std::collections::BTreeMap;

use super::numerals::{self, Evidence, Limit};
use super::rows::{self, Rows, Separator};
use super::suspicions::is_summary_label;
use super::{Line, Sheet};

pub struct Numbers {
    pub lines: Vec<Line>,
    /// For each heading, a value for each line: finite, or NaN for a gap. Empty if not asked for.
    pub columns: Vec<Vec<f64>>,
    /// The censored cells, by column and row. Their values are their limits.
    pub limits: BTreeMap<(usize, usize), Limit>,
    /// Fails where some rows were reported and left out.
    pub complete: Checked<()>,
}

impl Sheet<'_> {
    /// Reads the `wanted` columns of every row. Other columns may hold anything.
    pub fn numbers(&self, wanted: &[usize]) -> Numbers {
        self.numbers_with_time(wanted, None, None, &[])
    }

    /// `time` is a column that may hold dates, and the time of its first. `names` is a column of outputs' names.
    /// Only the `censorable` columns may hold a cell such as `<0.5`.
    pub fn numbers_with_time(
        &self,
        wanted: &[usize],
        time: Option<(usize, f64)>,
        names: Option<usize>,
        censorable: &[usize],
    ) -> Numbers {
        let width = self.headings.len();
        let mut wanted = wanted.to_vec();
        wanted.sort_unstable();
        wanted.dedup();
        let (mut lines, mut columns, mut limits) = (Vec::new(), vec![Vec::new(); width], BTreeMap::new());
        let calendar = time.map_or(Ok(None), |(column, start)| {
            Ok(self.calendar(column, start)?.map(|calendar| (column, calendar)))
        });
        let (decimal, calendar) = match (self.decimal_mark(&wanted), calendar) {
            (Ok(decimal), Ok(calendar)) => (decimal, calendar),
            (Err(reported), _) | (_, Err(reported)) => {
                return Numbers { lines, columns, limits, complete: Err(reported) };
            }
        };
        self.decimal.set(decimal);
        let mut censored = Vec::new();
        let (mut bad_rows, mut bad_cells) = (Repeated::new(self.notes), Repeated::new(self.notes));
        let has_quotes = self.text.contains('"');
        let (mut values, named_width) = (Vec::new(), self.named_width());
        // A row's label comes first, or after an index.
        let mut labels = Vec::from_iter((0..width.min(2)).filter(|column| Some(*column) != names));
        self.for_each_row(|line, row| {
            if let Some(column) =
                has_quotes.then(|| rows::unclosed_quote(&self.text, line, self.separator)).flatten()
            {
                return bad_rows.add(|| self.quote_error(line, column));
            }
            if row.width() < named_width || row.cells().skip(width).any(|cell| !cell.is_empty()) {
                return bad_rows.add(|| self.width_error(line, row.width()));
            }
            values.clear();
            censored.clear();
            for &column in &wanted {
                let cell = row.cell(column);
                let calendar = calendar.filter(|(dated, _)| *dated == column).map(|(_, calendar)| calendar);
                let value = calendar
                    .map_or_else(|| self.number(cell, decimal), |calendar| self.time_of(row, calendar));
                let limit = || {
                    let (digits, limit) = numerals::without_limit(cell);
                    let value = numerals::parse(digits, decimal).filter(|_| censorable.contains(&column))?;
                    censored.push((column, limit?));
                    Some(value)
                };
                match value.or_else(|| self.is_gap(cell).then_some(f64::NAN)).or_else(limit) {
                    Some(value) => values.push(value),
                    None => bad_cells.add(|| self.cell_error(line, column, cell, calendar.is_some())),
                }
            }
            if values.len() == wanted.len() {
                if let Some(label) =
                    labels.iter().map(|&column| row.cell(column)).find(|cell| is_summary_label(cell))
                {
                    self.warn_of_summary(line, label);
                    labels.clear();
                }
                limits.extend(censored.iter().map(|&(column, limit)| ((column, lines.len()), limit)));
                lines.push(line);
                wanted.iter().zip(&values).for_each(|(&column, &value)| columns[column].push(value));
            }
        });
        if let (Some((column, start)), None) = (time, calendar) {
            self.warn_of_numbered_dates(column, &columns[column], start);
        }
        // Only the caller knows which measurements count.
        for &column in wanted
            .iter()
            .filter(|&&column| time.is_none_or(|(dated, _)| dated != column) && !censorable.contains(&column))
        {
            self.warn_of_gap_codes(column, &columns[column]);
        }
        self.describe_rows_like_comments();
        Numbers { lines, columns, limits, complete: bad_rows.finish().and(bad_cells.finish()) }
    }

    /// Visits each row that has no gap under `values`: its number in a complete [`Numbers`], its line, and its
    /// cell under `names`.
    pub fn for_each_name(&self, names: usize, values: usize, mut visit: impl FnMut(usize, Line, &str)) {
        let mut count = 0;
        self.for_each_row(|line, row| {
            if !self.is_gap(row.cell(values)) {
                visit(count, line, row.cell(names));
            }
            count += 1;
        });
    }

    /// Judged by the first row with any number.
    pub fn last_heading_over_numbers(&self) -> Option<&str> {
        let width = self.headings.len();
        let column = self.find_row(|_, row| {
            (0..width.min(row.width())).rfind(|&column| numerals::could_be_number(row.cell(column)))
        })?;
        Some(&self.headings[column])
    }

    /// NaN for a number that stands for a gap.
    pub(super) fn number(&self, cell: &str, decimal: char) -> Option<f64> {
        let value = numerals::parse(cell, decimal)?;
        Some(if self.missing.1.contains(&value) || self.missing.0.contains(&cell) { f64::NAN } else { value })
    }

    pub(super) fn is_gap(&self, cell: &str) -> bool {
        let (texts, numbers) = &self.missing;
        let value = || {
            numerals::parse(cell, self.format.decimal.unwrap_or('.')).or_else(|| numerals::parse(cell, ','))
        };
        numerals::is_gap(cell)
            || texts.contains(&cell)
            || (!numbers.is_empty() && value().is_some_and(|value| numbers.contains(&value)))
    }

    pub(super) fn for_each_row(&self, mut visit: impl FnMut(Line, &Rows)) {
        self.find_row(|line, row| {
            visit(line, row);
            None::<()>
        });
    }

    pub(super) fn find_row<T>(&self, mut find: impl FnMut(Line, &Rows) -> Option<T>) -> Option<T> {
        let mut rows = Rows::new(&self.text, self.last_of_head, self.separator);
        rows.advance();
        loop {
            let line = rows.advance()?;
            if !rows.is_comment()
                && self.left_out.binary_search(&line).is_err()
                && let Some(found) = find(line, &rows)
            {
                return Some(found);
            }
        }
    }

    fn named_width(&self) -> usize {
        self.headings.iter().rposition(|heading| !heading.is_empty()).map_or(0, |last| last + 1)
    }

    /// The mark that most cells can only have. Where none tells, `1,234` is refused, and so is `1.234` among semicolons.
    pub(super) fn decimal_mark(&self, wanted: &[usize]) -> Checked<char> {
        let can_hold_commas = self.separator != Separator::Mark(b',') || self.text.contains('"');
        if let Some(mark) = self.format.decimal.or((!can_hold_commas).then_some('.')) {
            return Ok(mark);
        }
        let (mut points, mut commas, mut doubt) = (0, 0, None);
        self.for_each_row(|line, row| {
            for &column in wanted.iter().filter(|&&column| !self.missing.0.contains(&row.cell(column))) {
                match numerals::evidence(row.cell(column)) {
                    Evidence::Mark('.') => points += 1,
                    Evidence::Mark(_) => commas += 1,
                    Evidence::Either(mark)
                        if doubt.is_none() && (mark == ',' || self.separator == Separator::Mark(b';')) =>
                    {
                        doubt = Some((line, column, row.cell(column).to_owned()));
                    }
                    _ => {}
                }
            }
        });
        if let (Some((line, column, cell)), 0) = (doubt, points + commas) {
            let [with_point, with_comma] =
                ['.', ','].map(|mark| number(numerals::parse(&cell, mark).unwrap_or(f64::NAN)));
            let message = format!(
                "{} is {with_point} if decimals follow a point, and {with_comma} if they follow a comma",
                quoted(&cell)
            );
            let help = self.format.advice(
                "decimal = \".\" or decimal = \",\"",
                "save the file with decimal points, and no thousands separator",
            );
            return Err(self.error(line, column, message, &help));
        }
        if commas > points {
            self.notes.describe("numbers", format!("{} has decimal commas", self.name()));
        }
        Ok(if commas > points { ',' } else { '.' })
    }

    fn width_error(&self, line: Line, found: usize) -> Reported {
        let width = self.headings.len();
        let message = format!("this row has {}, but the header has {width}", counted(found, "cell"));
        let help = match self.separator {
            _ if found == 1 => "give each column a cell, or begin a note with #",
            Separator::Spaces => "give each column a cell, NA for a gap, and quote a cell that holds a space",
            _ => "give each column a cell, blank for a gap, and quote a cell that holds the separator",
        };
        self.error(line, width.min(found - 1), message, help)
    }

    fn cell_error(&self, line: Line, column: usize, cell: &str, is_dated: bool) -> Reported {
        let (expected, help) = match is_dated {
            true => (
                "a date or time like the others",
                "write them all in one form, such as 2020-04-03 or 14:30:00",
            ),
            false if cell == "." => {
                ("a finite number", "if it stands for a gap, write missing = \".\" under [data]")
            }
            false if numerals::without_limit(cell).1.is_some() && numerals::could_be_number(cell) => (
                "a plain number",
                "only a measurement of an output can be censored, with the file's decimal mark",
            ),
            false if numerals::could_be_number(cell) => {
                ("written with the file's decimal mark", "use one decimal mark throughout")
            }
            false => (
                "a finite number",
                "write a number; for a gap, leave the cell blank, write NA or list it as `missing`; begin a row of notes with #",
            ),
        };
        self.error(
            line,
            column,
            format!("{} in column {} is not {expected}", quoted(cell), quoted(&self.headings[column])),
            help,
        )
    }
}
