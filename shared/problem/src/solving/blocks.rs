//! What one condition must predict: some expressions, each at the same places.

use std::collections::BTreeMap;

use sinodal_expr::{Graph, Node};
use sinodal_model::{Definition, Dynamics, Kind, Simulated};
use sinodal_order::order_numbers;

use crate::description::{At, Condition, Reading, Rows, StateEquations, SystemKind};

/// Its predictions are `values[node * places + place]`.
pub(super) struct Block {
    pub(super) condition: usize,
    pub(super) nodes: Vec<Node>,
    /// Ascending and distinct.
    pub(super) places: Vec<At>,
}

/// A block for each condition that is read, and where each reading is among the blocks' predictions.
pub(super) fn lay_out(readings: &[Reading]) -> (Vec<Block>, Vec<usize>) {
    let mut by_condition = BTreeMap::<usize, Vec<usize>>::new();
    let mut first = 0;
    for run in readings.chunk_by(|a, b| a.condition == b.condition) {
        by_condition.entry(run[0].condition).or_default().extend(first..first + run.len());
        first += run.len();
    }
    let (mut blocks, mut positions, mut offset) = (Vec::new(), vec![0; readings.len()], 0);
    for (condition, members) in by_condition {
        let mut ranks: Vec<f64> = members.iter().map(|&member| readings[member].at.rank()).collect();
        order_numbers(&mut ranks);
        ranks.dedup();
        let mut places = vec![At::SteadyState; ranks.len()];
        let (mut nodes, mut known, mut next) = (Vec::new(), BTreeMap::new(), 0);
        for member in members {
            let Reading { node, at, .. } = readings[member];
            let series = *known.entry(node).or_insert_with(|| {
                nodes.push(node);
                nodes.len() - 1
            });
            // Readings mostly come in order, which saves the search.
            let place = match ranks.get(next) == Some(&at.rank()) {
                true => next,
                false => ranks.partition_point(|&earlier| earlier < at.rank()),
            };
            (places[place], next) = (at, place + 1);
            positions[member] = offset + series * places.len() + place;
        }
        offset += nodes.len() * places.len();
        blocks.push(Block { condition, nodes, places });
    }
    (blocks, positions)
}

impl Block {
    pub(super) fn size(&self) -> usize {
        self.nodes.len() * self.places.len()
    }

    /// `outputs` stand for the block's nodes in `graph`.
    pub(super) fn definition(
        &self,
        graph: Graph,
        kind: &SystemKind,
        outputs: Vec<Node>,
        condition: &Condition,
        parameter_count: usize,
    ) -> Definition {
        let times = || self.places.iter().filter_map(|at| at.time()).collect();
        let dynamics = |StateEquations { start, initial, update, events }| Dynamics {
            start,
            initial,
            update,
            times: times(),
            signals: condition.inputs.clone(),
            events: events.with_rows(condition.event_rows.clone()),
        };
        let kind = match kind.clone() {
            SystemKind::Formula => {
                Kind::Formula { rows: self.places.len(), columns: self.columns(condition) }
            }
            SystemKind::Map(equations) => Kind::Map(dynamics(equations)),
            SystemKind::Ode(equations, options) => Kind::Ode(dynamics(equations), options),
            SystemKind::Simulated { simulator, state_count, inputs } => Kind::Simulated(Simulated {
                simulator: condition.simulator.clone().unwrap_or(simulator),
                state_count,
                inputs,
                times: times(),
                signals: condition.inputs.clone(),
            }),
            SystemKind::Network(..) => unreachable!("a network is not laid out in blocks"),
        };
        Definition { graph, parameter_count, outputs, kind }
    }

    /// A formula's predictors at the block's places.
    pub(super) fn columns(&self, condition: &Condition) -> Vec<Vec<f64>> {
        let Rows::Columns { columns, .. } = &condition.rows else { return Vec::new() };
        let gather = |column: &Vec<f64>| self.places.iter().map(|at| column[at.rank() as usize]).collect();
        columns.iter().map(gather).collect()
    }
}
