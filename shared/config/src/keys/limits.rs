//! The numbers that a key accepts.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use serde_json::Value as Json;

use crate::wording::number;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    least: Bound<f64>,
    most: Bound<f64>,
    words: Option<&'static str>,
}

pub const FINITE: Limits = Limits { least: Unbounded, most: Unbounded, words: None };
pub const POSITIVE: Limits = above(0.0).worded("positive");
pub const NOT_NEGATIVE: Limits = at_least(0.0).worded("0 or more");

pub const fn at_least(least: f64) -> Limits {
    Limits { least: Included(least), ..FINITE }
}

pub const fn above(least: f64) -> Limits {
    Limits { least: Excluded(least), ..FINITE }
}

impl Limits {
    pub const fn between(least: Bound<f64>, most: Bound<f64>) -> Limits {
        Limits { least, most, words: None }
    }

    pub const fn at_most(self, most: f64) -> Limits {
        Limits { most: Included(most), words: None, ..self }
    }

    pub const fn below(self, most: f64) -> Limits {
        Limits { most: Excluded(most), words: None, ..self }
    }

    /// With other words for an error, such as ones that give the unit.
    pub const fn worded(self, words: &'static str) -> Limits {
        Limits { words: Some(words), ..self }
    }

    pub fn admit(self, value: f64) -> bool {
        value.is_finite() && (self.least, self.most).contains(&value)
    }

    /// What follows "must be".
    pub fn words(self) -> String {
        let side = |bound, included: &str, excluded: &str| match bound {
            Included(limit) => Some(format!("{included} {}", number(limit))),
            Excluded(limit) => Some(format!("{excluded} {}", number(limit))),
            Unbounded => None,
        };
        match (self.words, self.least, self.most) {
            (Some(words), ..) => words.to_owned(),
            (_, Unbounded, Unbounded) => "a finite number".to_owned(),
            (_, Included(least), Included(most)) => format!("from {} to {}", number(least), number(most)),
            (_, least, most) => {
                let sides = [side(least, "at least", "above"), side(most, "at most", "below")];
                Vec::from_iter(sides.into_iter().flatten()).join(" and ")
            }
        }
    }

    /// `schema`, with these limits on a number.
    pub(super) fn added_to(self, mut schema: Json) -> Json {
        let sides = [(self.least, "minimum", "exclusiveMinimum"), (self.most, "maximum", "exclusiveMaximum")];
        for (bound, included, excluded) in sides {
            match bound {
                Included(limit) => schema[included] = limit.into(),
                Excluded(limit) => schema[excluded] = limit.into(),
                Unbounded => {}
            }
        }
        schema
    }
}
