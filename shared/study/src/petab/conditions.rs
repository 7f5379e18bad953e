//! The condition table: what each condition sets.

use std::collections::BTreeMap;

use sinodal_config::wording::quoted;
use sinodal_config::{Checked, check_all};
use sinodal_expr::Node;
use sinodal_formats::tsv::{Cell, Tsv, each_row};
use sinodal_sbml::SymbolId;

use super::Sbml;
use crate::parameters::Parameters;

/// By name, the value of each symbol that is not left as it was.
pub(super) type Conditions<'a> = BTreeMap<&'a str, BTreeMap<SymbolId, Node>>;

pub(super) struct ConditionTable<'a> {
    pub(super) rows: Conditions<'a>,
    /// The columns that the SBML model lacks, which only a formula can give a meaning.
    pub(super) foreign: Vec<(Cell<'a>, SymbolId)>,
}

pub(super) fn read<'a>(
    tables: &'a [Tsv],
    parameters: &Parameters,
    sbml: &mut Sbml,
) -> Checked<ConditionTable<'a>> {
    let (mut rows, mut foreign, taken) = (Conditions::new(), Vec::new(), parameters.names());
    for table in tables {
        let headings = table.headings().filter(|cell| !matches!(cell.text, "conditionId" | "conditionName"));
        let targets = check_all(headings.map(|heading| {
            let is_known = sbml.model.find(heading.text).is_some();
            let symbol = sbml.model.find_or_add(heading.text);
            foreign.extend((!is_known).then_some((heading, symbol)));
            if taken.contains(&heading.text) {
                let message =
                    format!("{} is set by both a condition and the parameters", quoted(heading.text));
                return Err(heading.error(message, "name a parameter of its own in this column's cells"));
            }
            if sbml.model.is_computed(symbol) {
                let message =
                    format!("the model computes {}, so a condition cannot set it", quoted(heading.text));
                return Err(heading.error(message, "set what its rule reads instead"));
            }
            Ok((heading.text, symbol))
        }))?;
        each_row(std::slice::from_ref(table), |row| {
            let mut values = BTreeMap::new();
            for &(heading, symbol) in &targets {
                let cell = row.cell(heading);
                if !cell.is_blank() {
                    values.insert(symbol, value(cell, cell.text, sbml)?);
                }
            }
            let id = row.cell("conditionId");
            rows.insert(id.id()?, values).map_or(Ok(()), |_| Err(id.repeated()))
        })?;
    }
    Ok(ConditionTable { rows, foreign })
}

/// A number or a name, which is `text` in `cell`.
pub(super) fn value(cell: Cell, text: &str, sbml: &mut Sbml) -> Checked<Node> {
    match (sbml.model.find(text), text.parse::<f64>()) {
        (Some(symbol), _) => Ok(symbol.node(&mut sbml.graph)),
        (_, Ok(number)) if !number.is_nan() => Ok(sbml.graph.constant(number)),
        _ => Err(cell.unknown("parameter", text, &sbml.model.names())),
    }
}
