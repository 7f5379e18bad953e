//! The rows of a data file, by condition: where each measurement was made, and what each column is to the model.

use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Repeated, check_all};
use sinodal_expr::Expression;
use sinodal_formats::sheet::Numbers;
use sinodal_problem::At;

use super::file::DataFile;
use super::grouping::{self, Grouping};
use super::names::{DataNames, Source};
use crate::design::{Places, Supply, usual_between};
use crate::inputs::{Knot, Series};
use crate::model::{Family, Model};
use crate::times;

/// A row's condition, and its place in that.
type RowPlace = (usize, At);

pub(super) struct Records<'a, 'b> {
    pub(super) file: &'b DataFile<'a>,
    pub(super) model: &'b Model<'a>,
    pub(super) numbers: &'b Numbers,
    pub(super) grouping: Option<&'b Grouping>,
    /// The column of times, where the model has time or a formula reads it.
    pub(super) time: Option<usize>,
    /// For each condition, its rows, and those of them that have a measurement.
    all: Vec<Vec<usize>>,
    measured: Vec<Vec<usize>>,
}

impl<'a, 'b> Records<'a, 'b> {
    pub(super) fn new(
        file: &'b DataFile<'a>,
        model: &'b Model<'a>,
        numbers: &'b Numbers,
        grouping: Option<&'b Grouping>,
        time: Option<usize>,
        is_measured: &[bool],
    ) -> Self {
        let mut all = vec![Vec::new(); grouping.map_or(1, |grouping| grouping.labels.len())];
        for row in 0..numbers.lines.len() {
            if let Some(condition) = grouping.map_or(Some(0), |grouping| grouping.of_row[row]) {
                all[condition].push(row);
            }
        }
        let measured =
            all.iter().map(|rows| rows.iter().copied().filter(|&row| is_measured[row]).collect()).collect();
        Records { file, model, numbers, grouping, time, all, measured }
    }

    /// Each condition's rows for the model, and the place of each row that has a measurement. `comes_before` says
    /// which rows come before the events at their time, and may be empty.
    pub(super) fn places(&self, comes_before: &[bool]) -> Checked<(Vec<Places>, Vec<RowPlace>)> {
        let mut of_row = vec![(0, At::Row(0)); self.numbers.lines.len()];
        let times = self
            .time
            .filter(|_| self.model.family != Family::Formula)
            .map(|time| self.admitted_times(time, comes_before))
            .transpose()?;
        let places = self.measured.iter().enumerate().map(|(condition, rows)| {
            for (position, &row) in rows.iter().enumerate() {
                let at = match &times {
                    Some(times) => At::Time(times[condition][position]),
                    // Without time, every line measures a simulator's one row.
                    None => At::Row(if self.model.family == Family::Formula { position } else { 0 }),
                };
                of_row[row] = (condition, at);
            }
            match &times {
                Some(times) => Places::Times(times::distinct(&times[condition])),
                None => Places::Rows(if self.model.family == Family::Formula { rows.len() } else { 1 }),
            }
        });
        Ok((places.collect(), of_row))
    }

    /// For each name that is a column.
    pub(super) fn supplies(&self, names: &DataNames) -> Checked<Vec<Option<Supply>>> {
        let is_formula = self.model.family == Family::Formula;
        let setting = |(name, source): &(String, Source)| match *source {
            Source::Column(column) if self.model.input_named(name).is_none() && Some(column) != self.time => {
                self.settings(&self.numbers.columns[column])
                    .filter(|_| !is_formula || self.grouping.is_some())
            }
            _ => None,
        };
        let settings: Vec<Option<Vec<f64>>> = names.used.iter().map(setting).collect();
        // A formula needs something to draw its rows along.
        let keeps_columns = is_formula && settings.iter().all(Option::is_some);
        check_all(names.used.iter().zip(settings).map(|((name, source), settings)| {
            let Source::Column(column) = *source else { return Ok(None) };
            let between = self.model.input_named(name).and_then(|input| input.between);
            Ok(Some(match (settings, self.time) {
                (Some(values), _) => {
                    if let Some(condition) = values.iter().position(|value| value.is_nan()) {
                        return Err(grouping::report_no_value(
                            &self.file.sheet,
                            column,
                            self.labels().get(condition),
                        ));
                    }
                    let repeated = |(value, rows): (&f64, &Vec<usize>)| vec![*value; rows.len()];
                    match keeps_columns {
                        true => Supply::Columns(values.iter().zip(&self.measured).map(repeated).collect()),
                        false => Supply::Settings(values),
                    }
                }
                _ if is_formula && between.is_none() => Supply::Columns(self.on_measured_rows(column)?),
                (None, Some(time_column)) => {
                    let (sheet, field, between) =
                        (&self.file.sheet, self.file.field, between.unwrap_or(usual_between(self.model)));
                    let series = Series { sheet, field, time_column, column, between };
                    Supply::Signals(series.signals(self.knots(time_column, column), self.labels())?)
                }
                (None, None) => {
                    let sheet = &self.file.sheet;
                    let message = format!(
                        "{} changes from row to row, and this model runs once for them all",
                        quoted(&sheet.headings[column])
                    );
                    let help = format!(
                        "to run it for each value, write by = {:?} under [data]",
                        sheet.headings[column]
                    );
                    return Err(sheet.heading_error(column, message, &help));
                }
            }))
        }))
    }

