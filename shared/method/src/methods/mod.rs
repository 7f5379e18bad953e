//! The methods by name, and their options.

use crate::Problem;

pub const METHOD_NAMES: &[&str] = &["auto", "lm", "ga", "es", "anneal"];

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

/// A method with its options settled.
#[derive(Clone, Debug)]
pub struct Method {}

impl Method {
    /// `options` gives the `[methods.NAME]` table of any method, since some run others.
    /// `None` for an unknown name. The errors are those of this method's own table.
    pub fn configure(
        _name: &str,
        _options: &dyn Fn(&str) -> Vec<(String, OptionValue)>,
    ) -> Option<Result<Method, Vec<OptionError>>> {
        todo!()
    }

    pub fn name(&self) -> &'static str {
        todo!()
    }

    /// Whether every variable must have both bounds.
    pub fn needs_bounds(&self) -> bool {
        todo!()
    }

    /// Why this method cannot take the problem, and what to use instead.
    pub fn objection(&self, _problem: &Problem) -> Option<(String, String)> {
        todo!()
    }
}
