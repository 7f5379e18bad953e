//! `[parameters]`: constants, and free parameters with their bounds and priors.

use std::collections::BTreeMap;

use sinodal_config::keys::KeySet;
use sinodal_config::tree::Value;
use sinodal_config::wording::{listed, number, quoted};
use sinodal_config::{Checked, Field, Files, Names, Table, check_all, key, outcome};
use sinodal_method::{Domain, Shape, Variable};
use sinodal_problem::Parameter;

use crate::free::{Free, KEYS, bounds, read_free};
use crate::{distributions, domains};

key! {
    /// A bare number, word or boolean is a constant, and a table a free parameter.
    pub PARAMETERS = "parameters": Ordered(&Either(&[&Number(FINITE), &Text, &Boolean, &Section(KEYS)]));
}

const MOST_FREE: usize = 100_000;

pub struct Parameters<'a> {
    pub free: Vec<Free<'a>>,
    pub constants: Vec<(Field<'a>, Checked<f64>)>,
    /// Fails where the section could not be read at all.
    pub complete: Checked<()>,
    /// Whether the study has `[data]`, whose columns may stand where a parameter does.
    pub has_data: bool,
}

/// What one declaration with `per` stands for.
pub(crate) struct Copies {
    /// The values of its column.
    pub(crate) labels: Vec<String>,
    /// Which of them each condition has.
    pub(crate) of_condition: Vec<usize>,
}

/// Where each declared parameter is among the expanded ones, in a condition. Empty if none has copies.
pub(crate) fn positions_in(copies: &[Option<Copies>], condition: usize) -> Vec<usize> {
    let mut first = 0;
    let position = |copies: &Option<Copies>| {
        let (own, count) =
            copies.as_ref().map_or((0, 1), |copies| (copies.of_condition[condition], copies.labels.len()));
        first += count;
        first - count + own
    };
    if copies.iter().any(Option::is_some) { copies.iter().map(position).collect() } else { Vec::new() }
}

pub fn read<'a>(root: &Table<'a>, has_data: bool, files: &mut Files) -> Parameters<'a> {
    let entries = root.entries(PARAMETERS);
    let complete = outcome(&entries);
    let mut parameters = Parameters { free: Vec::new(), constants: Vec::new(), complete, has_data };
    for field in entries.unwrap_or_default() {
        match field.item.value {
            Value::Integer(_) | Value::Number(_) | Value::Text(_) | Value::Boolean(_) => {
                parameters.constants.push((field, domains::read_constant(field).1))
            }
            _ => parameters.free.push(read_free(field, parameters.free.len(), files)),
        }
        if parameters.free.len() > MOST_FREE {
            let message = format!("a study may have at most {MOST_FREE} free parameters");
            let complete = Err(field.key_error(message, "make some of them constants"));
            return Parameters { free: Vec::new(), constants: Vec::new(), complete, has_data };
        }
    }
    for (name, domain) in parameters.domains() {
        if let Domain::Words(words) = domain {
            root.notes.words.borrow_mut().insert(name.to_owned(), words.to_vec());
        }
    }
    parameters
}

impl<'a> Parameters<'a> {
    pub fn variables(&self) -> Checked<Vec<Variable>> {
        self.complete?;
        self.free.iter().map(|free| free.variable).collect()
    }

