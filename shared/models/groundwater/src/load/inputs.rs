//! Coefficients and schedules, numbered as the simulator's inputs.

use sinodal_config::keys::shape::{self, AnyShape, FINITE, List, Pair};
use sinodal_config::tree::Value;
use sinodal_config::wording::number;
use sinodal_config::{Checked, Field, check_all};
use sinodal_study::Coefficient;

use crate::Schedule;

pub(super) struct Inputs<'a> {
    pub(super) coefficients: Vec<Coefficient<'a>>,
    pub(super) is_transient: bool,
}

/// What holds until a schedule's first time.
#[derive(Clone, Copy)]
pub(super) enum Before {
    Nothing,
    FirstValue,
}

const LEVEL: shape::Coefficient = shape::Coefficient(FINITE);
/// One value for all time, or a list of times with values.
pub(super) const SCHEDULE: &[AnyShape] = &[&LEVEL, &List(&Pair(&LEVEL))];
const ZERO: usize = 0;

impl<'a> Inputs<'a> {
    pub(super) fn new(is_transient: bool) -> Inputs<'a> {
        Inputs { coefficients: vec![Coefficient::Default(0.0)], is_transient }
    }

    /// The sign of a number is checked now, and that of an expression whenever the model runs.
    pub(super) fn add(&mut self, field: Field<'a>, shape: &shape::Coefficient) -> Checked<usize> {
        if let Value::Integer(_) | Value::Number(_) = field.item.value {
            field.number_within(shape.0)?;
        }
        self.coefficients.push(Coefficient::Written(field.formula()?));
        Ok(self.coefficients.len() - 1)
    }

    /// One value for all time, or a list of times, each with the value from then on.
    pub(super) fn schedule(&mut self, field: Field<'a>, before: Before) -> Checked<Schedule> {
        if !matches!(field.item.value, Value::List(_)) {
            return self.add(field, &LEVEL).map(Schedule::constant);
        }
        if !self.is_transient {
            let message = format!("{} is a schedule, but the model is steady", field.name());
            return Err(field.error(message, "write one value, or set `step` under [model]"));
        }
        let mut latest = f64::NEG_INFINITY;
        let changes = check_all(field.at_least_one()?.into_iter().map(|change| {
            let [time, value] = change.members()[..] else {
                let message = format!("each change of {} must be a time and a value", field.name());
                return Err(change.error(message, "write a schedule as [[0, 500], [2.5, \"q\"], [10, 0]]"));
            };
            let from = time.number()?;
            if from <= latest {
                let message = format!("the time {} does not come after {}", number(from), number(latest));
                return Err(time.error(message, "list a schedule's times in order, each once"));
            }
            latest = from;
            Ok((from, self.add(value, &LEVEL)?))
        }))?;
        let first = match before {
            Before::Nothing => ZERO,
            Before::FirstValue => changes[0].1,
        };
        Ok(Schedule { first, changes })
    }
}
