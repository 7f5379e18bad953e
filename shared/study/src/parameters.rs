//! `[parameters]`: constants, and free parameters with their bounds and priors.

use std::collections::BTreeMap;

use sinodal_config::tree::Value;
use sinodal_config::wording::{listed, number, quoted};
use sinodal_config::{Checked, Field, Names, Table, check_all, key, keys, outcome};
use sinodal_method::{Normal, Variable};
use sinodal_problem::Parameter;

use crate::distributions;
use crate::priors::{self, Declared};

key! {
    /// A bare number is a constant, and a table a free parameter.
    pub PARAMETERS = "parameters": Ordered(&Either(&[&Number(FINITE), &Section(KEYS)]));
}

keys! { pub KEYS:
    /// The lower bound.
    MIN = "min": Number(FINITE);
    /// The upper bound.
    MAX = "max": Number(FINITE);
    ..distributions::SCALE;
    /// Where the first start of a fit begins, and the value that a simulation uses.
    START = "start": Number(FINITE);
    /// A data column, or several, for each of whose values the parameter is estimated apart.
    PER = "per": OneOrList(&Either(&[&Text, &Count(ONE_OR_MORE)]));
    ..priors::PRIOR;
    ..distributions::DISTRIBUTION;
    ..distributions::SHAPE_KEYS;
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

#[derive(Clone)]
pub struct Free<'a> {
    /// As the results spell it.
    pub name: String,
    pub field: Field<'a>,
    pub variable: Checked<Variable>,
    pub normal: Checked<Option<Normal>>,
    pub(crate) prior: Option<Declared<'a>>,
    pub(crate) per: Option<Field<'a>>,
    /// Which of the study's declarations it comes from, and so which parameter of the equations it is.
    pub(crate) declared: usize,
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

pub(crate) fn read<'a>(root: &Table<'a>, has_data: bool) -> Parameters<'a> {
    let entries = root.entries(PARAMETERS);
    let complete = outcome(&entries);
    let mut parameters = Parameters { free: Vec::new(), constants: Vec::new(), complete, has_data };
    for field in entries.unwrap_or_default() {
        match field.item.value {
            Value::Integer(_) | Value::Number(_) => parameters.constants.push((field, field.number())),
            _ => parameters.free.push(read_free(field, parameters.free.len())),
        }
        if parameters.free.len() > MOST_FREE {
            let message = format!("a study may have at most {MOST_FREE} free parameters");
            let complete = Err(field.key_error(message, "make some of them constants"));
            return Parameters { free: Vec::new(), constants: Vec::new(), complete, has_data };
        }
    }
    parameters
}

fn read_free(field: Field, declared: usize) -> Free {
    let name = field.key().to_owned();
    let table = if field.is_table() {
        field.table(KEYS)
    } else {
        let help = "write 0.5 for a constant or { min = 0, max = 1 } to leave it free; \
                    an expression belongs in [model.let]";
        Err(field.wrong_type("a number or a table", help))
    };
    let table = match table {
        Ok(table) => table,
        Err(reported) => {
            return Free {
                name,
                field,
                variable: Err(reported),
                normal: Err(reported),
                prior: None,
                per: None,
                declared,
            };
        }
    };

    let family = distributions::read_family(&table);
    let log = family.map(|family| family.is_log);
    let on_scale = |value: Field| match log {
        Ok(true) => value.number_where("positive on a log scale", |value| value > 0.0),
        _ => value.number(),
    };
    let prior = table.read(priors::PRIOR, |prior| priors::declare(prior, on_scale));
    let [min, max, start] = [MIN, MAX, START].map(|key| table.read(key, on_scale));
    let variable = variable(field, &table, [min, max, start], log);
    let normal = distributions::read_normal(&table, family, variable);
    Free {
        name,
        field,
        variable,
        normal,
        prior: prior.ok().flatten(),
        per: table.get(PER).ok().flatten(),
        declared,
    }
}

fn variable(
    field: Field,
    table: &Table,
    [min, max, start]: [Checked<Option<f64>>; 3],
    log: Checked<bool>,
) -> Checked<Variable> {
    let name = quoted(field.key());
    let at = |key| table.peek(key).unwrap_or(field);
    let (min, max) = (min?.unwrap_or(f64::NEG_INFINITY), max?.unwrap_or(f64::INFINITY));
    if min >= max {
        let message =
            format!("the `min` of {name}, {}, is not below its `max`, {}", number(min), number(max));
        let fixed = format!("to fix it, write {} = {}", field.key(), number(min));
        return Err(at(MIN).error(message, if min == max { &fixed } else { "swap them" }));
    }
    if min.is_finite() && max.is_finite() && !(max - min).is_finite() {
        let message = format!("the bounds of {name} are too far apart to compute with");
        return Err(at(MIN).error(message, "narrow them, or leave them out"));
    }
    let start = start?;
    if let Some(start) = start.filter(|start| !(min..=max).contains(start)) {
        let message =
            format!("the `start` of {name}, {}, is outside its bounds {}", number(start), bounds(min, max));
        return Err(at(START).error(message, "move the start, or widen the bounds"));
    }
    Ok(Variable { min, max, log: log?, start })
}

pub fn bounds(min: f64, max: f64) -> String {
    format!("[{}, {}]", number(min), number(max))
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
            Ok(Parameter {
                name: free.name.clone(),
                variable: free.variable?,
                truth,
                normal: free.normal?,
                prior: None,
                starts: None,
            })
        });
        free.collect()
    }

    /// The free parameters, then the constants.
    pub fn fields(&self) -> impl Iterator<Item = Field<'a>> {
        self.free.iter().map(|free| free.field).chain(self.constants.iter().map(|(field, _)| *field))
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
        let uniform = self.free.iter().filter(|free| matches!(free.normal, Ok(None)));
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

    /// Reads a table by parameter, which must cover the free ones. The values follow [`Self::fields`].
    pub fn read_table<T: Copy>(
        &self,
        table: Field<'a>,
        read: impl Fn(Field<'a>) -> Checked<T>,
    ) -> Checked<Vec<Option<T>>> {
        self.read_table_or(table, read, |_| None)
    }

    /// As [`Self::read_table`], where a free parameter may have a `usual` value. One with `per` takes one
    /// value for all its copies, or a table of them.
    pub(crate) fn read_table_or<T: Copy>(
        &self,
        table: Field<'a>,
        read: impl Fn(Field<'a>) -> Checked<T>,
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
                let (index, value) = (known.position_of_key(entry), read(entry));
                values[index?] = Some(value?);
                return Ok(());
            };
            if !entry.is_table() {
                return read(entry)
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
                    .and_then(|copy| read(level).map(|value| values[indices[copy]] = Some(value)))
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
            if variable.min.is_finite() || variable.max.is_finite() {
                text += &format!(" in {}", bounds(variable.min, variable.max));
            }
            if let Ok(Some(normal)) = free.normal {
                return Some(format!("{text} ({})", distributions::describe(normal, variable.log)));
            }
            Some(if variable.log { text + " (log)" } else { text })
        });
        let constants = (self.constants.iter())
            .filter_map(|(field, value)| Some(format!("{} = {}", field.key(), number(value.ok()?))));
        for (label, text) in [("parameters", listed(free)), ("constants", listed(constants))] {
            if !text.is_empty() {
                root.notes.describe(label, text);
            }
        }
    }
}
