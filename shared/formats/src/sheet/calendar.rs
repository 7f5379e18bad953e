//! How a column of dates or of clock times becomes the model's time.

use chrono::{NaiveDateTime, NaiveTime, TimeDelta};
use sinodal_config::wording::{number, quoted};
use sinodal_config::{Checked, Dating};

use super::dates::{self, ORDERS, Order};
use super::names::folded;
use super::rows::Rows;
use super::{Format, Line, Sheet, numerals};

/// A year of two digits is put in the hundred years before one of these: the first, unless the second keeps the
/// dates closer together.
const LAST_YEARS: [i32; 2] = [2040, 2070];
pub(super) const DATE_WORDS: [&str; 3] = ["date", "fecha", "datum"];
const CLOCK_HEADINGS: [&str; 5] = ["time", "hora", "heure", "uhrzeit", "zeit"];
const HOUR: f64 = 3600.0;

/// How the dates of one column are written.
#[derive(Clone, Copy)]
pub(super) enum Style {
    Ordered { order: Order, last_year: i32 },
    Compact,
}

impl Style {
    pub(super) fn read(self, cell: &str) -> Option<NaiveDateTime> {
        match self {
            Style::Ordered { order, last_year } => Some(dates::read(cell, order)?.before(last_year)),
            Style::Compact => dates::compact(cell),
        }
    }
}

/// A column of times of day, and how its cells are read.
type Clock = (usize, fn(&str) -> Option<TimeDelta>);

#[derive(Clone, Copy)]
pub(super) struct Dates {
    column: usize,
    style: Style,
    clock: Option<Clock>,
}

