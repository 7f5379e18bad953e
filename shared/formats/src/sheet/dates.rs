//! Dates, with or without a time of day, and times as a clock shows them.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

pub(super) const ORDERS: [Order; 3] = [Order::DayMonthYear, Order::MonthDayYear, Order::YearMonthDay];

const UNAMBIGUOUS: &[&str] =
    &["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d %B %Y", "%d-%B-%Y", "%B %d, %Y", "%B %d %Y"];
const DAY_FIRST: &[&str] =
    &["%d/%m/%Y", "%d-%m-%Y", "%d.%m.%Y", "%d/%m/%y", "%d-%m-%y", "%d.%m.%y", "%d-%B-%y"];
const MONTH_FIRST: &[&str] = &["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y", "%m-%d-%y"];
const YEAR_FIRST: &[&str] = &["%y/%m/%d", "%y-%m-%d", "%y.%m.%d"];
/// Each after a day that is put before the cell.
const MONTHS: &[&str] = &["%d|%Y-%m", "%d|%Y/%m", "%d|%YM%m", "%d|%m/%Y", "%d|%B %Y", "%d|%B-%Y"];
const TIMES: &[&str] = &["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
/// With their hours east of Greenwich. CST, IST and BST each name several zones, and are left out.
const ZONES: &[(&str, i64)] = &[
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("EST", -5),
    ("EDT", -4),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];
const LENGTHS: std::ops::RangeInclusive<usize> = 6..=48;

/// A date as it was written.
#[derive(Clone, Copy)]
pub(super) struct Written {
    moment: NaiveDateTime,
    lacks_century: bool,
}

impl Written {
    /// A year of two digits is put before `last_year`, which is 2070 at most.
    pub(super) fn before(self, last_year: i32) -> NaiveDateTime {
        let year = self.moment.year();
        let moved = (self.lacks_century && year >= last_year).then(|| self.moment.with_year(year - 100));
        moved.flatten().unwrap_or(self.moment)
    }
}

pub(super) fn could_be_date(cell: &str) -> bool {
    readings(cell).iter().any(Option::is_some)
}

/// A whole date, in a form that needs no order. A time with a zone is turned to UTC.
pub(super) fn parse(cell: &str) -> Option<NaiveDateTime> {
    let with_offset = || DateTime::parse_from_rfc3339(cell).ok().map(|moment| moment.naive_utc());
    in_any(UNAMBIGUOUS, cell).map(|date| date.moment).or_else(with_offset)
}

/// In each of the [`ORDERS`].
pub(super) fn readings(cell: &str) -> [Option<Written>; 3] {
    if let Some(moment) = parse(cell) {
        return [Some(Written { moment, lacks_century: false }); 3];
    }
    let found = ORDERS.map(|order| in_any(formats_of(order), cell));
    if found.iter().any(Option::is_some) { found } else { [month(cell); 3] }
}

pub(super) fn read(cell: &str, order: Order) -> Option<Written> {
    let whole = parse(cell).map(|moment| Written { moment, lacks_century: false });
    whole.or_else(|| in_any(formats_of(order), cell)).or_else(|| month(cell))
}

fn formats_of(order: Order) -> &'static [&'static str] {
    match order {
        Order::DayMonthYear => DAY_FIRST,
        Order::MonthDayYear => MONTH_FIRST,
        Order::YearMonthDay => YEAR_FIRST,
    }
}

fn in_any(formats: &[&str], cell: &str) -> Option<Written> {
    let read = |format: &&str| {
        // `%Y` would take `03/04/20` for the year 3.
        let (date, rest) =
            NaiveDate::parse_and_remainder(cell, format).ok().filter(|(date, _)| date.year() >= 1000)?;
        let since_midnight =
            if rest.is_empty() { TimeDelta::zero() } else { time_of_day(rest.strip_prefix(['T', ' '])?)? };
        let moment = date.and_time(NaiveTime::MIN).checked_add_signed(since_midnight)?;
        Some(Written { moment, lacks_century: format.contains("%y") })
    };
    LENGTHS.contains(&cell.len()).then(|| formats.iter().find_map(read))?
}

/// Its first day.
fn month(cell: &str) -> Option<Written> {
    let text = (6..=14).contains(&cell.len()).then(|| format!("1|{cell}"))?;
    let read = |format: &&str| NaiveDate::parse_from_str(&text, format).ok().filter(is_recent);
    MONTHS.iter().find_map(read).map(|date| Written { moment: date.into(), lacks_century: false })
}

/// `20200403`
pub(super) fn compact(cell: &str) -> Option<NaiveDateTime> {
    let digits: u32 = cell.parse().ok().filter(|_| cell.len() == 8)?;
    let date = NaiveDate::from_ymd_opt((digits / 10_000) as i32, digits / 100 % 100, digits % 100);
    date.filter(is_recent).map(Into::into)
}

fn is_recent(date: &NaiveDate) -> bool {
    (1500..2500).contains(&date.year())
}

/// Since midnight, in UTC if it has a zone. Loggers write `24:00` for the end of a day.
pub(super) fn time_of_day(text: &str) -> Option<TimeDelta> {
    let local = |text: &str| match text.trim() {
        "24:00" | "24:00:00" => Some(TimeDelta::days(1)),
        text => {
            let time = TIMES.iter().find_map(|format| NaiveTime::parse_from_str(text, format).ok())?;
            Some(time - NaiveTime::MIN)
        }
    };
    local(text).or_else(|| {
        let (rest, east) = without_zone(text)?;
        Some(local(rest)? - east)
    })
}

fn without_zone(text: &str) -> Option<(&str, TimeDelta)> {
    let Some(at) = text.rfind(['+', '-']) else {
        let longest =
            ZONES.iter().filter(|(name, _)| text.ends_with(name)).max_by_key(|(name, _)| name.len());
        return longest.map(|(name, hours)| (&text[..text.len() - name.len()], TimeDelta::hours(*hours)));
    };
    let digits = text[at + 1..].replace(':', "");
    let number = i64::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) = if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    let sign = if text[at..].starts_with('-') { -1 } else { 1 };
    let rest = text[..at].trim_end_matches("UTC").trim_end_matches("GMT");
    (hours <= 14 && minutes < 60).then(|| (rest, TimeDelta::minutes(sign * (60 * hours + minutes))))
}

/// `930` for half past nine.
pub(super) fn military_time(cell: &str) -> Option<TimeDelta> {
    let number = i64::from(cell.parse::<u16>().ok()?);
    (number <= 2400 && number % 100 < 60).then(|| TimeDelta::minutes(number / 100 * 60 + number % 100))
}

/// The seconds of `h:mm` or `h:mm:ss`, whose hours may pass 24, or of a time with AM or PM.
pub(super) fn elapsed_seconds(cell: &str) -> Option<f64> {
    let (hours, rest) = cell.split_once(':')?;
    let within_hour = || {
        let time = ["%H:%M:%S%.f", "%H:%M"]
            .iter()
            .find_map(|format| NaiveTime::parse_from_str(&format!("0:{rest}"), format).ok())?;
        Some(f64::from(hours.parse::<u32>().ok()?) * 3600.0 + (time - NaiveTime::MIN).as_seconds_f64())
    };
    within_hour().or_else(|| Some(time_of_day(cell)?.as_seconds_f64()))
}
