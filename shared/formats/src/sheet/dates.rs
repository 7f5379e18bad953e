//! Dates, with or without a time of day.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

const UNAMBIGUOUS: &[&str] =
    &["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %B %Y", "%d-%B-%Y", "%B %d, %Y", "%B %d %Y"];
const DAY_FIRST: &[&str] =
    &["%d/%m/%Y", "%d-%m-%Y", "%d.%m.%Y", "%d/%m/%y", "%d-%m-%y", "%d.%m.%y", "%d-%B-%y"];
const MONTH_FIRST: &[&str] = &["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y", "%m-%d-%y"];
const TIMES: &[&str] = &["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

pub(super) fn could_be_date(cell: &str) -> bool {
    [Order::DayFirst, Order::MonthFirst].into_iter().any(|order| parse(cell, Some(order)).is_some())
}

/// Without an `order`, only forms that need none. A time with an offset is turned to UTC.
pub(super) fn parse(cell: &str, order: Option<Order>) -> Option<NaiveDateTime> {
    if !(6..=48).contains(&cell.len()) {
        return None;
    }
    let ordered = match order {
        Some(Order::DayFirst) => DAY_FIRST,
        Some(Order::MonthFirst) => MONTH_FIRST,
        None => &[],
    };
    let read = |format: &&str| {
        // `%Y` would take `03/04/20` for the year 3.
        let (date, rest) =
            NaiveDate::parse_and_remainder(cell, format).ok().filter(|(date, _)| date.year() >= 1000)?;
        if rest.is_empty() {
            return Some(date.and_time(NaiveTime::MIN));
        }
        let rest = rest.strip_prefix(['T', ' '])?.trim_start();
        TIMES
            .iter()
            .find_map(|format| NaiveTime::parse_from_str(rest, format).ok())
            .map(|time| date.and_time(time))
    };
    let with_offset = || DateTime::parse_from_rfc3339(cell).ok().map(|moment| moment.naive_utc());
    UNAMBIGUOUS.iter().chain(ordered).find_map(read).or_else(with_offset)
}