    /// With `ka[1]`, `ka[2]` and so on in place of each `ka` that has `per`.
    pub(crate) fn expanded(&self, copies: Checked<&[Option<Copies>]>) -> Parameters<'a> {
        let mut expanded = Parameters {
            has_data: self.has_data,
            free: Vec::new(),
            constants: self.constants.clone(),
            complete: self.complete.and(copies.map(drop)),
        };
        for (index, free) in self.free.iter().enumerate() {
            let Some(Some(copies)) = copies.ok().and_then(|copies| copies.get(index)) else {
                expanded.free.push(free.clone());
                continue;
            };
            if expanded.free.len() + copies.labels.len() > MOST_FREE {
                let message = format!("with this `per`, the study has over {MOST_FREE} free parameters");
                expanded.complete = Err(free.field.key_error(message, "use a column with fewer values"));
                break;
            }
            expanded.free.extend(
                copies
                    .labels
                    .iter()
                    .map(|label| Free { name: format!("{}[{label}]", free.name), ..free.clone() }),
            );
        }
        expanded
    }

    /// The free parameters, as a checked study gives them.
    pub fn checked(&self, truth: Option<&[f64]>) -> Checked<Vec<Parameter>> {
        let free = self.free.iter().enumerate().map(|(index, free)| {
            let truth = truth.map(|truth| truth[index]);
            Ok(Parameter { truth, ..Parameter::new(free.name.clone(), free.distribution()?) })
        });
        free.collect()
    }

    /// The free parameters, then the constants.
    pub fn fields(&self) -> impl Iterator<Item = Field<'a>> {
        self.free.iter().map(|free| free.field).chain(self.constants.iter().map(|(field, _)| *field))
    }

    /// Of each declaration, in the order of [`Self::fields`]. That of a constant says how it is written.
    pub fn domains(&self) -> impl Iterator<Item = (&'a str, Domain)> {
        let constants = self.constants.iter().map(|&(field, value)| {
            (field.key(), value.map_or(Domain::Real, |_| domains::read_constant(field).0))
        });
        self.free.iter().map(|free| (free.field.key(), free.domain.clone())).chain(constants)
    }

    /// Whether the study declares a whole number, a choice, a word or a boolean, even one that a later layer has fixed.
    pub fn has_discrete(&self) -> bool {
        let was_discrete = |field: &Field| {
            field.item.replaced_keys.iter().any(|key| domains::KEYS.names().contains(&key.as_str()))
        };
        self.free.iter().any(|free| free.domain.is_discrete())
            || self.constants.iter().any(|(field, _)| {
                was_discrete(field) || matches!(field.item.value, Value::Text(_) | Value::Boolean(_))
            })
    }

    /// For an experiment that takes no group as one factor.
    pub fn ignore_groups(&self) {
        if let Some(group) = self.free.iter().find_map(|free| free.group) {
            let message = "`group` counts only in a sensitivity analysis by `sobol`, `morris` or `chaos`, and is ignored";
            group.warn_unless_inherited("unused-key", message.into());
        }
    }

    pub fn names(&self) -> Vec<&'a str> {
        self.fields().map(Field::key).collect()
    }

    /// Requires a free parameter, for the experiment whose `kind` is given.
    pub fn require_free(&self, kind: Field) -> Checked<()> {
        self.complete?;
        if self.free.is_empty() {
            return Err(kind.error(
                format!("a {} needs at least one free parameter", kind.text()?),
                "a bare number is a constant: write NAME = { min = 0, max = 1 } under [parameters]",
            ));
        }
        Ok(())
    }

    /// Requires both bounds of every free parameter.
    pub fn require_bounds(&self, reason: &str, help: &str) -> Checked<()> {
        Self::require_bounds_of(self.free.iter(), reason, help)
    }

    /// Requires both bounds of every free parameter that is drawn uniformly.
    pub fn require_distributions(&self, reason: &str) -> Checked<()> {
        let uniform = self.free.iter().filter(|free| matches!(free.shape, Ok(Shape::Uniform)));
        let help = "add the bounds, give it a normal or log-normal `distribution`, or make it a constant";
        Self::require_bounds_of(uniform, reason, help)
    }

    fn require_bounds_of<'b>(
        free: impl Iterator<Item = &'b Free<'b>>,
        reason: &str,
        help: &str,
    ) -> Checked<()> {
        let checks = free.map(|free| {
            let variable = free.variable?;
            let missing = match (variable.min.is_finite(), variable.max.is_finite()) {
                (true, true) => return Ok(()),
                (true, false) => "a `max`",
                (false, true) => "a `min`",
                (false, false) => "`min` and `max`",
            };
            Err(free.field.key_error(format!("{} needs {missing}: {reason}", quoted(&free.name)), help))
        });
        check_all(checks).map(drop)
    }

    /// Reads a table by parameter, which must cover the free ones that have no `usual` value. One with `per` takes
    /// one value for all its copies, or a table of them. The values, and the index that `read` is told, follow
    /// [`Self::fields`].
    pub fn read_table_or<T: Copy>(
        &self,
        table: Field<'a>,
        read: impl Fn(Field<'a>, usize) -> Checked<T>,
        usual: impl Fn(&Free) -> Option<T>,
    ) -> Checked<Vec<Option<T>>> {
        self.complete?;
        let constants = self.constants.iter().map(|(field, _)| field.key());
        let names: Vec<&str> = self.free.iter().map(|free| free.name.as_str()).chain(constants).collect();
        let mut copies = BTreeMap::<&str, Vec<usize>>::new();
        for (index, free) in self.free.iter().enumerate().filter(|(_, free)| free.per.is_some()) {
            copies.entry(free.field.key()).or_default().push(index);
        }
        let known = Names::new(&names, "parameter");
        let mut values: Vec<Option<T>> =
            self.free.iter().map(usual).chain(self.constants.iter().map(|_| None)).collect();
        let (for_copies, others): (Vec<Field>, Vec<Field>) =
            table.entries()?.into_iter().partition(|entry| copies.contains_key(entry.key()));
        let checks = for_copies.into_iter().chain(others).map(|entry| {
            let Some(indices) = copies.get(entry.key()) else {
                let index = known.position_of_key(entry)?;
                values[index] = Some(read(entry, index)?);
                return Ok(());
            };
            if !entry.is_table() {
                return read(entry, indices[0])
                    .map(|value| indices.iter().for_each(|&index| values[index] = Some(value)));
            }
            let labels: Vec<&str> = indices
                .iter()
                .map(|&index| &names[index][entry.key().len() + 1..names[index].len() - 1])
                .collect();
            let known = Names::new(&labels, "value of `per`");
            let own = |level| {
                known
                    .position_of_key(level)
                    .and_then(|copy| read(level, indices[0]).map(|value| values[indices[copy]] = Some(value)))
            };
            check_all(entry.peek_entries().into_iter().map(own)).map(drop)
        });
        check_all(checks)?;
        let missing = (0..self.free.len()).filter(|&index| values[index].is_none());
        let missing = listed(missing.map(|index| quoted(names[index])));
        if !missing.is_empty() {
            let message = format!("{} has no value for {missing}", table.name());
            return Err(table.key_error(message, "give one for every free parameter"));
        }
        Ok(values)
    }

    pub(crate) fn describe(&self, root: &Table) {
        let free = self.free.iter().filter_map(|free| {
            let variable = free.variable.ok()?;
            let mut text = free.name.clone();
            text.extend(free.per.map(|per| format!(" per {}", per.as_written())));
            if !free.domain.is_choice() && (variable.min.is_finite() || variable.max.is_finite()) {
                text += &format!(" in {}", bounds(variable.min, variable.max));
            }
            let distribution = free.distribution().ok()?;
            let mut remarks = Vec::from_iter(match (&distribution.shape, &free.domain) {
                (Shape::Uniform, Domain::Real) => variable.log.then(|| "log".to_owned()),
                _ => Some(distributions::describe(&distribution)),
            });
            remarks.extend(free.group.map(|group| format!("group {}", group.as_written())));
            Some(if remarks.is_empty() { text } else { format!("{text} ({})", remarks.join("; ")) })
        });
        let constants = (self.constants.iter()).filter_map(|(field, value)| {
            let (value, is_number) =
                (value.ok()?, matches!(field.item.value, Value::Integer(_) | Value::Number(_)));
            Some(format!("{} = {}", field.key(), if is_number { number(value) } else { field.as_written() }))
        });
        for (label, text) in [("parameters", listed(free)), ("constants", listed(constants))] {
            if !text.is_empty() {
                root.notes.describe(label, text);
            }
        }
    }
}
