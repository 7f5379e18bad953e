//! Reading a `[methods.NAME]` table. The line that reads an option also declares it, with its limits and default.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::{RangeBounds, RangeInclusive};

#[derive(Clone, Debug, PartialEq)]
pub enum OptionValue {
    Boolean(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    List(Vec<OptionValue>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum OptionError {
    UnknownKey { key: String, known: Vec<&'static str> },
    UnknownChoice { key: String, choices: Vec<&'static str> },
    BadValue { key: String, message: String, help: String },
}

/// What a method says of one of its options.
#[derive(Clone, Debug, PartialEq)]
pub struct DeclaredOption {
    pub key: &'static str,
    pub shape: OptionShape,
    /// Where every other option is left out too. `None` if it is off, or follows from the problem.
    pub default: Option<OptionValue>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum OptionShape {
    Number { least: Bound<f64>, most: Bound<f64> },
    Count { least: usize, most: Option<usize> },
    Choice(Vec<&'static str>),
}

/// Gives the table of any method by name.
pub(super) type Tables<'a> = &'a dyn Fn(&str) -> Vec<(String, OptionValue)>;

/// The numbers an option accepts, and the words for them.
pub(super) struct Allowed(pub(super) &'static str, pub(super) Bound<f64>, pub(super) Bound<f64>);

pub(super) const POSITIVE: Allowed = Allowed("a number above 0", Excluded(0.0), Unbounded);
pub(super) const NOT_NEGATIVE: Allowed = Allowed("a number that is 0 or more", Included(0.0), Unbounded);
pub(super) const FRACTION: Allowed = Allowed("a number from 0 to 1", Included(0.0), Included(1.0));
pub(super) const RELATIVE_STEP: Allowed =
    Allowed("a number from 1e-12 to 0.5", Included(1e-12), Included(0.5));

/// An option that has been read, and is yet to be given its default.
#[must_use]
pub(super) struct Setting<'a, T> {
    /// `None` if it is absent or was refused.
    given: Option<T>,
    declared: &'a mut DeclaredOption,
    /// Empty for a number or a count.
    choices: &'a [(&'static str, T)],
}

impl<T> Setting<'_, T> {
    /// For an option without a default of its own.
    pub(super) fn given(self) -> Option<T> {
        self.given
    }

    pub(super) fn is_given(&self) -> bool {
        self.given.is_some()
    }
}

impl Setting<'_, f64> {
    pub(super) fn or(self, default: f64) -> f64 {
        self.usually(default).unwrap_or(default)
    }

    /// For an option whose default the method may depart from.
    pub(super) fn usually(self, default: f64) -> Option<f64> {
        self.declared.default = Some(OptionValue::Number(default));
        self.given
    }
}

impl Setting<'_, usize> {
    pub(super) fn or(self, default: usize) -> usize {
        self.declared.default = Some(OptionValue::Integer(default as i64));
        self.given.unwrap_or(default)
    }

    /// For a count whose upper limit follows from another option.
    pub(super) fn limit_varies(self) -> Self {
        if let OptionShape::Count { most, .. } = &mut self.declared.shape {
            *most = None;
        }
        self
    }
}

impl<T: Copy> Setting<'_, T> {
    pub(super) fn or_choice(self, default: &str) -> T {
        self.declared.default = Some(OptionValue::Text(default.to_owned()));
        let usual = self.choices.iter().find(|(name, _)| *name == default).expect("it is among the choices");
        self.given.unwrap_or(usual.1)
    }
}

/// Each getter declares its key.
pub(super) struct Options<'a> {
    tables: Tables<'a>,
    given: Vec<(String, OptionValue)>,
    declared: Vec<DeclaredOption>,
    errors: Vec<OptionError>,
}

impl<'a> Options<'a> {
    pub(super) fn of(method: &str, tables: Tables<'a>) -> Options<'a> {
        Options { tables, given: tables(method), declared: Vec::new(), errors: Vec::new() }
    }

    /// The table of a method that this one runs. Its errors are reported when it is itself configured.
    pub(super) fn of_other(&self, method: &str) -> Options<'a> {
        Options::of(method, self.tables)
    }

