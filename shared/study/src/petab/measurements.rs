//! The measurement table.

use sinodal_order::{CollectTree, Order};
use sinodal_stats::Scale;
use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::{counted, number, quoted};
use sinodal_expr::Node;
use sinodal_formats::tsv::{Cell, Row, each_row};

use super::Sbml;
use super::conditions::{self, ConditionTable};
use super::experiments::Experiments;
use super::index::{Index, Version};
use super::observables::{Observable, PLACEHOLDER_LISTS, PLACEHOLDERS, placeholder};

pub(super) struct Measurement<'a> {
    pub(super) observable: usize,
    pub(super) preequilibration: Option<&'a str>,
    /// In version 2 it is an experiment, which holds its own pre-equilibration.
    pub(super) condition: &'a str,
    /// Infinite for a steady state.
    pub(super) time: f64,
    pub(super) observed: f64,
    /// The observable's value and sigma, with their placeholders filled.
    pub(super) formulas: [Node; 2],
    overrides: [&'a str; 2],
}

/// By observable, condition and time, so that the order of a file's lines cannot change a sum.
pub(super) fn read<'a>(
    index: &'a Index,
    observables: &[Observable],
    conditions: &ConditionTable,
    experiments: &Experiments,
    sbml: &mut Sbml,
) -> Checked<Vec<Measurement<'a>>> {
    let tables = &index.measurements;
    check_foreign_columns(conditions, observables, sbml)?;
    let by_name: BTreeMap<&str, usize> =
        observables.iter().map(|each| each.name.as_str()).zip(0..).collect_tree();
    let mut measurements = each_row(tables, |row| {
        let id = row.cell("observableId");
        let unknown = || id.unknown("observable", id.text, &Vec::from_iter(by_name.keys().copied()));
        let observable = *by_name.get(id.text).ok_or_else(unknown)?;
        let (expected, least) = match observables[observable].noise.scale {
            Scale::Linear => ("a finite number", f64::NEG_INFINITY),
            _ => ("positive for an observable on a log scale", 0.0),
        };
        let Setting { preequilibration, condition, start, settles } = match index.version {
            Version::One => Setting::of_conditions(row, conditions)?,
            Version::Two => Setting::of_experiment(row, experiments, &index.model_id)?,
        };
        let cell = row.cell("time");
        let from_start = if start == 0.0 {
            "0 or more, or `inf`"
        } else {
            &format!("`inf`, or at least its experiment's start of {}", number(start))
        };
        // Adding zero turns -0 into 0, which would otherwise sort apart.
        let time = cell.number_where(from_start, |time| time >= start)? + 0.0;
        if (settles || time.is_infinite()) && sbml.model.has_delayed_events() {
            let message =
                "this needs a steady state, which is not sought for a model whose events have delays";
            return Err(cell.error(message, "simulate for a long, finite time instead"));
        }
        Ok(Measurement {
            observable,
            preequilibration,
            condition,
            time,
            observed: row
                .cell("measurement")
                .number_where(expected, |value| value > least && value.is_finite())?,
            formulas: fill(&observables[observable], row, sbml)?,
            overrides: PLACEHOLDERS.map(|(_, heading)| row.cell(heading).text),
        })
    })?;
    if measurements.is_empty() {
        return Err(tables[0].error("the problem has no measurements", "add a row for each time of interest"));
    }
    measurements.order_by(|a, b| {
        let series = |each: &Measurement<'a>| (each.observable, each.preequilibration, each.condition);
        (series(a).cmp(&series(b)).then(a.time.total_cmp(&b.time)))
            .then(a.overrides.cmp(&b.overrides))
            .then(a.observed.total_cmp(&b.observed))
    });
    Ok(measurements)
}

/// What a row says of the simulation that it is from.
struct Setting<'a> {
    preequilibration: Option<&'a str>,
    condition: &'a str,
    start: f64,
    /// Whether a steady state comes first.
    settles: bool,
}

impl<'a> Setting<'a> {
    fn of_conditions(row: Row<'a>, conditions: &ConditionTable) -> Checked<Setting<'a>> {
        let known = |cell: Cell<'a>| match conditions.rows.contains_key(cell.text) {
            true => Ok(cell.text),
            false => {
                Err(cell.unknown("condition", cell.text, &Vec::from_iter(conditions.rows.keys().copied())))
            }
        };
        let first = row.cell("preequilibrationConditionId");
        Ok(Setting {
            preequilibration: (!first.is_blank()).then(|| known(first)).transpose()?,
            condition: known(row.cell("simulationConditionId"))?,
            start: 0.0,
            settles: !first.is_blank(),
        })
    }

    fn of_experiment(row: Row<'a>, experiments: &Experiments, model_id: &str) -> Checked<Setting<'a>> {
        let (model, id) = (row.cell("modelId"), row.cell("experimentId"));
        if !model.is_blank() && model.text != model_id {
            return Err(model.unknown("model", model.text, &[model_id]));
        }
        let condition = if id.is_blank() { "" } else { id.text };
        let unknown =
            || id.unknown("experiment", id.text, &Vec::from_iter(experiments.keys().copied().skip(1)));
        let experiment = experiments.get(condition).ok_or_else(unknown)?;
        Ok(Setting {
            preequilibration: None,
            condition,
            start: experiment.start,
            settles: experiment.is_preequilibrated,
        })
    }
}

fn fill(observable: &Observable, row: Row, sbml: &mut Sbml) -> Checked<[Node; 2]> {
    let mut values = BTreeMap::new();
    for (kind, (prefix, heading)) in PLACEHOLDERS.into_iter().enumerate() {
        let (cell, count) = (row.cell(heading), observable.placeholders[kind]);
        if cell.parts().len() != count {
            let each = match sbml.version {
                Version::One => format!("{prefix}N_{} in its formulas", observable.name),
                Version::Two => format!("of its observable's `{}`", PLACEHOLDER_LISTS[kind]),
            };
            let help = format!("give one for each {each}, between semicolons");
            return Err(cell.must_be(&counted(count, "value"), help));
        }
        for (index, part) in cell.parts().into_iter().enumerate() {
            values.insert(placeholder(kind, index, &mut sbml.graph), conditions::value(cell, part, sbml)?);
        }
    }
    let filled = sbml.graph.substitute(&[observable.value, observable.sigma], &values);
    Ok([filled[0], filled[1]])
}

/// A misspelt heading would otherwise set nothing, in silence.
fn check_foreign_columns(
    conditions: &ConditionTable,
    observables: &[Observable],
    sbml: &mut Sbml,
) -> Checked<()> {
    let mut formulas: Vec<Node> = observables.iter().flat_map(|each| [each.value, each.sigma]).collect();
    if sbml.version == Version::Two {
        formulas.extend(conditions.rows.values().flat_map(BTreeMap::values));
    }
    let read = sbml.graph.reachable(&formulas);
    for &(heading, symbol) in &conditions.foreign {
        if read.binary_search(&symbol.node(&mut sbml.graph)).is_err() {
            let mut others = sbml.model.names();
            others.retain(|name| *name != heading.text);
            let message = format!("neither the model nor an observable has {}", quoted(heading.text));
            return Err(
                heading.error(message, sinodal_config::wording::suggest(heading.text, &others, "names"))
            );
        }
    }
    Ok(())
}
