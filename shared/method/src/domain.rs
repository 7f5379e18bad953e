//! The values that a parameter may take. A point holds each as a number.

use std::fmt;
use std::sync::Arc;

use crate::Variable;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Domain {
    #[default]
    Real,
    /// Every whole number between the bounds.
    Whole,
    /// Ascending.
    Numbers { values: Arc<[f64]>, are_whole: bool },
    /// 0 is false, and 1 is true.
    Boolean,
    /// A word's number is its place in the list.
    Words(Arc<[String]>),
}

/// A value as people and programs are shown it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelled<'a> {
    Real(f64),
    Whole(i64),
    Boolean(bool),
    Word(&'a str),
}

impl Domain {
    pub fn is_discrete(&self) -> bool {
        *self != Domain::Real
    }

    /// Whether its values come from a list, and not from a range.
    pub fn is_choice(&self) -> bool {
        !matches!(self, Domain::Real | Domain::Whole)
    }

    /// Whether any value lies between others. It is so of two words, for want of a third.
    pub fn is_ordered(&self) -> bool {
        !matches!(self, Domain::Words(words) if words.len() > 2)
    }

    /// How many values it has. `None` for real numbers.
    pub fn count(&self, variable: &Variable) -> Option<u64> {
        match self {
            Domain::Real => None,
            Domain::Numbers { values, .. } => Some(values.len() as u64),
            _ => Some((variable.max - variable.min) as u64 + 1),
        }
    }

    /// The value at a place among its values, which count from 0.
    pub fn value_at(&self, variable: &Variable, place: u64) -> f64 {
        match self {
            Domain::Numbers { values, .. } => values[place as usize],
            _ => variable.min + place as f64,
        }
    }

    pub fn place_of(&self, variable: &Variable, value: f64) -> u64 {
        match self {
            Domain::Numbers { values, .. } => values.partition_point(|&known| known < value) as u64,
            _ => (value - variable.min) as u64,
        }
    }

    /// Whether it has a value that lies within the bounds.
    pub fn holds(&self, value: f64) -> bool {
        match self {
            Domain::Real => true,
            Domain::Numbers { values, .. } => values.contains(&value),
            _ => value.fract() == 0.0,
        }
    }

    /// What is not one of its values stays a real number.
    pub fn spell(&self, value: f64) -> Spelled<'_> {
        match self {
            _ if value.fract() != 0.0 => Spelled::Real(value),
            Domain::Whole | Domain::Numbers { are_whole: true, .. } => Spelled::Whole(value as i64),
            Domain::Boolean => Spelled::Boolean(value != 0.0),
            Domain::Words(words) => {
                words.get(value as usize).map_or(Spelled::Real(value), |word| Spelled::Word(word))
            }
            _ => Spelled::Real(value),
        }
    }
}

impl fmt::Display for Spelled<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Spelled::Real(value) => value.fmt(out),
            Spelled::Whole(value) => value.fmt(out),
            Spelled::Boolean(value) => value.fmt(out),
            Spelled::Word(word) => word.fmt(out),
        }
    }
}
