//! Dates along an axis of the model's time.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime};
use sinodal_config::Dating;

const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
/// 1970 began on a Thursday.
const FIRST_MONDAY: i64 = 4 * DAY;
const MOST_TICKS: usize = 9;

type Ticks = Vec<(f64, String)>;

#[derive(Clone, Copy)]
enum Step {
    Seconds(i64),
    /// From the first of one month to the first of another, leaving out each 31st, which would crowd the next.
    DaysOfMonth(u32),
    Months(i32),
}

/// The finest first.
fn steps() -> impl Iterator<Item = Step> {
    let within_hour =
        [1, MINUTE].into_iter().flat_map(|unit| [1, 2, 5, 10, 15, 30].map(|count| count * unit));
    let within_week = [1, 2, 3, 6, 12, 24, 48, 96, 168].map(|count| count * HOUR);
    let years = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].map(|count| 12 * count);
    (within_hour.chain(within_week).map(Step::Seconds))
        .chain([10, 15].map(Step::DaysOfMonth))
        .chain([1, 2, 3, 4, 6].into_iter().chain(years).map(Step::Months))
}

fn moment(seconds: f64) -> Option<NaiveDateTime> {
    DateTime::from_timestamp(seconds.is_finite().then_some(seconds.round() as i64)?, 0)
        .map(|at| at.naive_utc())
}

fn seconds(moment: NaiveDateTime) -> i64 {
    moment.and_utc().timestamp()
}

impl Step {
    /// Up to one more than [`MOST_TICKS`].
    fn between(self, first: NaiveDateTime, last: NaiveDateTime) -> Vec<NaiveDateTime> {
        let all: Box<dyn Iterator<Item = NaiveDateTime>> = match self {
            Step::Seconds(length) => {
                let before = seconds(first) - (seconds(first) - FIRST_MONDAY).rem_euclid(length);
                Box::new((0..).map_while(move |count| moment((before + count * length) as f64)))
            }
            Step::DaysOfMonth(length) => {
                let is_tick = move |day: &NaiveDate| day.day0().is_multiple_of(length) && day.day() < 31;
                Box::new(first.date().iter_days().filter(is_tick).map(Into::into))
            }
            Step::Months(length) => {
                let before = (12 * first.year() + first.month0() as i32).div_euclid(length) * length;
                let first_day = |month: i32| {
                    NaiveDate::from_ymd_opt(month.div_euclid(12), month.rem_euclid(12) as u32 + 1, 1)
                };
                Box::new((0..).map_while(move |count| first_day(before + count * length)).map(Into::into))
            }
        };
        all.skip_while(|at| *at < first).take_while(|at| *at <= last).take(MOST_TICKS + 1).collect()
    }

    /// The format of a tick, and the axis's name, which says what the ticks leave out.
    fn wording(self, ticks: &[NaiveDateTime]) -> (&'static str, String) {
        let (first, last) = (ticks[0], ticks[ticks.len() - 1]);
        let years = match first.year() == last.year() {
            true => format!("date in {}", first.year()),
            false => format!("date, {} to {}", first.year(), last.year()),
        };
        match self {
            Step::Seconds(length) if length < DAY && first.date() == last.date() => (
                if length < MINUTE { "%H:%M:%S" } else { "%H:%M" },
                format!("time on {}", first.format("%-d %b %Y")),
            ),
            Step::Seconds(..MINUTE) => ("%-d %b %H:%M:%S", years),
            Step::Seconds(..DAY) => ("%-d %b %H:%M", years),
            Step::Seconds(_) | Step::DaysOfMonth(_) => ("%-d %b", years),
            Step::Months(12..) => ("%Y", "year".to_owned()),
            Step::Months(_) if first.year() == last.year() => ("%-d %b", years),
            Step::Months(_) => ("%b %Y", "date".to_owned()),
        }
    }
}

/// The axis's name and its ticks. `room` is how many fit, given the characters in the longest. `None` where no
/// calendar reaches, or no two whole seconds lie between the `ends`.
pub(super) fn ticks(
    dating: Dating,
    ends: [f64; 2],
    room: &dyn Fn(usize) -> usize,
) -> Option<(String, Ticks)> {
    let [first, last] =
        [moment(dating.seconds_at(ends[0]).ceil())?, moment(dating.seconds_at(ends[1]).floor())?];
    let mut found = None;
    for step in steps() {
        let moments = step.between(first, last);
        if !(2..=MOST_TICKS).contains(&moments.len()) {
            continue;
        }
        let (format, name) = step.wording(&moments);
        let tick = |&at: &NaiveDateTime| (dating.time_at(seconds(at) as f64), at.format(format).to_string());
        let ticks: Ticks = moments.iter().map(tick).collect();
        let longest = ticks.iter().map(|(_, label)| label.len()).max().unwrap_or(0);
        let fitting = room(longest).max(1);
        if ticks.len() <= fitting {
            return Some((name, ticks));
        }
        let stride = ticks.len().div_ceil(fitting);
        found = Some((name, ticks.into_iter().step_by(stride).collect()));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// t = 0 is 2020-02-20, and a unit is a day.
    const DAYS: Dating = Dating { seconds_at_zero: 1_582_156_800.0, seconds_per_unit: 86_400.0 };

    fn axis(ends: [f64; 2]) -> String {
        let (name, ticks) = ticks(DAYS, ends, &|_| 4).unwrap();
        ticks.into_iter().fold(name, |text, (at, label)| format!("{text}; {label} at {at}"))
    }

    #[test]
    fn ticks_fall_on_whole_dates() {
        assert_eq!(axis([0.0, 100.0]), "date in 2020; 1 Mar at 10; 1 Apr at 41; 1 May at 71");
        assert_eq!(axis([0.0, 25.0]), "date in 2020; 24 Feb at 4; 2 Mar at 11; 9 Mar at 18; 16 Mar at 25");
        assert_eq!(axis([0.2, 0.8]), "time on 20 Feb 2020; 06:00 at 0.25; 12:00 at 0.5; 18:00 at 0.75");
        assert_eq!(axis([-60.0, 700.0]), "year; 2020 at -50; 2021 at 316; 2022 at 681");
        assert!(ticks(DAYS, [0.0, 1e300], &|_| 4).is_none());
    }
}
