//! The measurement table.

use sinodal_order::{CollectTree, Order};
use sinodal_stats::Scale;
use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::{counted, quoted};
use sinodal_expr::Node;
use sinodal_formats::tsv::{Cell, Row, Tsv, each_row};

use super::Sbml;
use super::conditions::{self, ConditionTable};
use super::observables::{Observable, PLACEHOLDERS, placeholder};

pub(super) struct Measurement<'a> {
    pub(super) observable: usize,
    pub(super) preequilibration: Option<&'a str>,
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
    tables: &'a [Tsv],
    observables: &[Observable],
    conditions: &ConditionTable,
    sbml: &mut Sbml,
) -> Checked<Vec<Measurement<'a>>> {
    check_foreign_columns(conditions, observables, sbml)?;
    let by_name: BTreeMap<&str, usize> =
        observables.iter().map(|each| each.name.as_str()).zip(0..).collect_tree();
    let condition = |cell: Cell<'a>| match conditions.rows.contains_key(cell.text) {
        true => Ok(cell.text),
        false => Err(cell.unknown("condition", cell.text, &Vec::from_iter(conditions.rows.keys().copied()))),
    };
    let mut measurements = each_row(tables, |row| {
        let id = row.cell("observableId");
        let unknown = || id.unknown("observable", id.text, &Vec::from_iter(by_name.keys().copied()));
        let observable = *by_name.get(id.text).ok_or_else(unknown)?;
        let (expected, least) = match observables[observable].noise.scale {
            Scale::Linear => ("a finite number", f64::NEG_INFINITY),
            _ => ("positive for an observable on a log scale", 0.0),
        };
        let first = row.cell("preequilibrationConditionId");
        Ok(Measurement {
            observable,
            preequilibration: (!first.is_blank()).then(|| condition(first)).transpose()?,
            condition: condition(row.cell("simulationConditionId"))?,
            // Adding zero turns -0 into 0, which would otherwise sort apart.
            time: row.cell("time").number_where("0 or more, or `inf`", |time| time >= 0.0)? + 0.0,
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

fn fill(observable: &Observable, row: Row, sbml: &mut Sbml) -> Checked<[Node; 2]> {
    let mut values = BTreeMap::new();
    for (kind, (prefix, heading)) in PLACEHOLDERS.into_iter().enumerate() {
        let (cell, count) = (row.cell(heading), observable.placeholders[kind]);
        if cell.parts().len() != count {
            let help = format!(
                "give one for each {prefix}N_{} in its formulas, between semicolons",
                observable.name
            );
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
    let formulas: Vec<Node> = observables.iter().flat_map(|each| [each.value, each.sigma]).collect();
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
