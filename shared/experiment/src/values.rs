//! A parameter's values as the outputs show them: a whole number as one, and a word as itself.

use serde_json::Value;
use sinodal_method::{Domain, Spelled};
use sinodal_problem::Parameter;
use sinodal_program::to_json;
use sinodal_report::wording::significant;
use sinodal_report::{Table, TableCell, listed};
use sinodal_study::describe_distribution;

use crate::study::Study;

/// A real number has so many `digits`.
pub fn shown(parameter: &Parameter, value: f64, digits: usize) -> String {
    match parameter.domain.spell(value) {
        Spelled::Real(value) => significant(value, digits),
        other => other.to_string(),
    }
}

pub(crate) fn cell(parameter: &Parameter, value: Option<f64>, digits: usize) -> TableCell {
    match value.map(|value| parameter.domain.spell(value)) {
        Some(Spelled::Whole(value)) => TableCell::Number(Some(value.to_string())),
        Some(word @ (Spelled::Word(_) | Spelled::Boolean(_))) => TableCell::Text(word.to_string()),
        _ => TableCell::number(value, digits),
    }
}

pub(crate) fn table_of_point(caption: &str, study: &Study, point: &[f64]) -> Table {
    let row = |(parameter, &value): (&Parameter, &f64)| {
        vec![TableCell::Text(study.units.label(&parameter.name)), cell(parameter, Some(value), 6)]
    };
    Table {
        rows: study.parameters.iter().zip(point).map(row).collect(),
        ..Table::new(caption, ["name", "value"])
    }
}

/// Spells each discrete value in an object of numbers by parameter.
pub(crate) fn spell_all(study: &Study, by_name: Option<&mut Value>) {
    let Some(Value::Object(by_name)) = by_name else { return };
    for parameter in study.parameters.iter().filter(|parameter| parameter.domain.is_discrete()) {
        if let Some(entry) = by_name.get_mut(&parameter.name)
            && let Some(value) = entry.as_f64()
        {
            *entry = to_json(parameter.domain.spell(value));
        }
    }
}

/// What each parameter is drawn from. `groups` has each one's group, or is empty.
pub(crate) fn table_of_inputs(
    caption: &str,
    study: &Study,
    groups: &[&str],
    correlations: &[([usize; 2], f64)],
) -> Table {
    let pairs = correlations.iter().map(|(pair, correlation)| {
        let [one, other] = pair.map(|index| &study.parameters[index].name);
        format!("{correlation} between {one} and {other}")
    });
    let remark = if correlations.is_empty() {
        String::new()
    } else {
        format!(" Their normal copula has a correlation of {}.", listed(pairs))
    };
    let header = ["parameter", "group", "distribution", "bounds", "middle 90%"];
    let mut table = Table::new(&format!("{caption}{remark}"), header);
    for (index, parameter) in study.parameters.iter().enumerate() {
        let (distribution, variable) = (parameter.distribution(), parameter.variable);
        let range = |ends: [f64; 2], digits| match parameter.domain {
            Domain::Real => TableCell::interval(ends.map(Some), digits),
            Domain::Whole => TableCell::Interval(ends.map(|end| Some(end.to_string()))),
            _ => TableCell::interval([None; 2], digits),
        };
        table.rows.push(vec![
            TableCell::Text(study.units.label(&parameter.name)),
            TableCell::text(groups.get(index).unwrap_or(&"")),
            TableCell::Text(describe_distribution(&distribution)),
            range([variable.min, variable.max], 6),
            range([0.05, 0.95].map(|share| distribution.quantile(share)), 4),
        ]);
    }
    table.trimmed()
}
