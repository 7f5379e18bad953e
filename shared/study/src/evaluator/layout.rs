//! The least that the model must predict, and where each term and response is found in it.

use std::collections::BTreeMap;

use sinodal_expr::{Node, Unary};
use sinodal_model::Kind;

use super::predictor::{at_end, coordinates_of, row_count};
use crate::description::{Cell, Description, Objective, Response};

pub(super) struct Layout {
    pub outputs: Vec<Node>,
    pub kind: Kind,
    /// Of each cell, or of the objective and then each constraint.
    pub term_places: Vec<usize>,
    /// `None` for the objective.
    pub response_places: Vec<Option<usize>>,
}

/// By what the cells hold, so that the order of a file's lines cannot change a sum.
pub(super) fn sort_canonically(cells: &mut [Cell], kind: &Kind) {
    let numbers = |cell: &Cell| coordinates_of(kind, cell.row).chain([cell.observed, cell.sigma]);
    cells.sort_by(|a, b| {
        let pairs = numbers(a).zip(numbers(b));
        pairs.fold(a.output.cmp(&b.output), |order, (a, b)| order.then(a.total_cmp(&b)))
    });
}

impl Layout {
    pub(super) fn new(description: &mut Description, cells: &[Cell]) -> Layout {
        let mut kind = if cells.is_empty() { at_end(description) } else { description.kind.clone() };
        let reads_end = description.responses.iter().any(|response| *response != Response::Objective);
        let (mut end_row, mut is_added) = (0, false);
        if let (Kind::Ode(dynamics, _) | Kind::Map(dynamics), Some(end), true) =
            (&mut kind, description.end, reads_end)
        {
            end_row = dynamics.times.partition_point(|&time| time < end);
            is_added = dynamics.times.get(end_row) != Some(&end);
            if is_added {
                dynamics.times.insert(end_row, end);
            }
        }

        let rows = row_count(&kind);
        let (mut outputs, mut known) = (Vec::new(), BTreeMap::new());
        let mut place = |node: Node, row: usize| {
            let output = *known.entry(node).or_insert_with(|| {
                outputs.push(node);
                outputs.len() - 1
            });
            output * rows + row
        };
        let term_places = match &description.objective {
            Objective::Scalar { node, maximize, constraints } => {
                let lowered = if *maximize { description.graph.unary(Unary::Neg, *node) } else { *node };
                let excesses = constraints.iter().map(|constraint| constraint.excess);
                std::iter::once(lowered).chain(excesses).map(|node| place(node, end_row)).collect()
            }
            Objective::LeastSquares(_) | Objective::None => {
                let row = |cell: &Cell| cell.row + usize::from(is_added && cell.row >= end_row);
                cells.iter().map(|cell| place(description.outputs[cell.output].node, row(cell))).collect()
            }
        };
        let response_places = (description.responses.iter())
            .map(|response| match *response {
                Response::Objective => None,
                Response::Output(output) => Some(place(description.outputs[output].node, end_row)),
            })
            .collect();
        Layout { outputs, kind, term_places, response_places }
    }
}
