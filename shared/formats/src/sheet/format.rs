//! The keys that settle how a table is written, where its text leaves that open.

use chrono::NaiveDateTime;
use sinodal_config::shapes::{Entry, choice, count, text};
use sinodal_config::{Checked, Field, Table};

use super::dates::{self, Order};
use super::rows::Separator;

pub const FORMAT_KEYS: &[&str] =
    &["sheet", "separator", "header_line", "decimal", "date_order", "start_date", "time_unit"];

const SEPARATORS: &[(&str, Separator)] = &[
    (",", Separator::Mark(b',')),
    (";", Separator::Mark(b';')),
    ("|", Separator::Mark(b'|')),
    ("tab", Separator::Mark(b'\t')),
    ("spaces", Separator::Spaces),
];
const DECIMALS: &[(&str, char)] = &[(".", '.'), (",", ',')];
const DATE_ORDERS: &[(&str, Order)] = &[("dmy", Order::DayFirst), ("mdy", Order::MonthFirst)];
const DAY: f64 = 86_400.0;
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
    /// Whether the file's section has these keys, for an error to name them.
    pub(super) has_keys: bool,
    pub(super) sheet: Option<Field<'a>>,
    pub(super) separator: Option<Separator>,
    pub(super) header_line: Option<(usize, Field<'a>)>,
    pub(super) decimal: Option<char>,
    pub(super) date_order: Option<Order>,
    pub(super) start_date: Option<NaiveDateTime>,
    time_unit: Option<(&'a str, f64)>,
}

impl<'a> Format<'a> {
    pub fn schema() -> [Entry; 6] {
        [
            ("sheet start_date", text()),
            ("separator", choice(SEPARATORS)),
            ("header_line", count()),
            ("decimal", choice(DECIMALS)),
            ("date_order", choice(DATE_ORDERS)),
            ("time_unit", choice(UNITS)),
        ]
    }

    pub fn read(table: &Table<'a>) -> Checked<Format<'a>> {
        let sheet = table.read("sheet", |field| field.text().map(|_| field));
        let separator = table.read("separator", |field| field.choice(SEPARATORS));
        let header_line = table.read("header_line", |field| Ok((field.count()? as usize, field)));
        let decimal = table.read("decimal", |field| field.choice(DECIMALS));
        let date_order = table.read("date_order", |field| field.choice(DATE_ORDERS));
        let start_date = table.read("start_date", |field| {
            dates::parse(&field.as_written(), None)
                .ok_or_else(|| field.wrong_type("a date", "write start_date = 2020-03-01"))
        });
        let time_unit = table.read("time_unit", |field| Ok((field.text()?, field.choice(UNITS)?)));
        Ok(Format {
            has_keys: true,
            sheet: sheet?,
            separator: separator?,
            header_line: header_line?,
            decimal: decimal?,
            date_order: date_order?,
            start_date: start_date?,
            time_unit: time_unit?,
        })
    }

    /// Its name and its length in seconds.
    pub(super) fn time_unit(&self) -> (&'a str, f64) {
        self.time_unit.unwrap_or(("days", DAY))
    }

    pub(super) fn advice(&self, setting: &str, otherwise: &str) -> String {
        if self.has_keys { format!("under [data], write {setting}") } else { otherwise.to_owned() }
    }
}
