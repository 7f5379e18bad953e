//! Finds a table's separator and its header, from the shape of its first rows.

use std::collections::BTreeMap;

use super::rows::{Line, Rows, Separator};
use super::{Rivals, dates, numerals, units};

/// Equally good readings go to the earlier.
pub(super) const SEPARATORS: [Separator; 5] = [
    Separator::Mark(b'\t'),
    Separator::Mark(b';'),
    Separator::Mark(b','),
    Separator::Mark(b'|'),
    Separator::Spaces,
];
pub(super) const SAMPLE_ROWS: usize = 500;
/// A Campbell Scientific logger writes a row about itself, the names, the units, and how each value was formed.
const TOA5_HEAD_ROWS: usize = 4;

/// Whether a column of values may lack a heading.
#[derive(Clone, Copy, PartialEq)]
enum Blanks {
    Refused,
    Allowed,
}

pub(super) struct Layout {
    pub(super) separator: Separator,
    pub(super) header: Line,
    pub(super) headings: Vec<String>,
    /// Empty without a row of them.
    pub(super) units: Vec<String>,
    /// The header, or the last row of units and the like under it.
    pub(super) last_of_head: Line,
    /// Titles and notes above the header.
    pub(super) rows_skipped: usize,
}

struct Row {
    line: Line,
    cells: Vec<String>,
    is_value: Vec<bool>,
    is_comment: bool,
}

/// `None` for a file with no row. With `header`, only the separator is sought.
pub(super) fn find(
    text: &str,
    separator: Option<Separator>,
    header: Option<Line>,
    names: &Rivals,
) -> Option<Layout> {
    let candidates = separator.as_ref().map_or(&SEPARATORS[..], std::slice::from_ref);
    let readings = candidates.iter().rev().filter_map(|&separator| read(text, separator, header, names));
    readings.max_by_key(|(_, merit)| *merit).map(|(layout, _)| layout)
}

/// A reading is better if it finds a header, then if it finds more values, then more columns.
fn read(
    text: &str,
    separator: Separator,
    header: Option<Line>,
    names: &Rivals,
) -> Option<(Layout, (bool, usize, usize))> {
    let sample = sample(text, header.unwrap_or(Line(0)), separator);
    let mut by_width = BTreeMap::<usize, Vec<&Row>>::new();
    for row in sample.iter().filter(|row| !row.is_comment && row.is_value.contains(&true)) {
        by_width.entry(row.cells.len()).or_default().push(row);
    }
    let (width, body) = by_width.into_iter().max_by_key(|(_, rows)| rows.len()).unwrap_or_default();
    // A column with any value counts, since a measured one may be mostly gaps.
    let columns: Vec<usize> =
        (0..width).filter(|&column| body.iter().any(|row| row.is_value[column])).collect();
    let is_data = |row: &Row| {
        let filled =
            columns.iter().filter_map(|&column| Some((row.cells.get(column)?, row.is_value[column])));
        let (values, words) = filled.fold((0, 0), |(values, words), (cell, is_value)| {
            (values + usize::from(is_value), words + usize::from(!is_value && !numerals::is_gap(cell)))
        });
        !row.is_comment && values > words
    };
    let first_data = sample.iter().position(is_data).unwrap_or(0);
    let above = &sample[..if header.is_some() { 1 } else { first_data }.min(sample.len())];
    let headed = |position: usize, blanks| {
        Some((position, headings(text, &sample[position], separator, &body, blanks)?))
    };
    let last_of = |is_comment, blanks| {
        let positions = (0..above.len()).rev().filter(|&position| above[position].is_comment == is_comment);
        let mut candidates = positions.filter_map(|position| headed(position, blanks));
        // A row of data with a label and only gaps is the header only if nothing else is, since `Na` may be sodium.
        let names_values = |(_, cells): &(usize, Vec<String>)| {
            columns.iter().any(|&column| !numerals::is_gap(&cells[column]))
        };
        candidates.clone().find(names_values).or_else(|| candidates.next())
    };
    // A row of units passes for a header, and then the names are in the row before it.
    let before_units = |(position, cells): (usize, Vec<String>)| {
        let has_names = |cells: &[String]| cells.iter().any(|cell| names.spelt_like(cell).contains(cell));
        let earlier = position.checked_sub(1).filter(|&earlier| !sample[earlier].is_comment);
        let earlier = earlier
            .filter(|_| units::is_row_of_units(&cells))
            .and_then(|earlier| headed(earlier, Blanks::Refused));
        earlier.filter(|(_, own)| has_names(own) || !has_names(&cells)).unwrap_or((position, cells))
    };
    let is_toa5 = first_data == TOA5_HEAD_ROWS && sample[0].cells[0] == "TOA5" && header.is_none();
    let found = (is_toa5.then(|| headed(1, Blanks::Refused)).flatten())
        .or_else(|| last_of(false, Blanks::Refused).map(before_units))
        .or_else(|| last_of(true, Blanks::Refused))
        .or_else(|| last_of(false, Blanks::Allowed));

    let is_found = found.is_some();
    let first = sample.iter().position(|row| !row.is_comment || header.is_some()).unwrap_or(0);
    let (position, headings) = found.or_else(|| Some((first, sample.get(first)?.cells.clone())))?;
    let values = body.iter().map(|row| row.is_value.iter().filter(|&&is_value| is_value).count()).sum();
    let merit = (is_found, if is_found || headings.len() > 1 { values } else { 0 }, headings.len());
    let under = sample.get(position + 1..first_data).unwrap_or_default().iter();
    let under: Vec<&Row> =
        under.take_while(|row| !row.is_comment && (is_toa5 || units::is_row_of_units(&row.cells))).collect();
    let units =
        under.first().map(|row| row.cells.iter().take(headings.len()).cloned().collect()).unwrap_or_default();
    let header = sample[position].line;
    let last_of_head = under.last().map_or(header, |row| row.line);
    Some((Layout { separator, header, headings, units, last_of_head, rows_skipped: position }, merit))
}

