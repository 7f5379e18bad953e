//! The condition table: what each condition sets.

use std::collections::BTreeMap;

use sinodal_config::wording::quoted;
use sinodal_config::{Checked, check_all};
use sinodal_expr::Node;
use sinodal_formats::tsv::{Cell, Tsv, each_row};
use sinodal_sbml::SymbolId;

use super::Sbml;
use super::index::Version;
use crate::parameters::Parameters;

/// The value of each symbol that is not left as it was.
pub(super) type Changes = BTreeMap<SymbolId, Node>;
pub(super) type Conditions<'a> = BTreeMap<&'a str, Changes>;

#[derive(Default)]
pub(super) struct ConditionTable<'a> {
    pub(super) rows: Conditions<'a>,
    /// The targets that the SBML model lacks, which only a formula can give a meaning.
    pub(super) foreign: Vec<(Cell<'a>, SymbolId)>,
}

pub(super) fn read<'a>(
    tables: &'a [Tsv],
    parameters: &Parameters,
    sbml: &mut Sbml,
) -> Checked<ConditionTable<'a>> {
    let (mut conditions, taken) = (ConditionTable::default(), parameters.names());
    match sbml.version {
        Version::One => tables.iter().try_for_each(|table| conditions.read_wide(table, &taken, sbml))?,
        Version::Two => conditions.read_long(tables, &taken, sbml)?,
    }
    Ok(conditions)
}

impl<'a> ConditionTable<'a> {
    /// A row for each condition, and a column for each target.
    fn read_wide(&mut self, table: &'a Tsv, taken: &[&str], sbml: &mut Sbml) -> Checked<()> {
        let headings = table.headings().filter(|cell| !matches!(cell.text, "conditionId" | "conditionName"));
        let targets =
            check_all(headings.map(|heading| Ok((heading.text, self.target(heading, taken, sbml)?))))?;
        each_row(std::slice::from_ref(table), |row| {
            let mut values = BTreeMap::new();
            for &(heading, symbol) in &targets {
                let cell = row.cell(heading);
                if !cell.is_blank() {
                    values.insert(symbol, value(cell, cell.text, sbml)?);
                }
            }
            let id = row.cell("conditionId");
            self.rows.insert(id.id()?, values).map_or(Ok(()), |_| Err(id.repeated()))
        })
        .map(drop)
    }

    /// A row for each change.
    fn read_long(&mut self, tables: &'a [Tsv], taken: &[&str], sbml: &mut Sbml) -> Checked<()> {
        let targets = each_row(tables, |row| {
            let target = row.cell("targetId");
            target.id()?;
            self.target(target, taken, sbml)
        })?;
        let mut targets = targets.into_iter();
        each_row(tables, |row| {
            let (id, symbol) = (row.cell("conditionId"), targets.next().expect("each row has a target"));
            let value =
                sbml.formula(row.cell("targetValue"), |_, symbol, graph| Some(symbol?.node(graph)))?;
            if self.rows.entry(id.id()?).or_default().insert(symbol, value).is_some() {
                let target = row.cell("targetId");
                return Err(target
                    .error(format!("{} sets {} twice", quoted(id.text), quoted(target.text)), "remove one"));
            }
            Ok(())
        })
        .map(drop)
    }

    /// `taken` are the parameters' names.
    fn target(&mut self, name: Cell<'a>, taken: &[&str], sbml: &mut Sbml) -> Checked<SymbolId> {
        let is_known = sbml.model.find(name.text).is_some();
        let symbol = sbml.model.find_or_add(name.text);
        self.foreign.extend((!is_known).then_some((name, symbol)));
        if taken.contains(&name.text) {
            let message = format!("{} is set by both a condition and the parameters", quoted(name.text));
            return Err(name.error(message, "name a parameter of its own as the condition's value"));
        }
        if sbml.model.is_computed(symbol) {
            let message = format!("the model computes {}, so a condition cannot set it", quoted(name.text));
            return Err(name.error(message, "set what its rule reads instead"));
        }
        Ok(symbol)
    }
}

/// A number or a name, which is `text` in `cell`.
pub(super) fn value(cell: Cell, text: &str, sbml: &mut Sbml) -> Checked<Node> {
    match (sbml.model.find(text), text.parse::<f64>()) {
        (Some(symbol), _) => Ok(symbol.node(&mut sbml.graph)),
        (_, Ok(number)) if !number.is_nan() => Ok(sbml.graph.constant(number)),
        _ => Err(cell.unknown("parameter", text, &sbml.model.names())),
    }
}
