//! `[model.boundaries]` and `[model.wells]`.

use sinodal_config::{Checked, Field, Table, check_all, later_of};

use super::inputs::{Before, Inputs, Sign};
use super::places;
use crate::{Exchange, Mesh, Purpose, Rule};

pub(super) const BOUNDARY_KEYS: &[&str] =
    &["side", "line", "at", "group", "x", "y", "polygon", "head", "conductance", "inflow"];
pub(super) const WELL_KEYS: &[&str] = &["at", "pumping"];

pub(super) fn read_boundaries<'a>(
    model: &Table<'a>,
    mesh: &Mesh,
    inputs: &mut Inputs<'a>,
) -> Checked<Vec<Exchange>> {
    check_all(model.entries("boundaries")?.into_iter().map(|field| {
        let table = field.table(BOUNDARY_KEYS)?;
        let rule = read_rule(&table, inputs);
        let weights = places::weights(&table, mesh, matches!(rule, Ok(Rule::Head(_))))?;
        Ok(Exchange { name: field.key().to_owned(), purpose: Purpose::Boundary, weights, rule: rule? })
    }))
}

fn read_rule<'a>(table: &Table<'a>, inputs: &mut Inputs<'a>) -> Checked<Rule> {
    match later_of(table.get("head")?, table.get("inflow")?, "keep one, or make two boundaries of them")? {
        (Some(head), _) => {
            let conductance = table.read("conductance", |field| inputs.add(field, Sign::NotNegative));
            let head = inputs.schedule(head, Before::FirstValue)?;
            Ok(match conductance? {
                Some(conductance) => Rule::Leakage { conductance, head },
                None => Rule::Head(head),
            })
        }
        (None, Some(inflow)) => {
            table.set_aside(&["conductance"], Some(inflow), "without a `head`");
            inputs.schedule(inflow, Before::Nothing).map(Rule::Inflow)
        }
        (None, None) => Err(table.error(
            "this boundary has neither `head` nor `inflow`",
            "give an `inflow`, a fixed `head`, or a `head` and a `conductance` for leakage; the rest of the edge is closed",
        )),
    }
}

pub(super) fn read_wells<'a>(
    model: &Table<'a>,
    mesh: &Mesh,
    inputs: &mut Inputs<'a>,
) -> Checked<Vec<Exchange>> {
    check_all(model.entries("wells")?.into_iter().map(|field: Field<'a>| {
        let table = field.table(WELL_KEYS)?;
        let help = "write a well as { at = [120, 45], pumping = 500 }";
        let pumping =
            table.require("pumping", help).and_then(|field| inputs.schedule(field, Before::Nothing));
        let (point, shares) = places::point_inside(table.require("at", help)?, mesh)?;
        Ok(Exchange {
            name: field.key().to_owned(),
            purpose: Purpose::Well(point),
            weights: shares.into_iter().map(|(node, share)| (node, -share)).collect(),
            rule: Rule::Inflow(pumping?),
        })
    }))
}
