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
        let time_of = |response: &Response| match *response {
            Response::Objective => None,
            Response::Output(_) => description.end,
            Response::OutputAt(_, time) => Some(time),
        };
        let wanted: Vec<f64> = description.responses.iter().filter_map(time_of).collect();
        let keeps_rows = !cells.is_empty() || (description.end.is_none() && !wanted.is_empty());
        let mut kind = if keeps_rows { description.kind.clone() } else { at_end(description) };
        let own_times = kind.times().cloned();
        kind.add_times(wanted);
        let moved_rows: Vec<usize> = match own_times.zip(kind.times()) {
            Some((own, all)) => own.iter().map(|&time| row_at(all, time)).collect(),
            None => (0..row_count(&kind)).collect(),
        };
        let times = match &kind {
            Kind::Formula { columns, .. } => columns.first(),
            _ => kind.times(),
        };
        let times = times.cloned().unwrap_or_default();
        let end_row = description.end.map_or(0, |end| row_at(&times, end));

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
                let row = |cell: &Cell| moved_rows[cell.row];
                cells.iter().map(|cell| place(description.outputs[cell.output].node, row(cell))).collect()
            }
        };
        let response_places = (description.responses.iter())
            .map(|response| match *response {
                Response::Objective => None,
                Response::Output(output) => Some(place(description.outputs[output].node, end_row)),
                Response::OutputAt(output, time) => {
                    Some(place(description.outputs[output].node, row_at(&times, time)))
                }
            })
            .collect();
        Layout { outputs, kind, term_places, response_places }
    }
}

fn row_at(times: &[f64], time: f64) -> usize {
    times.partition_point(|&earlier| earlier < time)
}