    /// The columns outside `used` that have one number in each condition, and a heading that can be a name.
    pub(super) fn further_settings(
        &self,
        used: &[usize],
        is_taken: impl Fn(&str) -> bool,
    ) -> Vec<(usize, Vec<f64>)> {
        let sheet = &self.file.sheet;
        let is_free = |column: &usize| {
            let heading = &sheet.headings[*column];
            !used.contains(column) && Expression::is_name(heading) && !is_taken(heading)
        };
        let setting = |column| {
            let values = self.settings(&sheet.plain_numbers(column, &self.numbers.lines)?)?;
            values.iter().all(|value| !value.is_nan()).then_some((column, values))
        };
        (0..sheet.headings.len()).filter(is_free).filter_map(setting).collect()
    }

    fn labels(&self) -> &[String] {
        self.grouping.map_or(&[], |grouping| &grouping.labels)
    }

    /// A column's one value in each condition, which is NaN if it has none. `None` if it has two in any.
    fn settings(&self, column: &[f64]) -> Option<Vec<f64>> {
        let only = |rows: &Vec<usize>| {
            let mut values = rows.iter().map(|&row| column[row]).filter(|value| !value.is_nan());
            let first = values.next().unwrap_or(f64::NAN);
            values.all(|value| value == first).then_some(first)
        };
        self.all.iter().map(only).collect()
    }

    fn knots(&self, time_column: usize, column: usize) -> Vec<Vec<Knot>> {
        let Numbers { lines, columns, .. } = self.numbers;
        let knot = |&row: &usize| {
            let time = columns[time_column][row];
            // A map's time is put on its step. An input may also begin before the model does.
            let time = self.model.clock.ok().and_then(|clock| clock.admit(time).ok()).unwrap_or(time);
            Some(Knot { line: lines[row], time, value: columns[column][row] })
                .filter(|knot| !knot.value.is_nan())
        };
        self.all.iter().map(|rows| rows.iter().filter_map(knot).collect()).collect()
    }

    /// A row with a measurement needs its time and its predictors.
    fn on_measured_rows(&self, column: usize) -> Checked<Vec<Vec<f64>>> {
        let (sheet, values) = (&self.file.sheet, &self.numbers.columns[column]);
        let mut gaps = Repeated::new(self.file.field.notes);
        for &row in self.measured.iter().flatten().filter(|&&row| values[row].is_nan()) {
            gaps.add(|| {
                let message =
                    format!("this row has a measurement but no {}", quoted(&sheet.headings[column]));
                sheet.error(self.numbers.lines[row], column, message, "fill it in, or remove the row")
            });
        }
        // Adding zero turns -0 into 0, which would otherwise sort apart.
        gaps.finish().map(|()| {
            self.measured.iter().map(|rows| rows.iter().map(|&row| values[row] + 0.0).collect()).collect()
        })
    }

    /// The times of the measured rows, as the model will see them.
    fn admitted_times(&self, column: usize, comes_before: &[bool]) -> Checked<Vec<Vec<f64>>> {
        let (clock, complete) = (self.model.clock?, self.on_measured_rows(column).map(drop));
        let mut out_of_reach = Repeated::new(self.file.field.notes);
        let mut admit = |&row: &usize| match self.numbers.columns[column][row] {
            gap if gap.is_nan() => gap,
            time => clock.admit(time).unwrap_or_else(|(message, help)| {
                out_of_reach.add(|| self.file.sheet.error(self.numbers.lines[row], column, message, help));
                time
            }),
        };
        let mut time_of = |row: &usize| {
            if comes_before.get(*row) == Some(&true) { admit(row).next_down() } else { admit(row) }
        };
        let times = self.measured.iter().map(|rows| rows.iter().map(&mut time_of).collect()).collect();
        complete.and(out_of_reach.finish()).map(|()| times)
    }
}
