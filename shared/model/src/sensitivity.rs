//! The derivatives of a model are the outputs of a larger model of the same kind.

use std::ops::Range;

use sinodal_expr::{Input, Node};

use crate::definition::{Definition, Kind};

/// Each column of a dynamic model adds a copy of the states, and each group solves for the states again.
pub(crate) const MOST_COPIES: usize = 4;

/// A dynamic model gains a copy of its states for each column: their derivatives by that parameter.
pub(crate) fn differentiate(original: &Definition, columns: &Range<usize>) -> Definition {
    let mut larger = Definition { outputs: Vec::new(), ..original.clone() };
    let graph = &mut larger.graph;
    if let Kind::Formula { .. } = original.kind {
        // One pass over the whole graph for each parameter would be quadratic.
        let parameters: Vec<Input> = columns.clone().map(|column| Input::Parameter(column as u32)).collect();
        let (partials, count) = (graph.partials(&original.outputs, &parameters), original.outputs.len());
        larger.outputs = vec![graph.constant(0.0); columns.len() * count];
        partials
            .iter()
            .for_each(|partial| larger.outputs[partial.input * count + partial.root] = partial.node);
        return larger;
    }
    let state_count = match &original.kind {
        Kind::Ode(dynamics, _) | Kind::Map(dynamics) => dynamics.update.len(),
        Kind::Formula { .. } | Kind::Simulated(_) => 0,
    };
    for column in columns.clone() {
        let mut direction = vec![(Input::Parameter(column as u32), graph.constant(1.0))];
        if let Kind::Ode(dynamics, _) | Kind::Map(dynamics) = &mut larger.kind {
            let first = dynamics.update.len() as u32;
            let initial = graph.tangents(&dynamics.initial[..state_count], &direction);
            for state in 0..state_count as u32 {
                direction.push((Input::State(state), graph.input(Input::State(first + state))));
            }
            let update = graph.tangents(&dynamics.update[..state_count], &direction);
            // Only a map's events come here, and their times cannot move.
            for event in &mut dynamics.events.list {
                let (targets, nodes): (Vec<usize>, Vec<Node>) =
                    event.assignments.iter().copied().filter(|&(state, _)| state < state_count).unzip();
                let copies = targets.into_iter().map(|state| first as usize + state);
                event.assignments.extend(copies.zip(graph.tangents(&nodes, &direction)));
            }
            dynamics.initial.extend(initial);
            dynamics.update.extend(update);
        }
        larger.outputs.extend(graph.tangents(&original.outputs, &direction));
    }
    larger
}