impl Dates {
    fn moment(self, row: &Rows) -> Option<NaiveDateTime> {
        let date = self.style.read(row.cell(self.column))?;
        self.clock.map_or(Some(date), |(column, read)| date.checked_add_signed(read(row.cell(column))?))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Calendar {
    /// `start` is the time at `origin`.
    Dated {
        dates: Dates,
        origin: NaiveDateTime,
        start: f64,
    },
    Elapsed {
        column: usize,
    },
}

/// What one order makes of a column.
#[derive(Clone, Copy)]
struct Survey {
    count: usize,
    /// The earliest and the latest date, under each of [`LAST_YEARS`].
    ends: [[NaiveDateTime; 2]; 2],
}

impl Survey {
    fn span(&self, century: usize, start_date: Option<NaiveDateTime>) -> TimeDelta {
        let [earliest, latest] = self.ends[century];
        start_date.map_or(latest - earliest, |start| latest.max(start) - earliest.min(start))
    }
}

impl Sheet<'_> {
    /// `None` for a column of plain numbers. `start` is the model's first time.
    pub(super) fn calendar(&self, column: usize, start: f64) -> Checked<Option<Calendar>> {
        let unit = self.format.time_unit().0;
        let Some((dates, earliest)) = self.dates_for(column)? else {
            if self.first_entry(column, |cell| dates::elapsed_seconds(cell).is_some()) != Some(true) {
                return Ok(None);
            }
            self.converted.set(Some(column));
            self.doubt_elapsed_times(column);
            self.notes.describe("times", format!("hours:minutes:seconds, turned into {unit} since 0:00:00"));
            return Ok(Some(Calendar::Elapsed { column }));
        };
        let origin = self.format.start_date.unwrap_or(earliest);
        self.origin.set(Some(origin));
        self.converted.set(Some(column));
        let mut text = format!(
            "in {unit}, with t = {} on {}",
            number(start),
            origin.to_string().trim_end_matches(" 00:00:00")
        );
        if let Some((clock, _)) = dates.clock {
            let [date, time] = [dates.column, clock].map(|column| quoted(&self.headings[column]));
            text += &format!("; {time} is the time of day on {date}");
            self.joined.set(Some(if clock == column { dates.column } else { clock }));
        }
        if dates.clock.is_some() || matches!(dates.style, Style::Compact) {
            self.notes.is_read_anew.set(true);
        }
        self.notes.describe("dates", text);
        Ok(Some(Calendar::Dated { dates, origin, start }))
    }

    pub(super) fn time_of(&self, row: &Rows, calendar: Calendar) -> Option<f64> {
        let unit = self.format.time_unit().1;
        match calendar {
            Calendar::Dated { dates, origin, start } => {
                Some(start + (dates.moment(row)? - origin).as_seconds_f64() / unit)
            }
            Calendar::Elapsed { column } => Some(dates::elapsed_seconds(row.cell(column))? / unit),
        }
    }

    /// With the earliest. `column` may hold the dates, or the times of day of another column's dates.
    fn dates_for(&self, column: usize) -> Checked<Option<(Dates, NaiveDateTime)>> {
        let headed = |words: &[&str]| {
            (0..self.headings.len()).find(|&other| words.contains(&&*folded(&self.headings[other])))
        };
        let (of_dates, of_clock) = match (self.is_dated(column), headed(&CLOCK_HEADINGS)) {
            (true, of_clock) => (column, of_clock),
            (false, of_clock) => match headed(&DATE_WORDS).filter(|_| of_clock == Some(column)) {
                Some(of_dates) if self.could_be_clock(column) => (of_dates, of_clock),
                _ => return Ok(None),
            },
        };
        let is_own = of_dates == column;
        // Beside plain numbers, dates may be mere notes, and a doubt about them is no reason to refuse the file.
        let is_optional = !is_own && self.first_entry(column, |cell| cell.contains(':')) != Some(true);
        let Some((style, earliest)) = self.style_of(of_dates, is_optional)? else { return Ok(None) };
        let days = Dates { column: of_dates, style, clock: None };
        let Some(clock) =
            of_clock.filter(|&other| other != of_dates).and_then(|other| self.clock_of(days, other))
        else {
            return Ok(is_own.then_some((days, earliest)));
        };
        let (dates, mut earliest) = (Dates { clock: Some(clock), ..days }, NaiveDateTime::MAX);
        self.for_each_row(|_, row| earliest = earliest.min(dates.moment(row).unwrap_or(earliest)));
        Ok(Some((dates, earliest)))
    }

    fn could_be_clock(&self, column: usize) -> bool {
        let is_other = |cell: &str| {
            !self.is_gap(cell) && dates::military_time(cell).is_none() && dates::time_of_day(cell).is_none()
        };
        self.find_row(|_, row| is_other(row.cell(column)).then_some(())).is_none()
    }

    /// Whole numbers may as well be minutes since a dose, so they count only where they keep their pace past midnight.
    fn clock_of(&self, days: Dates, column: usize) -> Option<Clock> {
        let has_own_time =
            |row: &Rows| days.moment(row).is_some_and(|moment| moment.time() != NaiveTime::MIN);
        if !self.could_be_clock(column) || self.find_row(|_, row| has_own_time(row).then_some(())).is_some() {
            return None;
        }
        if self.first_entry(column, |cell| cell.contains(':'))? {
            return Some((column, dates::time_of_day));
        }
        let clock: Clock = (column, dates::military_time);
        let mut earlier: [Option<NaiveDateTime>; 2] = [None; 2];
        self.find_row(|_, row| {
            let now = Dates { clock: Some(clock), ..days }.moment(row);
            let before = earlier;
            earlier = [before[1], now];
            let (first, second, third) = (before[0]?, before[1]?, now?);
            let is_past_midnight = first.date() == second.date() && second.date() != third.date();
            (is_past_midnight && second > first && third - second == second - first).then_some(clock)
        })
    }

    fn doubt_elapsed_times(&self, column: usize) {
        let heading = quoted(&self.headings[column]);
        let (mut first, mut last, mut wraps, mut has_seconds) = (None, 0.0, false, false);
        self.for_each_row(|_, row| {
            let cell = row.cell(column);
            let Some(now) = dates::elapsed_seconds(cell) else { return };
            let began = *first.get_or_insert(now);
            wraps |= (18.0 * HOUR..24.0 * HOUR).contains(&last) && now < began.min(6.0 * HOUR);
            (last, has_seconds) = (now, has_seconds || cell.matches(':').count() > 1 || cell.ends_with('M'));
        });
        if wraps {
            let message =
                format!("the times of {heading} seem to pass midnight; add a column of dates, named date");
            self.notes.warn("doubtful-times", message);
        } else if !has_seconds {
            let message = format!(
                "the times of {heading} are read as hours and minutes; to be sure, write them as h:mm:ss"
            );
            self.notes.warn("doubtful-times", message);
        }
    }

    /// Where its times were read from dates. `start` is the model's first time.
    pub fn dating(&self, start: f64) -> Option<Dating> {
        let seconds_per_unit = self.format.time_unit().1;
        let origin = self.origin.get()?.and_utc().timestamp() as f64;
        Some(Dating { seconds_at_zero: origin - start * seconds_per_unit, seconds_per_unit })
    }

    /// Whether a column holds dates, and no `start_date` says which time each is.
    pub fn counts_from_its_own_dates(&self, column: usize) -> bool {
        self.format.start_date.is_none()
            && !self.holds_plain_numbers(column)
            && self.dates_for(column).is_ok_and(|dates| dates.is_some())
    }

    /// Rows are chosen by such numbers as they stand, even if they turn out to be times of day.
    pub(super) fn holds_plain_numbers(&self, column: usize) -> bool {
        self.first_entry(column, numerals::could_be_number) == Some(true) && !self.has_compact_dates(column)
    }

    fn first_entry<T>(&self, column: usize, judge: impl Fn(&str) -> T) -> Option<T> {
        self.find_row(|_, row| (!self.is_gap(row.cell(column))).then(|| judge(row.cell(column))))
    }

    fn is_dated(&self, column: usize) -> bool {
        self.first_entry(column, dates::could_be_date) == Some(true) || self.has_compact_dates(column)
    }

    /// Only where a key speaks of dates, since a study's rules and formulas may expect the numbers as they stand.
    fn has_compact_dates(&self, column: usize) -> bool {
        let Format { date_order, start_date, .. } = self.format;
        let is_other = |cell: &str| !self.is_gap(cell) && dates::compact(cell).is_none();
        (date_order == Some(Order::YearMonthDay) || start_date.is_some())
            && self.first_entry(column, |_| ()).is_some()
            && self.find_row(|_, row| is_other(row.cell(column)).then_some(())).is_none()
    }

    /// With the earliest date. `None` for a column without dates, or an optional one whose order is in doubt.
    pub(super) fn style_of(
        &self,
        column: usize,
        is_optional: bool,
    ) -> Checked<Option<(Style, NaiveDateTime)>> {
        if self.has_compact_dates(column) {
            let mut earliest = NaiveDateTime::MAX;
            self.for_each_row(|_, row| {
                earliest = earliest.min(dates::compact(row.cell(column)).unwrap_or(earliest))
            });
            return Ok(Some((Style::Compact, earliest)));
        }
        if !self.is_dated(column) {
            return Ok(None);
        }
        let (surveys, doubt) = self.survey(column);
        let [day_first, month_first, year_first] = surveys.map(|survey| survey.count);
        let order = match (self.format.date_order, doubt) {
            (Some(order), _) => order,
            _ if year_first > day_first.max(month_first) => Order::YearMonthDay,
            (_, Some(_)) if day_first == month_first && is_optional => return Ok(None),
            (_, Some((line, cell))) if day_first == month_first => {
                let help = self.format.advice("date_order = \"dmy\" or \"mdy\"", "write dates as 2020-04-03");
                let message = format!("{} may give the day first or the month", quoted(&cell));
                return Err(self.error(line, column, message, &help));
            }
            _ if month_first > day_first => Order::MonthDayYear,
            _ => Order::DayMonthYear,
        };
        let (chosen, start_date) = (surveys[order as usize], self.format.start_date);
        let century = usize::from(chosen.span(1, start_date) < chosen.span(0, start_date));
        if chosen.span(century, start_date) != chosen.span(1, start_date) {
            self.notes.is_read_anew.set(true);
        }
        let rival = surveys[Order::YearMonthDay as usize];
        if self.format.date_order.is_none()
            && !is_optional
            && rival.count == chosen.count
            && rival.span(century, None) < chosen.span(century, None)
        {
            let [earliest, latest] = chosen.ends[century].map(|end| end.date());
            let advice = self.format.advice("date_order = \"ymd\"", "write them as 2020-04-03");
            let message = format!(
                "the dates of {} are read as {earliest} to {latest}; if the year comes first, {advice}",
                quoted(&self.headings[column])
            );
            self.notes.warn("doubtful-times", message);
        }
        Ok(Some((Style::Ordered { order, last_year: LAST_YEARS[century] }, chosen.ends[century][0])))
    }

    /// In each of the [`ORDERS`], with the first cell that the day or the month could begin.
    fn survey(&self, column: usize) -> ([Survey; 3], Option<(Line, String)>) {
        let nothing = Survey { count: 0, ends: [[NaiveDateTime::MAX, NaiveDateTime::MIN]; 2] };
        let (mut surveys, mut doubt) = (ORDERS.map(|_| nothing), None);
        self.for_each_row(|line, row| {
            let readings = dates::readings(row.cell(column));
            for (survey, date) in surveys.iter_mut().zip(readings) {
                let Some(date) = date else { continue };
                survey.count += 1;
                for (ends, moment) in survey.ends.iter_mut().zip(LAST_YEARS.map(|year| date.before(year))) {
                    *ends = [ends[0].min(moment), ends[1].max(moment)];
                }
            }
            let [day_first, month_first, _] = readings.map(|date| Some(date?.before(LAST_YEARS[0])));
            if doubt.is_none() && day_first != month_first {
                doubt = Some((line, row.cell(column).to_owned()));
            }
        });
        (surveys, doubt)
    }
}
