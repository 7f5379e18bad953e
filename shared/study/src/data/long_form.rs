//! Data with a row for each measurement: the output's name in one column, and its value in another.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use sinodal_config::wording::{quoted, suggest};
use sinodal_config::{Checked, Field, Repeated, keys};
use sinodal_formats::sheet::{Rivals, Sheet};
use sinodal_order::Order;
use sinodal_problem::At;

use super::cells::MeasuredCell;
use crate::design::{Places, Supply};

keys! { pub(crate) KEYS:
    /// The column that names each row's output.
    NAME = "name": Text;
    /// The column of the measurements.
    VALUE = "value": Text;
}

const NAME_HEADINGS: &[&str] = &["output", "variable", "name", "state", "observable"];
const VALUE_HEADINGS: &[&str] = &["value", "observed", "measurement"];

#[derive(Clone, Copy)]
pub(crate) struct LongForm {
    pub(crate) names: usize,
    pub(crate) values: usize,
}

impl LongForm {
    pub(crate) fn stated(field: Field, sheet: &Sheet) -> Checked<LongForm> {
        let table = field.table(KEYS)?;
        let [names, values] = [NAME, VALUE].map(|key| {
            let field = table.require(key, "write long = { name = \"species\", value = \"count\" }")?;
            sheet.require(field.text()?, &Rivals::default(), field)
        });
        Ok(LongForm { names: names?, values: values? })
    }

    /// By the usual headings.
    pub(crate) fn guessed(sheet: &Sheet) -> Option<LongForm> {
        let first = |usual: &[&str]| {
            usual.iter().find_map(|usual| {
                sheet.headings.iter().position(|heading| heading.eq_ignore_ascii_case(usual))
            })
        };
        first(NAME_HEADINGS).zip(first(VALUE_HEADINGS)).map(|(names, values)| LongForm { names, values })
    }

    /// The file's rows that hold a value, by the output that they name.
    pub(crate) fn rows_by_output(
        self,
        sheet: &Sheet,
        file: Field,
        names: &[&str],
    ) -> Checked<BTreeMap<usize, Vec<usize>>> {
        let (outputs, rivals): (BTreeMap<&str, usize>, _) =
            (names.iter().copied().zip(0..).collect(), Rivals::of(names.iter().copied()));
        let (mut rows, mut unknown) = (BTreeMap::<usize, Vec<usize>>::new(), Repeated::new(file.notes));
        let mut misread = None;
        sheet.for_each_name(self.names, self.values, |row, line, name| {
            if let Some(&output) = outputs.get(name).or_else(|| outputs.get(rivals.meant_by(name)?)) {
                return rows.entry(output).or_default().push(row);
            }
            match rivals.spelt_like(name) {
                // The first release took `h11_1` for `h1_11`.
                [only] => {
                    misread.get_or_insert_with(|| {
                        let message = format!("the model has no output {}", quoted(name));
                        let help =
                            format!("it is not {}: add it to the model, or remove its rows", quoted(only));
                        file.notes.late_error(&sheet.span(line, self.names), message, &help)
                    });
                    rows.entry(outputs[only.as_str()]).or_default().push(row);
                }
                _ => unknown.add(|| {
                    let message = format!("the model has no output {}", quoted(name));
                    sheet.error(line, self.names, message, &suggest(name, names, "outputs"))
                }),
            }
        });
        unknown.finish().and(misread.unwrap_or(Ok(())))?;
        if rows.is_empty() {
            let help = format!("put at least one number under {}", quoted(&sheet.headings[self.values]));
            return Err(file.error(format!("`{}` holds no measurement", sheet.name()), help));
        }
        Ok(rows)
    }
}

/// Gives the lines of different outputs one row of a formula where their predictors are the same, as in the wide form.
/// Else every output would be computed for every line. A replicate keeps a row of its own.
pub(super) fn share_rows(
    cells: &[MeasuredCell],
    places: &mut [Places],
    place_of_row: &mut [(usize, At)],
    supplies: &mut [Option<Supply>],
) {
    let mut predictors: Vec<&mut Vec<Vec<f64>>> = (supplies.iter_mut().flatten())
        .filter_map(|supply| if let Supply::Columns(columns) = supply { Some(columns) } else { None })
        .collect();
    let mut lines = vec![Vec::new(); places.len()];
    for cell in cells {
        if let (condition, At::Row(position)) = place_of_row[cell.row] {
            lines[condition].push((position, cell));
        }
    }
    for (condition, mut lines) in lines.into_iter().enumerate() {
        let compare = |a: usize, b: usize| {
            let mut orders =
                predictors.iter().map(|columns| columns[condition][a].total_cmp(&columns[condition][b]));
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        lines.order_by(|a, b| compare(a.0, b.0).then((a.1.observable, a.0).cmp(&(b.1.observable, b.0))));
        // By position, that of a line whose row it takes.
        let mut shared = vec![0; lines.len()];
        for alike in lines.chunk_by(|a, b| compare(a.0, b.0).is_eq()) {
            let outputs = || alike.chunk_by(|a, b| a.1.observable == b.1.observable);
            let fullest = outputs().rev().max_by_key(|replicates| replicates.len()).unwrap_or_default();
            outputs()
                .flat_map(|own| own.iter().zip(fullest))
                .for_each(|(line, host)| shared[line.0] = host.0);
        }
        let kept: Vec<usize> = (0..shared.len()).filter(|&position| shared[position] == position).collect();
        for (position, cell) in lines {
            place_of_row[cell.row].1 = At::Row(kept.partition_point(|&earlier| earlier < shared[position]));
        }
        for columns in &mut predictors {
            columns[condition] = kept.iter().map(|&position| columns[condition][position]).collect();
        }
        places[condition] = Places::Rows(kept.len());
    }
}
