//! Reading a value as its key declares it: with its type, its limits and its default.

use serde_json::Value as Json;

use super::shape::{Among, Boolean, Choice, Count, Expression, Number, Text};
use super::{Declared, HasDefault, Key, Limits, NoDefault};
use crate::field::Field;
use crate::formula::Formula;
use crate::notes::Checked;

/// A shape that needs no reader of its own.
pub trait Read {
    type Value<'a>;

    fn read<'a>(&self, field: Field<'a>) -> Checked<Self::Value<'a>>;
}

/// A shape whose default can stand in for a value.
pub trait ReadDefault: Read {
    fn read_default<'a>(&self, default: &Json) -> Option<Self::Value<'a>>;
}

/// A key that [`Table::value`](crate::table::Table::value) can read.
pub trait Readable: Declared {
    /// An `Option`, unless the key has a default.
    type Value<'a>;

    fn value<'a>(self, field: Option<Field<'a>>) -> Checked<Self::Value<'a>>;
}

impl<S: Read> Readable for Key<S, NoDefault> {
    type Value<'a> = Option<S::Value<'a>>;

    fn value<'a>(self, field: Option<Field<'a>>) -> Checked<Self::Value<'a>> {
        field.map(|field| self.read(field)).transpose()
    }
}

impl<S: ReadDefault> Readable for Key<S, HasDefault> {
    type Value<'a> = S::Value<'a>;

    fn value<'a>(self, field: Option<Field<'a>>) -> Checked<Self::Value<'a>> {
        field.map_or_else(|| Ok(self.default_value()), |field| self.read(field))
    }
}

impl<S: Read, Absence> Key<S, Absence> {
    pub fn read<'a>(self, field: Field<'a>) -> Checked<S::Value<'a>> {
        self.shape.read(field)
    }
}

impl<S: ReadDefault> Key<S, HasDefault> {
    pub fn default_value<'a>(self) -> S::Value<'a> {
        let value = self.default().and_then(|default| self.shape.read_default(&default));
        value.unwrap_or_else(|| panic!("the default of `{}` does not fit its shape", self.name))
    }
}

impl<S> Key<S, HasDefault> {
    /// For a key with a reader of its own, such as an expression's.
    pub fn default_number(self) -> f64 {
        let number = self.default().and_then(|default| default.as_f64());
        number.unwrap_or_else(|| panic!("the default of `{}` is not a number", self.name))
    }
}

impl Field<'_> {
    pub fn number_within(self, limits: Limits) -> Checked<f64> {
        self.number_where(&limits.words(), |value| limits.admit(value))
    }
}

impl Read for Number {
    type Value<'a> = f64;

    fn read(&self, field: Field) -> Checked<f64> {
        field.number_within(self.0)
    }
}

impl ReadDefault for Number {
    fn read_default<'a>(&self, default: &Json) -> Option<Self::Value<'a>> {
        default.as_f64().filter(|value| self.0.admit(*value))
    }
}

impl Read for Count {
    type Value<'a> = u64;

    fn read(&self, field: Field) -> Checked<u64> {
        field.whole(*self.0.start(), *self.0.end())
    }
}

impl ReadDefault for Count {
    fn read_default<'a>(&self, default: &Json) -> Option<Self::Value<'a>> {
        default.as_u64().filter(|value| self.0.contains(value))
    }
}

impl Read for Boolean {
    type Value<'a> = bool;

    fn read(&self, field: Field) -> Checked<bool> {
        field.boolean()
    }
}

impl ReadDefault for Boolean {
    fn read_default<'a>(&self, default: &Json) -> Option<Self::Value<'a>> {
        default.as_bool()
    }
}

impl<T: Copy> Read for Choice<T> {
    type Value<'a> = T;

    fn read(&self, field: Field) -> Checked<T> {
        field.choice(self.0)
    }
}

impl<T: Copy> ReadDefault for Choice<T> {
    fn read_default<'a>(&self, default: &Json) -> Option<Self::Value<'a>> {
        self.0.iter().find(|(word, _)| default == word).map(|(_, value)| *value)
    }
}

impl Read for Among {
    type Value<'a> = &'static str;

    fn read(&self, field: Field) -> Checked<&'static str> {
        field.choice(&Vec::from_iter(self.0.iter().map(|word| (*word, *word))))
    }
}

impl ReadDefault for Among {
    fn read_default<'a>(&self, default: &Json) -> Option<Self::Value<'a>> {
        self.0.iter().copied().find(|word| default == word)
    }
}

impl Read for Text {
    type Value<'a> = &'a str;

    fn read<'a>(&self, field: Field<'a>) -> Checked<&'a str> {
        field.text()
    }
}

impl Read for Expression {
    type Value<'a> = Formula<'a>;

    fn read<'a>(&self, field: Field<'a>) -> Checked<Formula<'a>> {
        field.formula()
    }
}
