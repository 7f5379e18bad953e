//! `[model.boundaries]` and `[model.wells]`.

use sinodal_config::{Checked, Field, Table, check_all, keys, later_of};

use super::inputs::{Before, Inputs, SCHEDULE};
use super::places;
use crate::{Exchange, Mesh, Purpose, Rule};

keys! { pub(super) KEYS:
    /// Places where the head or the inflow is given; the rest of the edge is closed.
    BOUNDARIES = "boundaries": Ordered(&Section(BOUNDARY_KEYS));
    /// Points at which water is pumped.
    WELLS = "wells": Ordered(&Section(WELL_KEYS));
}

keys! { BOUNDARY_KEYS:
    ..places::SIDE;
    ..places::LINE;
    ..places::AT;
    ..places::GROUP;
    ..places::AREA_KEYS;
    /// The head that is fixed there, or towards which water leaks.
    HEAD = "head": Either(SCHEDULE);
    /// The leakage for each unit of difference from `head`.
    CONDUCTANCE = "conductance": Coefficient(NOT_NEGATIVE);
    /// The water that enters there.
    INFLOW = "inflow": Either(SCHEDULE);
}

keys! { WELL_KEYS:
    /// The well's place, anywhere in the mesh.
    AT = "at": Pair(&Number(FINITE));
    /// The rate of pumping, which is negative for injection.
    PUMPING = "pumping": Either(SCHEDULE);
}

pub(super) fn read_boundaries<'a>(
    model: &Table<'a>,
    mesh: &Mesh,
    inputs: &mut Inputs<'a>,
) -> Checked<Vec<Exchange>> {
    check_all(model.entries(BOUNDARIES)?.into_iter().map(|field| {
        let table = field.table(BOUNDARY_KEYS)?;
        let rule = read_rule(&table, inputs);
        let weights = places::weights(&table, mesh, matches!(rule, Ok(Rule::Head(_))))?;
        Ok(Exchange { name: field.key().to_owned(), purpose: Purpose::Boundary, weights, rule: rule? })
    }))
}

fn read_rule<'a>(table: &Table<'a>, inputs: &mut Inputs<'a>) -> Checked<Rule> {
    match later_of(table.get(HEAD)?, table.get(INFLOW)?, "keep one, or make two boundaries of them")? {
        (Some(head), _) => {
            let conductance = table.read(CONDUCTANCE, |field| inputs.add(field, CONDUCTANCE.shape));
            let head = inputs.schedule(head, Before::FirstValue)?;
            Ok(match conductance? {
                Some(conductance) => Rule::Leakage { conductance, head },
                None => Rule::Head(head),
            })
        }
        (None, Some(inflow)) => {
            table.set_aside(CONDUCTANCE, Some(inflow), "without a `head`");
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
    check_all(model.entries(WELLS)?.into_iter().map(|field: Field<'a>| {
        let table = field.table(WELL_KEYS)?;
        let help = "write a well as { at = [120, 45], pumping = 500 }";
        let pumping = table.require(PUMPING, help).and_then(|field| inputs.schedule(field, Before::Nothing));
        let (point, shares) = places::point_inside(table.require(AT, help)?, mesh)?;
        Ok(Exchange {
            name: field.key().to_owned(),
            purpose: Purpose::Well(point),
            weights: shares.into_iter().map(|(node, share)| (node, -share)).collect(),
            rule: Rule::Inflow(pumping?),
        })
    }))
}
