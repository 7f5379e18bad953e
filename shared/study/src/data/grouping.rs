//! `by`: which condition each row of the data belongs to.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use sinodal_config::wording::{number, quoted};
use sinodal_config::{Checked, Repeated, Reported, check_all};
use sinodal_formats::sheet::{Line, Rivals, Sheet};
use sinodal_order::{CollectTree, Order, natural};

pub(crate) struct Grouping {
    /// Those of `by`.
    pub(crate) headings: Vec<String>,
    /// The conditions' names, in natural order.
    pub(crate) labels: Vec<String>,
    /// `None` for a row of a condition that has no measurement.
    pub(crate) of_row: Vec<Option<usize>>,
}

/// The values of some columns, each combination once.
pub(crate) struct Levels {
    /// In natural order, so that the order of a file's lines changes nothing.
    pub(crate) labels: Vec<String>,
    /// `None` for a row with a gap, or with a value that no measured row has.
    pub(crate) of_row: Vec<Option<usize>>,
}

impl Levels {
    pub(crate) fn read(sheet: &Sheet, columns: &[usize], lines: &[Line], is_measured: &[bool]) -> Levels {
        let rows = labels_of(sheet, columns, lines);
        let mut known: BTreeMap<&[String], usize> = BTreeMap::new();
        known.extend(
            rows.iter()
                .zip(is_measured)
                .filter(|(_, is_measured)| **is_measured)
                .filter_map(|(row, _)| Some((row.as_deref()?, 0))),
        );
        let mut levels: Vec<&[String]> = known.keys().copied().collect();
        levels.order_by(|a, b| {
            a.iter().zip(*b).fold(Ordering::Equal, |order, (a, b)| order.then_with(|| natural(a, b)))
        });
        known.extend(levels.iter().copied().zip(0..));
        Levels {
            labels: levels.iter().map(|parts| joined(parts)).collect(),
            of_row: rows.iter().map(|row| known.get(row.as_deref()?).copied()).collect(),
        }
    }
}

impl Grouping {
    /// A row that `is_used` must say whose it is.
    pub(crate) fn read(
        sheet: &Sheet,
        columns: &[usize],
        lines: &[Line],
        is_measured: &[bool],
        is_used: impl Fn(usize) -> bool,
    ) -> Checked<Grouping> {
        let mut gaps = Repeated::new(sheet.notes());
        for &column in columns {
            for (row, _) in sheet
                .texts(column, lines)
                .iter()
                .enumerate()
                .filter(|(row, text)| text.is_empty() && is_used(*row))
            {
                let message = format!(
                    "this row has no {}, so it belongs to no condition",
                    quoted(&sheet.headings[column])
                );
                gaps.add(|| {
                    sheet.error(
                        lines[row],
                        column,
                        message,
                        "fill it in on every row, or leave the row out with `where`",
                    )
                });
            }
        }
        gaps.finish()?;
        let Levels { labels, of_row } = Levels::read(sheet, columns, lines, is_measured);
        Ok(Grouping {
            headings: columns.iter().map(|&column| sheet.headings[column].clone()).collect(),
            labels,
            of_row,
        })
    }

    /// The condition of each row of another table. `None` if that lacks a column of `by`.
    pub(crate) fn conditions_in(&self, sheet: &Sheet, lines: &[Line]) -> Checked<Option<Vec<Option<usize>>>> {
        let columns =
            check_all(self.headings.iter().map(|heading| sheet.find_like(heading, &Rivals::default())))?;
        let Some(columns) = columns.into_iter().collect::<Option<Vec<usize>>>() else { return Ok(None) };
        let known: BTreeMap<&str, usize> = self.labels.iter().map(String::as_str).zip(0..).collect_tree();
        let condition = |parts: Option<Vec<String>>| known.get(joined(&parts?).as_str()).copied();
        Ok(Some(labels_of(sheet, &columns, lines).into_iter().map(condition).collect()))
    }
}

/// For a column that the model needs, and that is empty in a whole condition.
pub(crate) fn report_no_value(sheet: &Sheet, column: usize, condition: Option<&String>) -> Reported {
    let whose = condition.map_or(String::new(), |label| format!(" in the condition {}", quoted(label)));
    let message = format!("the model needs {}, which has no value{whose}", quoted(&sheet.headings[column]));
    sheet.heading_error(column, message, "give it in at least one row")
}

/// Each row's cells in `columns`, or `None` where one is a gap. `1.0` is `1`, but an id keeps its leading zeros.
fn labels_of(sheet: &Sheet, columns: &[usize], lines: &[Line]) -> Vec<Option<Vec<String>>> {
    let mut rows = vec![Some(Vec::new()); lines.len()];
    for &column in columns {
        for (row, text) in rows.iter_mut().zip(sheet.texts(column, lines)) {
            let is_padded = text.split_once(['.', ',']).is_some_and(|(_, decimals)| {
                decimals.bytes().all(|digit| digit == b'0') && decimals.len() != 3
            });
            let whole = text.replace(',', ".").parse::<f64>().ok().filter(|_| is_padded);
            row.take_if(|_| text.is_empty());
            row.iter_mut().for_each(|parts| parts.push(whole.map_or(text.clone(), number)));
        }
    }
    rows
}

fn joined(parts: &[String]) -> String {
    parts.join("/")
}
