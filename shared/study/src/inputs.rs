//! `[model.inputs]`: measured series that drive the model.

use std::sync::Arc;

use sinodal_config::wording::{counted, number, quoted};
use sinodal_config::{Checked, Field, Files, Repeated, Table, check_all, key, keys};
use sinodal_formats::sheet::{FORMAT_KEYS, Format, Line, Rivals, Sheet};
use sinodal_model::{Between, Signal};
use sinodal_order::Order;

use crate::data::grouping::{self, Grouping};

key! {
    /// How each measured input of the model is read.
    pub INPUTS = "inputs": Named(&Section(KEYS));
}

keys! { KEYS:
    /// What the input does between two rows; without it, `linear`, and in a map every step needs a row.
    BETWEEN = "between": Choice<Between>(&[("linear", Between::Linear), ("hold", Between::Hold)]);
    /// The table that holds the input; without it, the data's.
    FILE = "file": Path;
    /// The input's column; without it, the one named like the input.
    COLUMN = "column": Text;
    /// The column of times in the input's own file; without it, the one named `t`, `time` or `date`.
    TIME = "time": Text;
    ..FORMAT_KEYS;
}

/// One entry of the section.
pub(crate) struct InputOptions<'a> {
    pub(crate) field: Field<'a>,
    pub(crate) between: Option<Between>,
    pub(crate) column: Option<Field<'a>>,
    own_file: Option<OwnFile<'a>>,
}

struct OwnFile<'a> {
    field: Field<'a>,
    format: Format<'a>,
    time: Option<Field<'a>>,
}

pub(crate) fn read<'a>(model: &Table<'a>) -> Checked<Vec<InputOptions<'a>>> {
    check_all(model.entries(INPUTS)?.into_iter().map(|field| {
        if !field.is_table() {
            let help = "write { between = \"hold\" }, or { file = \"logger.csv\", column = \"T\" }";
            return Err(field.wrong_type("a table", help));
        }
        let table = field.table(KEYS)?;
        let (between, column) = (table.value(BETWEEN), table.get(COLUMN));
        let own_file = table.read(FILE, |file| {
            Ok(OwnFile { field: file, format: Format::read(&table)?.of_input(), time: table.get(TIME)? })
        })?;
        table.set_aside_rest(None, "without `file`, since the input is then read as [data] says");
        Ok(InputOptions { field, between: between?, column: column?, own_file })
    }))
}

/// One cell of an input.
pub(crate) struct Knot {
    pub(crate) line: Line,
    pub(crate) time: f64,
    pub(crate) value: f64,
}

/// Where a table holds an input.
pub(crate) struct Series<'a, 'b> {
    pub(crate) sheet: &'b Sheet<'a>,
    pub(crate) field: Field<'a>,
    pub(crate) time_column: usize,
    pub(crate) column: usize,
    pub(crate) between: Between,
}

impl Series<'_, '_> {
    /// The signal of each condition, from its cells that are no gaps. Equal signals are shared.
    pub(crate) fn signals(&self, knots: Vec<Vec<Knot>>, labels: &[String]) -> Checked<Vec<Arc<Signal>>> {
        let Series { sheet, field, time_column, column, between } = *self;
        let heading = quoted(&sheet.headings[column]);
        let (mut faults, mut signals) = (Repeated::new(field.notes), Vec::<Arc<Signal>>::new());
        for (condition, mut knots) in knots.into_iter().enumerate() {
            if knots.is_empty() {
                faults.add(|| grouping::report_no_value(sheet, column, labels.get(condition)));
            }
            for knot in knots.extract_if(.., |knot| knot.time.is_nan()) {
                let message = format!("this row has a value of {heading} but no time");
                faults.add(|| sheet.error(knot.line, time_column, message, "fill it in, or remove the row"));
            }
            knots.order_by(|a, b| a.time.total_cmp(&b.time));
            knots.dedup_by(|later, earlier| {
                if later.time == earlier.time && later.value != earlier.value {
                    let [time, first, second] = [later.time, earlier.value, later.value].map(number);
                    let message = format!("at t = {time}, the input {heading} is both {first} and {second}");
                    let help = "if these rows belong to different subjects or runs, name the column that tells them \
                                apart under [data], as in by = \"subject\"; otherwise keep one value for each time";
                    faults.add(|| sheet.error(later.line, column, message, help));
                }
                later.time == earlier.time
            });
            let (times, values) = knots.iter().map(|knot| (knot.time, knot.value)).unzip();
            let signal = Signal { times, values, between };
            signals.push(
                signals.last().filter(|last| ***last == signal).cloned().unwrap_or_else(|| Arc::new(signal)),
            );
        }
        faults.finish().map(|()| signals)
    }
}

