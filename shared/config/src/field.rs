//! One value of the study, read as the type that its key calls for.

use std::ops::Range;

use crate::notes::{Checked, Notes, Reported};
use crate::source::{STUDY_LAYER, Span};
use crate::tree::{Item, Value};
use crate::wording::{number, quoted, suggest};

/// Above this a whole number written with an exponent may have been rounded.
const LARGEST_EXACT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub item: &'a Item,
    pub notes: &'a Notes,
}

impl<'a> Field<'a> {
    pub fn new(item: &'a Item, notes: &'a Notes) -> Self {
        Field { item, notes }
    }

    pub fn key(self) -> &'a str {
        &self.item.key
    }

    /// The dotted key, quoted for a message.
    pub fn name(self) -> String {
        quoted(&self.item.name)
    }

    pub fn is_table(self) -> bool {
        matches!(self.item.value, Value::Table(_))
    }

    /// An expression or a number on one line, for the outline.
    pub fn as_written(self) -> String {
        let written = match &self.item.value {
            Value::Text(text) => text.into(),
            _ => String::from_utf8_lossy(&self.item.span.source.bytes()[self.item.span.range.clone()]),
        };
        written.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// An error that points at the value.
    pub fn error(self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.notes.error(Some(&self.item.span), message, help)
    }

    /// See [`Notes::late_error`].
    pub fn late_error(self, message: String, help: &str) {
        // The caller looks for errors in the notes.
        let _ = self.notes.late_error(&self.item.span, message, help);
    }

    pub fn key_error(self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.notes.error(Some(&self.item.key_span), message, help)
    }

    /// Where part of this string was written.
    pub fn span_inside(self, part: Range<usize>) -> Span {
        match &self.item.value {
            Value::Text(text) => self.item.span.inside_string(text, part),
            _ => self.item.span.clone(),
        }
    }

    pub fn wrong_type(self, expected: &str, help: &str) -> Reported {
        let found = match &self.item.value {
            Value::Boolean(value) => format!("`{value}`"),
            Value::Integer(value) => format!("the number {value}"),
            Value::Number(value) => format!("the number {}", number(*value)),
            Value::Text(text) => format!("the text {}", quoted(text)),
            Value::Date(_) => "a date".to_owned(),
            Value::List(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
        };
        self.error(format!("{} must be {expected}, not {found}", self.name()), help)
    }

    /// A finite number.
    pub fn number(self) -> Checked<f64> {
        match self.item.value {
            Value::Integer(value) => Ok(value as f64),
            Value::Number(value) if value.is_finite() => Ok(value),
            Value::Number(_) => Err(self.error(
                format!("{} must be a finite number", self.name()),
                "write a number; for no limit, leave the key out",
            )),
            _ => Err(self.wrong_type("a number", "write it without quotes, as in 0.5 or 1e-3")),
        }
    }

    /// A finite number for which `holds`, which `expected` puts in words.
    pub fn number_where(self, expected: &str, holds: impl Fn(f64) -> bool) -> Checked<f64> {
        let value = self.number()?;
        if holds(value) {
            return Ok(value);
        }
        let message = format!("{} must be {expected}, not {}", self.name(), number(value));
        Err(self.error(message, format!("write a number that is {expected}")))
    }

    pub fn positive(self) -> Checked<f64> {
        self.number_where("positive", |value| value > 0.0)
    }

    /// A whole number in a range. `1e6` counts as one.
    pub fn whole(self, least: u64, most: u64) -> Checked<u64> {
        let value = match self.item.value {
            Value::Integer(value) => u64::try_from(value).ok(),
            Value::Number(value) if value.fract() == 0.0 && (0.0..=LARGEST_EXACT).contains(&value) => {
                Some(value as u64)
            }
            _ => None,
        };
        value.filter(|value| (least..=most).contains(value)).ok_or_else(|| {
            let range = if most == u64::MAX {
                format!("of {least} or more")
            } else {
                format!("from {least} to {most}")
            };
            self.wrong_type(&format!("a whole number {range}"), "write such a number, without quotes")
        })
    }

    pub fn count(self) -> Checked<u64> {
        self.whole(1, u64::MAX)
    }

    pub fn boolean(self) -> Checked<bool> {
        match self.item.value {
            Value::Boolean(value) => Ok(value),
            _ => Err(self.wrong_type("true or false", "write true or false, without quotes")),
        }
    }

    pub fn text(self) -> Checked<&'a str> {
        match &self.item.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.wrong_type("text", "write it in quotes")),
        }
    }

    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Checked<T> {
        let text = self.text()?;
        choices.iter().find(|(name, _)| *name == text).map(|(_, choice)| *choice).ok_or_else(|| {
            self.unknown_choice(text, &choices.iter().map(|(name, _)| *name).collect::<Vec<_>>())
        })
    }

    pub fn unknown_choice(self, text: &str, choices: &[&str]) -> Reported {
        self.error(format!("{} cannot be {}", self.name(), quoted(text)), suggest(text, choices, "choices"))
    }

    /// The members of a list. Any other value is a list of one.
    pub fn members(self) -> Vec<Field<'a>> {
        match &self.item.value {
            Value::List(members) => members.iter().map(|item| Field::new(item, self.notes)).collect(),
            _ => vec![self],
        }
    }

    pub fn at_least_one(self) -> Checked<Vec<Field<'a>>> {
        let members = self.members();
        if members.is_empty() {
            return Err(self.error(format!("{} is empty", self.name()), "list at least one value"));
        }
        Ok(members)
    }

    /// The entries of a table whose keys the user chooses.
    pub fn entries(self) -> Checked<Vec<Field<'a>>> {
        if !self.is_table() {
            let help = format!("write a [{}] section, or {{ key = value }}", self.item.name);
            return Err(self.wrong_type("a table", &help));
        }
        Ok(self.peek_entries())
    }

    /// The entries, or none if this is not a table. It reports nothing.
    pub fn peek_entries(self) -> Vec<Field<'a>> {
        match &self.item.value {
            Value::Table(entries) => entries.iter().map(|item| Field::new(item, self.notes)).collect(),
            _ => Vec::new(),
        }
    }

    pub fn peek(self, key: impl AsRef<str>) -> Option<Field<'a>> {
        let Value::Table(entries) = &self.item.value else { return None };
        entries.iter().find(|item| item.key == key.as_ref()).map(|item| Field::new(item, self.notes))
    }

    /// This key has no use, because of `cause`. That is an error, unless a later layer wrote the cause:
    /// a study cannot take a key out of its base, so there it is ignored.
    pub fn set_aside(self, cause: Option<Field>, reason: &str) {
        let message = format!("{} does not apply {reason}", self.name());
        if cause.is_some_and(|cause| cause.item.layer() > self.item.layer()) {
            self.warn_unless_inherited("unused-key", format!("{message}, and is ignored"));
        } else {
            self.key_error(message, "remove it");
        }
    }

    /// Warns that this key has no effect. The study cannot remove one of its base's, so that is only listed.
    pub fn warn_unless_inherited(self, code: &str, message: String) {
        if self.item.layer() < STUDY_LAYER {
            self.notes.ignored.borrow_mut().push(self.name());
        } else {
            self.notes.warn(code, message);
        }
    }
}

/// Of two keys that exclude each other, keeps the one from the later layer. `remedy` is the help for a tie.
pub fn later_of<'a>(
    first: Option<Field<'a>>,
    second: Option<Field<'a>>,
    remedy: &str,
) -> Checked<(Option<Field<'a>>, Option<Field<'a>>)> {
    let (Some(one), Some(other)) = (first, second) else { return Ok((first, second)) };
    let (kept, dropped, outcome) = match one.item.layer().cmp(&other.item.layer()) {
        std::cmp::Ordering::Greater => (one, other, (first, None)),
        std::cmp::Ordering::Less => (other, one, (None, second)),
        std::cmp::Ordering::Equal => {
            return Err(
                other.key_error(format!("{} cannot be combined with {}", other.name(), one.name()), remedy)
            );
        }
    };
    dropped.set_aside(Some(kept), &format!("beside {}", kept.name()));
    Ok(outcome)
}
