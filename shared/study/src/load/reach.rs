//! Parameters that cannot change what the study looks at.

use std::collections::BTreeSet;

use sinodal_expr::{Input, Node};
use sinodal_model::Kind;

use super::notes::Notes;
use super::parameters::Parameters;
use super::wording::suggest;
use crate::description::{Data, Description, Objective, Response};

pub(super) fn warn_of_unused_parameters(description: &Description, parameters: &Parameters, notes: &Notes) {
    let (roots, target) = what_is_watched(description);
    let reached = inputs_reached(description, &roots);
    for (index, free) in parameters.free.iter().enumerate() {
        if !reached.contains(&Input::Parameter(index as u32)) {
            let message =
                format!("the parameter `{}` never reaches {target}, so it has no effect", free.field.key());
            notes.warn("unused-parameter", message);
        }
    }
}

/// A constant that only `--set` declares and nothing uses is a misspelt override, and so an error.
pub(super) fn check_constants(parameters: &Parameters, notes: &Notes) {
    let in_use = notes.names_in_use.borrow();
    for (field, _) in parameters.constants.iter().filter(|(field, _)| !in_use.contains(field.key())) {
        let name = field.key();
        if field.item.key_span.source.is_override() && !field.item.replaces {
            let others: Vec<&str> = parameters.names().into_iter().filter(|other| *other != name).collect();
            field.key_error(
                format!("the study has no parameter `{name}`"),
                suggest(name, &others, "parameters"),
            );
        } else {
            notes.warn(
                "unused-parameter",
                format!("the constant `{name}` is in no expression, so it has no effect"),
            );
        }
    }
}

fn what_is_watched(description: &Description) -> (Vec<Node>, &'static str) {
    let node_of = |output: usize| description.outputs[output].node;
    let (mut roots, target): (Vec<Node>, _) = match &description.objective {
        Objective::None if description.responses.is_empty() => {
            (description.outputs.iter().map(|output| output.node).collect(), "an output")
        }
        Objective::None => (Vec::new(), "a response"),
        Objective::LeastSquares(data) => {
            let measured: BTreeSet<usize> = match data {
                Data::Measured(cells) => {
                    cells.chunk_by(|a, b| a.output == b.output).map(|run| run[0].output).collect()
                }
                Data::Synthetic(recipe) => recipe.series.iter().map(|series| series.output).collect(),
            };
            (measured.into_iter().map(node_of).collect(), "an observed output")
        }
        Objective::Scalar { node, constraints, .. } => {
            (constraints.iter().map(|constraint| constraint.excess).chain([*node]).collect(), "the objective")
        }
    };
    roots.extend(description.responses.iter().filter_map(|response| match response {
        Response::Output(output) => Some(node_of(*output)),
        Response::Objective => None,
    }));
    (roots, target)
}

/// Follows each state back to its initial value and its rate.
fn inputs_reached(description: &Description, roots: &[Node]) -> BTreeSet<Input> {
    let mut reached = BTreeSet::new();
    let mut pending = Vec::from_iter(description.graph.inputs_of(roots));
    while let Some(input) = pending.pop() {
        if let (true, Input::State(state), Kind::Ode(dynamics, _) | Kind::Map(dynamics)) =
            (reached.insert(input), input, &description.kind)
        {
            let state = state as usize;
            pending.extend(description.graph.inputs_of(&[dynamics.initial[state], dynamics.update[state]]));
        }
    }
    reached
}
