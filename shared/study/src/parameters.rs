//! `[parameters]`: constants, and free parameters with their bounds and priors.

use std::collections::BTreeMap;

use sinodal_config::tree::Value;
use sinodal_config::wording::{listed, number, quoted};
use sinodal_config::{Checked, Field, Files, Names, Table, borrowed, check_all, key, keys, outcome};
use sinodal_method::{Distribution, Domain, Shape, Variable};
use sinodal_problem::Parameter;

use crate::priors::{self, Declared};
use crate::{distributions, domains};

key! {
    /// A bare number, word or boolean is a constant, and a table a free parameter.
    pub PARAMETERS = "parameters": Ordered(&Either(&[&Number(FINITE), &Text, &Boolean, &Section(KEYS)]));
}

keys! { pub KEYS:
    /// The lower bound.
    MIN = "min": Number(FINITE);
    /// The upper bound.
    MAX = "max": Number(FINITE);
    ..distributions::SCALE;
    /// Where the first start of a fit begins, and the value that a simulation uses.
    START = "start": Either(&[&Number(FINITE), &Text, &Boolean]);
    ..domains::KEYS;
    /// In a sensitivity analysis, the parameters of a group count as one factor, under its name.
    GROUP = "group": Text;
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
    pub domain: Domain,
    pub shape: Checked<Shape>,
    pub group: Option<Field<'a>>,
    pub(crate) prior: Option<Declared<'a>>,
    pub(crate) per: Option<Field<'a>>,
    /// Which of the study's declarations it comes from, and so which parameter of the equations it is.
    pub(crate) declared: usize,
}

impl<'a> Free<'a> {
    /// One that the study does not declare itself. `field` brings it in.
    pub fn new(
        name: String,
        field: Field<'a>,
        Distribution { variable, shape, domain }: Distribution,
    ) -> Free<'a> {
        Free {
            name,
            field,
            variable: Ok(variable),
            domain,
            shape: Ok(shape),
            group: None,
            prior: None,
            per: None,
            declared: 0,
        }
    }

    pub fn distribution(&self) -> Checked<Distribution> {
        Ok(Distribution { variable: self.variable?, shape: self.shape.clone()?, domain: self.domain.clone() })
    }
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

fn read_free<'a>(field: Field<'a>, declared: usize, files: &mut Files) -> Free<'a> {
    let name = field.key().to_owned();
    let table = if field.is_table() {
        field.table(KEYS)
    } else {
        let help = "write 0.5 for a constant or { min = 0, max = 1 } to leave it free; \
                    an expression belongs in [model.let]";
        Err(field.wrong_type("a number, a word, a boolean or a table", help))
    };
    let table = match table {
        Ok(table) => table,
        Err(reported) => {
            return Free {
                name,
                field,
                variable: Err(reported),
                domain: Domain::Real,
                shape: Err(reported),
                group: None,
                prior: None,
                per: None,
                declared,
            };
        }
    };

    let (per, group) = (table.get(PER).ok().flatten(), table.get(GROUP).ok().flatten());
    let group = group.filter(|group| group.text().is_ok());
    if let Some(choices) = table.get(domains::CHOICES).ok().flatten() {
        let (domain, variable) = read_choice(&table, choices);
        return Free {
            name,
            field,
            variable,
            domain,
            shape: Ok(Shape::Uniform),
            group,
            prior: None,
            per,
            declared,
        };
    }

    let is_whole = table.value(domains::INTEGER);
    let domain = if is_whole.unwrap_or(false) { Domain::Whole } else { Domain::Real };
    let family = distributions::read_family(&table);
    let log = family.map(|family| family.is_log);
    let on_scale = |value: Field| match log {
        Ok(true) => value.number_where("positive on a log scale", |value| value > 0.0),
        _ => value.number(),
    };
    let prior = table.read(priors::PRIOR, |prior| priors::declare(prior, on_scale));
    let [min, max] = [MIN, MAX].map(|key| table.read(key, on_scale));
    let start = table.read(START, |start| on_scale(start).and_then(|_| domains::read_value(start, &domain)));
    let [low, high] = family.map_or([None; 2], distributions::Family::usual_bounds);
    let mut variable =
        variable(field, &table, [min.map(|min| min.or(low)), max.map(|max| max.or(high)), start], log);
    if let (Ok(whole), Domain::Whole) = (variable, &domain) {
        variable = domains::check_whole(&table, whole, [MIN, MAX].map(|key| table.peek(key))).and(variable);
    }
    let variable = is_whole.and(variable);
    let mut shape = distributions::read_shape(&table, &name, family, (variable, &domain), files);
    if let (Ok(Shape::Table(_)), Some(per)) = (&shape, per) {
        shape = Err(per.key_error("`per` does not work with draws from a table", "remove one of them"));
    }
    Free { name, field, variable, domain, shape, group, prior: prior.ok().flatten(), per, declared }
}

fn read_choice(table: &Table, choices: Field) -> (Domain, Checked<Variable>) {
    let read = domains::read_choices(choices);
    let start = table.read(START, |start| domains::read_value(start, &borrowed(&read)?.0));
    table.set_aside_rest(Some(choices), "beside `choices`, which lists every value");
    match read {
        Ok((domain, [min, max])) => (domain, start.map(|start| Variable { min, max, log: false, start })),
        Err(reported) => (Domain::Real, Err(reported)),
    }
}

fn variable(
    field: Field,
    table: &Table,
    [min, max, start]: [Checked<Option<f64>>; 3],
    log: Checked<bool>,
) -> Checked<Variable> {
    let name = quoted(field.key());
    let [at_min, at_start] = [table.peek(MIN), table.peek(START)].map(|own| own.unwrap_or(field));
    let (min, max) = (min?.unwrap_or(f64::NEG_INFINITY), max?.unwrap_or(f64::INFINITY));
    if min >= max {
        let message =
            format!("the `min` of {name}, {}, is not below its `max`, {}", number(min), number(max));
        let fixed = format!("to fix it, write {} = {}", field.key(), number(min));
        return Err(at_min.error(message, if min == max { &fixed } else { "swap them" }));
    }
    if min.is_finite() && max.is_finite() && !(max - min).is_finite() {
        let message = format!("the bounds of {name} are too far apart to compute with");
        return Err(at_min.error(message, "narrow them, or leave them out"));
    }
    let start = start?;
    if let Some(start) = start.filter(|start| !(min..=max).contains(start)) {
        let message =
            format!("the `start` of {name}, {}, is outside its bounds {}", number(start), bounds(min, max));
        return Err(at_start.error(message, "move the start, or widen the bounds"));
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
