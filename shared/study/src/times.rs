//! Times: which ones a model can reach, and lists or ranges of them.

use sinodal_config::keys::shape::{AnyShape, FINITE, Number, OneOrList, Section};
use sinodal_config::wording::number;
use sinodal_config::{Checked, Field, Repeated, keys};
use sinodal_order::order_numbers;

/// A list of times, or a range of them.
pub const SHAPES: &[AnyShape] = &[&OneOrList(&Number(FINITE)), &Section(RANGE_KEYS)];
/// Whether each is logarithmic.
pub(crate) const SCALES: &[(&str, bool)] = &[("linear", false), ("log", true)];

keys! { RANGE_KEYS:
    /// The first time.
    FROM = "from": Number(FINITE);
    /// The last time.
    TO = "to": Number(FINITE);
    /// How many times there are, with both ends.
    COUNT = "count": Count(2..=MOST_TIMES);
    /// The scale on which the times are evenly spaced.
    SCALE = "scale": Choice<bool>(SCALES) = "linear";
}

const MOST_TIMES: u64 = 1_000_000;
const MOST_MAP_STEPS: f64 = 1e8;
/// How far rounding may have moved a map's time from its step.
const STEP_TOLERANCE: f64 = 1e-9;
const DEFAULT_COUNT: u64 = 101;

#[derive(Clone, Copy)]
pub struct Clock {
    pub start: f64,
    pub whole_steps: bool,
}

impl Clock {
    /// A formula takes any time.
    pub const UNBOUNDED: Clock = Clock { start: f64::NEG_INFINITY, whole_steps: false };

    /// The time as the model will see it, or a message and its help.
    pub fn admit(self, time: f64) -> Result<f64, (String, &'static str)> {
        let refuse = |fault: &str, help| {
            Err((
                format!("the time {} is {fault} the model's start, {}", number(time), number(self.start)),
                help,
            ))
        };
        if time < self.start {
            return refuse("before", "set `start` under [model] to the time of the initial values");
        }
        if !self.whole_steps {
            // Adding zero turns -0 into 0, which would otherwise sort apart.
            return Ok(time + 0.0);
        }
        let steps = (time - self.start).round();
        if steps > MOST_MAP_STEPS {
            return refuse(
                "more than 100 million steps after",
                "count time in steps, and set `start` under [model]",
            );
        }
        if (time - self.start - steps).abs() > STEP_TOLERANCE {
            return refuse("not a whole number of steps after", "this model moves one unit of time a step");
        }
        Ok(self.start + steps)
    }

    /// What to simulate where the study gives only `end`.
    pub(crate) fn times_until(self, end: f64) -> Vec<f64> {
        if !self.whole_steps {
            return evenly(self.start, end, DEFAULT_COUNT)
                .into_iter()
                .filter(|time| time.is_finite())
                .collect();
        }
        let steps = (end - self.start).round();
        let count = if steps < MOST_TIMES as f64 { steps as u64 + 1 } else { DEFAULT_COUNT };
        evenly(0.0, steps, count).into_iter().map(|step| self.start + step.round()).collect()
    }
}

/// A list of times, or `{ from, to, count }`. The result ascends, and keeps repeats.
pub fn read(field: Field, clock: Checked<Clock>) -> Checked<Vec<f64>> {
    let mut faults = Repeated::new(field.notes);
    let mut times = Vec::new();
    if field.is_table() {
        for time in read_range(field)? {
            times.push(clock?.admit(time).map_err(|(message, help)| field.error(message, help))?);
        }
    } else {
        let members = field.at_least_one()?;
        let numbers: Checked<Vec<f64>> = members.iter().map(|member| member.number()).collect();
        let clock = clock?;
        for (member, time) in members.iter().zip(numbers?) {
            match clock.admit(time) {
                Ok(time) => times.push(time),
                Err((message, help)) => faults.add(|| member.error(message, help)),
            }
        }
    }
    faults.finish()?;
    order_numbers(&mut times);
    Ok(times)
}

fn read_range(field: Field) -> Checked<Vec<f64>> {
    let table = field.table(RANGE_KEYS)?;
    let help = "write times = { from = 0, to = 10, count = 50 }, or a list";
    let log = table.value(SCALE);
    let from = table.require(FROM, help).and_then(|from| match log {
        Ok(true) => from.number_where("positive on a log scale", |from| from > 0.0),
        _ => from.number(),
    });
    let to = table.require(TO, help).and_then(|to| match from {
        Ok(from) => to.number_where(&format!("above `from`, {}", number(from)), |to| to > from),
        Err(_) => to.number(),
    });
    let count = table.required(COUNT, help);
    let (from, to, count) = (from?, to?, count?);
    if !((to - from) * count as f64).is_finite() {
        return Err(
            field.error("`from` and `to` are too far apart to compute with", "use a larger unit of time")
        );
    }
    if !log? {
        return Ok(evenly(from, to, count));
    }
    let exponents = evenly(libm::log10(from), libm::log10(to), count);
    let inner =
        exponents[1..exponents.len() - 1].iter().map(|&exponent| libm::pow(10.0, exponent).clamp(from, to));
    Ok([from].into_iter().chain(inner).chain([to]).collect())
}

/// Both ends are exact. Multiplying first keeps whole numbers whole.
fn evenly(from: f64, to: f64, count: u64) -> Vec<f64> {
    let intervals = count - 1;
    (0..intervals).map(|index| from + (to - from) * index as f64 / intervals as f64).chain([to]).collect()
}

/// The distinct values, ascending.
pub fn distinct(times: &[f64]) -> Vec<f64> {
    let mut distinct = times.to_vec();
    sinodal_expr::math::sort_distinct(&mut distinct);
    distinct
}

/// The place of `time` among the [`distinct`] times.
pub(crate) fn row_of(distinct: &[f64], time: f64) -> usize {
    distinct.partition_point(|&earlier| earlier < time)
}
