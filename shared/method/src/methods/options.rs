//! Reading a `[methods.NAME]` table.

use std::ops::RangeInclusive;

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

/// Gives the table of any method by name.
pub(super) type Tables<'a> = &'a dyn Fn(&str) -> Vec<(String, OptionValue)>;

/// The numbers an option accepts, and the words for them.
pub(super) struct Allowed(pub(super) &'static str, pub(super) fn(f64) -> bool);

pub(super) const POSITIVE: Allowed = Allowed("a number above 0", |value| value > 0.0);
pub(super) const NOT_NEGATIVE: Allowed = Allowed("a number that is 0 or more", |value| value >= 0.0);
pub(super) const FRACTION: Allowed = Allowed("a number from 0 to 1", |value| (0.0..=1.0).contains(&value));
pub(super) const RELATIVE_STEP: Allowed =
    Allowed("a number from 1e-12 to 0.5", |step| (1e-12..=0.5).contains(&step));

/// Each getter makes its key known, and gives `None` for a value that is absent or was refused.
pub(super) struct Options<'a> {
    tables: Tables<'a>,
    given: Vec<(String, OptionValue)>,
    known: Vec<&'static str>,
    errors: Vec<OptionError>,
}

impl<'a> Options<'a> {
    pub(super) fn of(method: &str, tables: Tables<'a>) -> Options<'a> {
        Options { tables, given: tables(method), known: Vec::new(), errors: Vec::new() }
    }

    /// The table of a method that this one runs. Its errors are reported when it is itself configured.
    pub(super) fn of_other(&self, method: &str) -> Options<'a> {
        Options::of(method, self.tables)
    }

    pub(super) fn number(&mut self, key: &'static str, Allowed(words, accepts): Allowed) -> Option<f64> {
        let number = match self.take(key)? {
            OptionValue::Integer(integer) => integer as f64,
            OptionValue::Number(number) => number,
            _ => f64::NAN,
        };
        if number.is_finite() && accepts(number) {
            return Some(number);
        }
        self.refuse(
            key,
            format!("`{key}` must be {words}"),
            format!("change it, or remove `{key}` for the default"),
        );
        None
    }

    pub(super) fn count(&mut self, key: &'static str, range: RangeInclusive<usize>) -> Option<usize> {
        let count = match self.take(key)? {
            OptionValue::Integer(integer) => usize::try_from(integer).ok(),
            // Users write large counts as 1e6.
            OptionValue::Number(number) if number >= 0.0 && number.fract() == 0.0 => Some(number as usize),
            _ => None,
        };
        let count = count.filter(|count| range.contains(count));
        if count.is_none() {
            let message = format!("`{key}` must be a whole number from {} to {}", range.start(), range.end());
            self.refuse(key, message, format!("change it, or remove `{key}` for the default"));
        }
        count
    }

    pub(super) fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&'static str, T)]) -> Option<T> {
        let given = self.take(key)?;
        let chosen =
            choices.iter().find(|(name, _)| matches!(&given, OptionValue::Text(text) if text == name));
        if chosen.is_none() {
            let choices = choices.iter().map(|&(name, _)| name).collect();
            self.errors.push(OptionError::UnknownChoice { key: key.into(), choices });
        }
        chosen.map(|&(_, value)| value)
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
        for (key, _) in self.given {
            self.errors.push(OptionError::UnknownKey { key, known: self.known.clone() });
        }
        self.errors
    }

    fn take(&mut self, key: &'static str) -> Option<OptionValue> {
        self.known.push(key);
        let position = self.given.iter().position(|(given, _)| given == key)?;
        Some(self.given.remove(position).1)
    }
}
