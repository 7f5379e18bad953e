//! The functions that give one number for a whole simulation. What they stand for is left to the caller.

use std::ops::Range;

use super::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OverTime {
    Peak,
    Lowest,
    PeakTime,
    Integral,
    ValueAt,
    FirstTime,
}

const TABLE: [(&str, OverTime); 6] = [
    ("peak", OverTime::Peak),
    ("lowest", OverTime::Lowest),
    ("peak_time", OverTime::PeakTime),
    ("integral", OverTime::Integral),
    ("value_at", OverTime::ValueAt),
    ("first_time", OverTime::FirstTime),
];

impl OverTime {
    pub(super) fn names() -> impl Iterator<Item = &'static str> {
        TABLE.iter().map(|&(name, _)| name)
    }

    pub(super) fn named(name: &str) -> Option<OverTime> {
        TABLE.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }

    /// `span` is that of the call.
    pub(super) fn check_count(self, name: &str, count: usize, span: Range<usize>) -> Result<(), SyntaxError> {
        let of = if self == OverTime::FirstTime { "x > 1" } else { "x" };
        let (wanted, help) = match (self, count) {
            (OverTime::ValueAt, 2) => return Ok(()),
            (OverTime::ValueAt, _) => ("2", format!("write `{name}(x, time)`")),
            (_, 1 | 3) => return Ok(()),
            _ => ("1 or 3", format!("write `{name}({of})`, or `{name}({of}, from, to)`")),
        };
        Err(SyntaxError::new(span, format!("`{name}` takes {wanted} arguments, not {count}"), help))
    }
}
