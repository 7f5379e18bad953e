//! The keys that settle how a table is written, where its text leaves that open.

use chrono::NaiveDateTime;
use sinodal_config::tree::Value;
use sinodal_config::{Checked, Field, Table, keys};

use super::dates::{self, Order};
use super::numerals;
use super::rows::Separator;

keys! { pub FORMAT_KEYS:
    /// The sheet of a workbook to read.
    SHEET = "sheet": Text;
    /// What stands between the cells of a row, where the text leaves that open.
    SEPARATOR = "separator": Choice<Separator>(SEPARATORS);
    /// The number of the line that holds the headings.
    HEADER_LINE = "header_line": Count(ONE_OR_MORE);
    /// Whether each series is a row, with a column for each time, where the table leaves that open.
    ACROSS = "across": Boolean;
    /// The decimal mark, where the numbers leave that open.
    DECIMAL = "decimal": Choice<char>(DECIMALS);
    /// Whether the day, the month or the year comes first in a date.
    DATE_ORDER = "date_order": Choice<Order>(DATE_ORDERS);
    /// The date at the model's start; without it, the earliest date.
    START_DATE = "start_date": Text;
    /// The unit of time into which dates and clock times are turned.
    TIME_UNIT = "time_unit": Choice<f64>(UNITS) = USUAL_UNIT;
    /// Further spellings of a gap, as numbers or as text.
    MISSING = "missing": OneOrList(&Either(&[&Number(FINITE), &Text]));
}

pub(super) const DATA_SECTION: &str = "under [data]";

const SEPARATORS: &[(&str, Separator)] = &[
    (",", Separator::Mark(b',')),
    (";", Separator::Mark(b';')),
    ("|", Separator::Mark(b'|')),
    ("tab", Separator::Mark(b'\t')),
    ("spaces", Separator::Spaces),
];
const DECIMALS: &[(&str, char)] = &[(".", '.'), (",", ',')];
const DATE_ORDERS: &[(&str, Order)] =
    &[("dmy", Order::DayMonthYear), ("mdy", Order::MonthDayYear), ("ymd", Order::YearMonthDay)];
const DAY: f64 = 86_400.0;
const USUAL_UNIT: &str = "days";
const UNITS: &[(&str, f64)] = &[
    ("seconds", 1.0),
    ("minutes", 60.0),
    ("hours", 3600.0),
    ("days", DAY),
    ("weeks", 7.0 * DAY),
    ("years", 365.25 * DAY),
];

#[derive(Clone, Copy, Default)]
pub struct Format<'a> {
    /// Where these keys can be written for the file, if anywhere, for an error to name them.
    pub(super) section: Option<&'static str>,
    pub(super) sheet: Option<Field<'a>>,
    pub(super) separator: Option<Separator>,
    pub(super) header_line: Option<(usize, Field<'a>)>,
    pub(super) across: Option<bool>,
    /// Whether that may be guessed.
    pub(super) may_run_across: bool,
    pub(super) decimal: Option<char>,
    pub(super) date_order: Option<Order>,
    pub(super) start_date: Option<NaiveDateTime>,
    pub(super) time_unit: Option<(&'a str, f64)>,
    pub(super) missing: Option<Field<'a>>,
}

impl<'a> Format<'a> {
    pub fn read(table: &Table<'a>) -> Checked<Format<'a>> {
        let sheet = table.read(SHEET, |field| field.text().map(|_| field));
        let separator = table.value(SEPARATOR);
        let header_line = table.read(HEADER_LINE, |field| Ok((HEADER_LINE.read(field)? as usize, field)));
        let (across, decimal) = (table.value(ACROSS), table.value(DECIMAL));
        let date_order = table.value(DATE_ORDER);
        let start_date = table.read(START_DATE, |field| {
            dates::parse(&field.as_written())
                .ok_or_else(|| field.wrong_type("a date", "write start_date = 2020-03-01"))
        });
        let time_unit = table.read(TIME_UNIT, |field| Ok((field.text()?, TIME_UNIT.read(field)?)));
        Ok(Format {
            section: Some(DATA_SECTION),
            missing: table.get(MISSING)?,
            sheet: sheet?,
            separator: separator?,
            header_line: header_line?,
            across: across?,
            may_run_across: false,
            decimal: decimal?,
            date_order: date_order?,
            start_date: start_date?,
            time_unit: time_unit?,
        })
    }

    /// `named` are the columns that the study asks for. One given by a number shows that the table runs down.
    pub fn guessing_direction<'f>(self, mut named: impl Iterator<Item = Field<'f>>) -> Format<'a> {
        let is_value =
            |heading: String| numerals::could_be_number(&heading) || dates::could_be_date(&heading);
        Format { may_run_across: !named.any(|column| is_value(column.as_written())), ..self }
    }

    /// For the file of an entry of `[model.inputs]`.
    pub fn of_input(self) -> Format<'a> {
        Format { section: Some("beside the input's `file`"), ..self }
    }

    /// Where it does not say how dates become times, it follows `other`.
    pub fn with_dates_of(self, other: &Format<'a>) -> Format<'a> {
        Format {
            start_date: self.start_date.or(other.start_date),
            time_unit: self.time_unit.or(other.time_unit),
            ..self
        }
    }

    /// The texts and the numbers that stand for a gap.
    pub(super) fn missing(&self) -> Checked<(Vec<&'a str>, Vec<f64>)> {
        let (mut texts, mut numbers) = (Vec::new(), Vec::new());
        for member in self.missing.into_iter().flat_map(Field::members) {
            match &member.item.value {
                Value::Text(text) => texts.push(text.trim()),
                _ => numbers.push(member.number()?),
            }
        }
        Ok((texts, numbers))
    }

    /// Its name and its length in seconds.
    pub(super) fn time_unit(&self) -> (&'a str, f64) {
        self.time_unit.unwrap_or_else(|| (USUAL_UNIT, TIME_UNIT.default_value()))
    }

    pub(super) fn advice(&self, setting: &str, otherwise: &str) -> String {
        self.section.map_or(otherwise.to_owned(), |section| format!("{section}, write {setting}"))
    }
}
