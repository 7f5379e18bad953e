//! One free parameter: its bounds, the values between them, and what it is drawn from.

use sinodal_config::wording::{number, quoted};
use sinodal_config::{Checked, Field, Files, Table, borrowed, keys};
use sinodal_method::{Distribution, Domain, Shape, Variable};

use crate::priors::{self, Declared};
use crate::{distributions, domains};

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

pub(crate) fn read_free<'a>(field: Field<'a>, declared: usize, files: &mut Files) -> Free<'a> {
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
    let prior = table.read(priors::PRIOR, |prior| priors::declare(prior, log, on_scale));
    let [min, max] = [MIN, MAX].map(|key| table.read(key, on_scale));
    let start = table.read(START, |start| on_scale(start).and_then(|_| domains::read_value(start, &domain)));
    let [low, high] = family.map_or([None; 2], distributions::Family::usual_bounds);
    let mut variable =
        variable(field, &table, [min.map(|min| min.or(low)), max.map(|max| max.or(high)), start], log);
    if let Ok(Some(prior)) = prior {
        variable = variable.and_then(|variable| prior.confine(variable));
    }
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

pub(crate) fn bounds(min: f64, max: f64) -> String {
    format!("[{}, {}]", number(min), number(max))
}