/// What an input's own file must agree with.
pub(crate) struct Setting<'a, 'b> {
    /// The time of the earliest date.
    pub(crate) start: f64,
    pub(crate) usual: Between,
    /// Of the first table that was read, so that all count their dates from one origin.
    pub(crate) calendar: Format<'a>,
    pub(crate) grouping: Option<&'b Grouping>,
}

impl<'a> InputOptions<'a> {
    pub(crate) fn has_own_file(&self) -> bool {
        self.own_file.is_some()
    }

    /// The signal of each condition. A file with the columns of `by` has one for each; another serves them all.
    pub(crate) fn read_own_file(
        &self,
        setting: &mut Setting<'a, '_>,
        files: &mut Files,
    ) -> Checked<Vec<Arc<Signal>>> {
        let OwnFile { field, format, time } = self.own_file.as_ref().expect("it has a file of its own");
        let sheet = Sheet::open_as(*field, format.with_dates_of(&setting.calendar), files)?;
        let named = |field: Field| sheet.require(field.text()?, &Rivals::default(), field);
        let column =
            self.column.map_or_else(|| sheet.require(self.field.key(), &Rivals::default(), *field), named);
        let time_column = match time {
            Some(time) => named(*time)?,
            None => sheet
                .find_time(&Rivals::default())?
                .filter(|&time| column.is_ok_and(|own| own != time))
                .ok_or_else(|| {
                    let help =
                        format!("name it beside `file`, as in time = \"NAME\"; {}", sheet.suggest("time"));
                    field.error(format!("`{}` has no column `t` or `time`", sheet.name()), help)
                })?,
        };
        let column = column?;
        let numbers =
            sheet.numbers_with_time(&[time_column, column], Some((time_column, setting.start)), None, &[]);
        numbers.complete?;
        setting.calendar = setting.calendar.with_dates_of(&sheet.settled_format());

        let conditions = setting
            .grouping
            .map(|grouping| grouping.conditions_in(&sheet, &numbers.lines))
            .transpose()?
            .flatten();
        let labels =
            setting.grouping.filter(|_| conditions.is_some()).map_or(&[][..], |grouping| &grouping.labels);
        let mut knots: Vec<Vec<Knot>> = (0..labels.len().max(1)).map(|_| Vec::new()).collect();
        for (row, &line) in numbers.lines.iter().enumerate() {
            let (time, value) = (numbers.columns[time_column][row] + 0.0, numbers.columns[column][row]);
            if let Some(condition) =
                conditions.as_ref().map_or(Some(0), |conditions| conditions[row]).filter(|_| !value.is_nan())
            {
                knots[condition].push(Knot { line, time, value });
            }
        }
        let rows = counted(knots.iter().map(Vec::len).sum(), "row");
        field.notes.describe("input", format!("{} from {rows} of {}", self.field.key(), sheet.name()));
        let between = self.between.unwrap_or(setting.usual);
        let signals =
            Series { sheet: &sheet, field: *field, time_column, column, between }.signals(knots, labels)?;
        let count = setting.grouping.map_or(1, |grouping| grouping.labels.len());
        Ok(signals.into_iter().cycle().take(count).collect())
    }
}

/// A map that is not told what to do between rows must have one at each step of its run.
pub(crate) fn check_steps(name: &str, signal: &Signal, [start, end]: [f64; 2], field: Field) -> Checked<()> {
    let skips = |pair: &&[f64]| pair[1] > start && pair[0] < end && (pair[1] - pair[0] - 1.0).abs() > 1e-9;
    if let Some(pair) = signal.times.windows(2).find(skips) {
        let [from, to] = [pair[0], pair[1]].map(number);
        let message =
            format!("a map needs the input `{name}` at every step, and its rows go from t = {from} to {to}");
        let help = format!(
            "fill the gap, or under [model.inputs] write {name} = {{ between = \"hold\" }} or \"linear\""
        );
        return Err(field.error(message, help));
    }
    Ok(())
}

/// A warning, where the model runs before the input's first row or after its last.
pub(crate) fn beyond_rows(
    name: &str,
    signal: &Signal,
    [start, end]: [f64; 2],
    between: Option<Between>,
) -> Option<String> {
    let (first, last) = (signal.times[0], signal.times[signal.times.len() - 1]);
    let complaint = |edge: &str, at: f64, run: &str, model: f64, which: &str| {
        let [at, model] = [at, model].map(number);
        format!(
            "the input `{name}` {edge} at t = {at} and the model {run} at {model}, so its {which} value is held there"
        )
    };
    if first > start {
        Some(
            complaint("begins", first, "starts", start, "first")
                + "; if that is not meant, set `start` under [model]",
        )
    } else {
        (last < end && between != Some(Between::Hold)).then(|| complaint("ends", last, "ends", end, "last"))
    }
}
