//! Whole numbers and choices, and the words and booleans that a constant may be.

use sinodal_config::keys::shape::{Boolean, Either, FINITE, Number, Text};
use sinodal_config::tree::Value;
use sinodal_config::wording::{listed, number};
use sinodal_config::{Checked, Field, Table, check_all, keys};
use sinodal_method::{Domain, Variable};
use sinodal_order::order_numbers;

/// Of any kind of parameter.
pub(crate) const VALUE: Either = Either(&[&Number(FINITE), &Text, &Boolean]);

keys! { pub KEYS:
    /// Whether it takes only whole numbers, from `min` to `max`.
    INTEGER = "integer": Boolean = false;
    /// The only values that it takes: numbers, words or booleans.
    CHOICES = "choices": List(&VALUE);
}

const MOST_CHOICES: usize = 1000;
/// Up to here a double holds every half.
const LARGEST_WHOLE: f64 = 1e15;

/// How a constant is written, and the number that stands for it.
pub(crate) fn read_constant(field: Field) -> (Domain, Checked<f64>) {
    match &field.item.value {
        Value::Boolean(value) => (Domain::Boolean, Ok(f64::from(u8::from(*value)))),
        Value::Text(word) if word.trim().parse::<f64>().is_ok() => (Domain::Real, field.number()),
        Value::Text(word) => (Domain::Words([word.clone()].into()), check_word(field).map(|_| 0.0)),
        Value::Integer(value) if (*value as f64).abs() <= LARGEST_WHOLE => (Domain::Whole, field.number()),
        _ => (Domain::Real, field.number()),
    }
}

fn check_word(field: Field) -> Checked<String> {
    match field.text()? {
        word if word.is_empty() || word.trim() != word || word.contains(char::is_control) => Err(field
            .error(
                "a word cannot be empty, have a space at either end, or hold a control character",
                "write it as a cell of a table would hold it",
            )),
        word => Ok(word.to_owned()),
    }
}

/// With bounds that hold the number of each choice.
pub(crate) fn read_choices(field: Field) -> Checked<(Domain, [f64; 2])> {
    let members = field.members();
    if !(2..=MOST_CHOICES).contains(&members.len()) {
        let message = format!("{} must list from 2 to {MOST_CHOICES} values", field.name());
        return Err(field.error(message, "for one value, write a constant; for many, integer = true"));
    }
    let kind = |member: &Field| match member.item.value {
        Value::Text(_) => 0,
        Value::Boolean(_) => 1,
        _ => 2,
    };
    if let Some(odd) = members.iter().find(|member| kind(member) != kind(&members[0])) {
        return Err(
            odd.error("choices must be all numbers, all words or all booleans", "put them all in quotes")
        );
    }
    let spellings = check_all(members.iter().map(|&member| match member.item.value {
        Value::Text(_) => check_word(member),
        Value::Boolean(value) => Ok(value.to_string()),
        _ => member.number().map(|value| (value + 0.0).to_string()),
    }))?;
    if let Some(repeat) = (1..members.len()).find(|&later| spellings[..later].contains(&spellings[later])) {
        return Err(members[repeat].error("this choice is listed twice", "remove one"));
    }
    let last = (members.len() - 1) as f64;
    Ok(match members[0].item.value {
        Value::Text(_) => (Domain::Words(spellings.into()), [0.0, last]),
        Value::Boolean(_) => (Domain::Boolean, [0.0, last]),
        _ => {
            let mut values = check_all(members.iter().map(|member| member.number()))?;
            order_numbers(&mut values);
            let are_whole = members.iter().all(|&member| read_constant(member).0 == Domain::Whole);
            let bounds = [values[0], values[values.len() - 1]];
            (Domain::Numbers { values: values.into(), are_whole }, bounds)
        }
    })
}

/// `bounds` are the keys that give them.
pub(crate) fn check_whole(table: &Table, variable: Variable, bounds: [Option<Field>; 2]) -> Checked<()> {
    if !variable.is_bounded() {
        return Err(table.error("a whole number needs both `min` and `max`", "add them"));
    }
    let is_whole = |value: f64| value.fract() == 0.0 && value.abs() <= LARGEST_WHOLE;
    check_all(
        bounds.into_iter().flatten().map(|bound| bound.number_where("whole and at most 1e15", is_whole)),
    )
    .map(drop)
}

/// The number that stands for a value of a parameter with this domain.
pub(crate) fn read_value(field: Field, domain: &Domain) -> Checked<f64> {
    match domain {
        Domain::Real => field.number(),
        Domain::Whole => field.number_where("whole", |value| domain.holds(value)),
        Domain::Boolean => field.boolean().map(|value| f64::from(u8::from(value))),
        Domain::Numbers { .. } => field.number_where(&describe(domain), |value| domain.holds(value)),
        Domain::Words(words) => {
            let (word, words) = (field.text()?, Vec::from_iter(words.iter().map(String::as_str)));
            let place = words.iter().position(|&known| known == word).map(|place| place as f64);
            place.ok_or_else(|| field.unknown_choice(word, &words))
        }
    }
}

/// What a value must be, for a sentence.
pub(crate) fn describe(domain: &Domain) -> String {
    match domain {
        Domain::Real => "a number".to_owned(),
        Domain::Whole => "a whole number".to_owned(),
        Domain::Boolean => "true or false".to_owned(),
        Domain::Numbers { values, .. } => {
            format!("one of {}", listed(values.iter().map(|&value| number(value))))
        }
        Domain::Words(words) => format!("one of {}", listed(words.iter())),
    }
}