fn sample(text: &str, from: Line, separator: Separator) -> Vec<Row> {
    let mut rows = Rows::new(text, from, separator);
    let next = || {
        let line = rows.advance()?;
        let is_value = rows
            .cells()
            .map(|cell| {
                numerals::could_be_number(cell)
                    || dates::could_be_date(cell)
                    || dates::elapsed_seconds(cell).is_some()
            })
            .collect();
        Some(Row {
            line,
            cells: rows.cells().map(str::to_owned).collect(),
            is_value,
            is_comment: rows.is_comment(),
        })
    };
    std::iter::from_fn(next).take(SAMPLE_ROWS).collect()
}

/// The names of `body`'s columns, if `row` could be their header.
fn headings(
    text: &str,
    row: &Row,
    separator: Separator,
    body: &[&Row],
    blanks: Blanks,
) -> Option<Vec<String>> {
    let width = body.first()?.cells.len();
    let mut cells = row.cells.clone();
    let mut written = text[row.line.0..].split(['\n', '\r']).next()?.trim();
    if row.is_comment {
        written = written.trim_start_matches(['#', ' ']);
        cells[0] = cells[0].trim_start_matches(['#', ' ']).to_owned();
        if separator == Separator::Spaces && cells[0].is_empty() {
            cells.remove(0);
        }
    }
    if separator == Separator::Spaces && cells.len() > width {
        // Aligned names that hold spaces stand further apart.
        cells =
            written.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).map(str::to_owned).collect();
    }
    if cells.len() + 1 == width {
        let is_trailing = body.iter().all(|row| row.cells[width - 1].is_empty());
        cells.insert(
            if is_trailing {
                width - 1
            } else {
                (has_row_names(text, separator, body)
                    || begins_past_first_column(text, row, separator, body[0]))
                .then_some(0)?
            },
            String::new(),
        );
    }
    while cells.len() > width && cells.last()?.is_empty() {
        cells.pop();
    }
    let is_named = |column: usize| {
        blanks == Blanks::Allowed || !cells[column].is_empty() || body.iter().all(|row| !row.is_value[column])
    };
    // A title fills only the first cell, and an index column leaves only that one blank.
    let is_full =
        cells.len() == width && (1..width).all(is_named) && cells.iter().any(|cell| !numerals::is_gap(cell));
    let hides_columns = width == 1 && written.contains([',', ';']);
    let is_title = width > 1
        && cells.iter().skip(1).all(String::is_empty)
        && body.iter().any(|row| row.is_value[1..].contains(&true));
    let has_number = cells.iter().any(|cell| numerals::could_be_number(cell));
    (is_full && !hides_columns && !is_title && !has_number).then_some(cells)
}

/// R and pandas may give their row names no heading. With commas only quotes tell that from a decimal comma.
fn has_row_names(text: &str, separator: Separator, body: &[&Row]) -> bool {
    let numbers: Option<Vec<u64>> = body.iter().map(|row| row.cells[0].parse().ok()).collect();
    let counts = numbers.is_some_and(|numbers| {
        numbers[0] <= 1 && (numbers[0]..).zip(&numbers).all(|(count, &number)| count == number)
    });
    body.iter().all(|row| text[row.line.0..].starts_with('"'))
        || (counts && separator != Separator::Mark(b','))
}

/// Whether aligned names in a comment leave the first column without one.
fn begins_past_first_column(text: &str, header: &Row, separator: Separator, data: &Row) -> bool {
    let indent = text[header.line.0..].bytes().take_while(|byte| matches!(byte, b'#' | b' ')).count();
    let margin = text[data.line.0..].bytes().take_while(|&byte| byte == b' ').count();
    separator == Separator::Spaces
        && header.is_comment
        && indent > 2
        && indent >= margin + data.cells[0].len()
}