    pub(super) fn number(
        &mut self,
        key: &'static str,
        Allowed(words, least, most): Allowed,
    ) -> Setting<'_, f64> {
        let given = self.take(key).and_then(|value| {
            let number = match value {
                OptionValue::Integer(integer) => integer as f64,
                OptionValue::Number(number) => number,
                _ => f64::NAN,
            };
            let is_allowed = number.is_finite() && (least, most).contains(&number);
            is_allowed.then_some(number).or_else(|| self.refuse_value(key, words))
        });
        self.declare(key, OptionShape::Number { least, most }, given, &[])
    }

    pub(super) fn count(&mut self, key: &'static str, range: RangeInclusive<usize>) -> Setting<'_, usize> {
        let (least, most) = (*range.start(), *range.end());
        let given = self.take(key).and_then(|value| {
            let count = match value {
                OptionValue::Integer(integer) => usize::try_from(integer).ok(),
                // Users write large counts as 1e6.
                OptionValue::Number(number) if number >= 0.0 && number.fract() == 0.0 => {
                    Some(number as usize)
                }
                _ => None,
            };
            let count = count.filter(|count| range.contains(count));
            count.or_else(|| self.refuse_value(key, &format!("a whole number from {least} to {most}")))
        });
        self.declare(key, OptionShape::Count { least, most: Some(most) }, given, &[])
    }

    pub(super) fn choice<'s, T: Copy>(
        &'s mut self,
        key: &'static str,
        choices: &'s [(&'static str, T)],
    ) -> Setting<'s, T> {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        let given = self.take(key).and_then(|value| {
            let chosen =
                choices.iter().find(|(name, _)| matches!(&value, OptionValue::Text(text) if text == name));
            if chosen.is_none() {
                self.errors.push(OptionError::UnknownChoice { key: key.into(), choices: names.clone() });
            }
            chosen.map(|&(_, value)| value)
        });
        self.declare(key, OptionShape::Choice(names), given, choices)
    }

    pub(super) fn refuse(&mut self, key: &str, message: String, help: String) {
        self.errors.push(OptionError::BadValue { key: key.into(), message, help });
    }

    /// Refuses an option that is given though it would do nothing without the setting `needed`.
    pub(super) fn refuse_unused(&mut self, key: &str, is_unused: bool, needed: &str) {
        if is_unused {
            let message = format!("`{key}` applies only with `{needed}`");
            self.refuse(key, message, format!("remove `{key}`, or set `{needed}`"));
        }
    }

    /// The values that were refused, then the keys that nothing read.
    pub(super) fn into_errors(mut self) -> Vec<OptionError> {
        let known: Vec<_> = self.declared.iter().map(|option| option.key).collect();
        for (key, _) in self.given {
            self.errors.push(OptionError::UnknownKey { key, known: known.clone() });
        }
        self.errors
    }

    pub(super) fn into_declared(self) -> Vec<DeclaredOption> {
        self.declared
    }

    fn declare<'s, T>(
        &'s mut self,
        key: &'static str,
        shape: OptionShape,
        given: Option<T>,
        choices: &'s [(&'static str, T)],
    ) -> Setting<'s, T> {
        self.declared.push(DeclaredOption { key, shape, default: None });
        Setting { given, declared: self.declared.last_mut().expect("one was just added"), choices }
    }

    fn refuse_value<T>(&mut self, key: &str, words: &str) -> Option<T> {
        self.refuse(
            key,
            format!("`{key}` must be {words}"),
            format!("change it, or remove `{key}` for the default"),
        );
        None
    }

    fn take(&mut self, key: &str) -> Option<OptionValue> {
        let position = self.given.iter().position(|(given, _)| given == key)?;
        Some(self.given.remove(position).1)
    }
}
