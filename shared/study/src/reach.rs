//! Parameters that cannot change what the study looks at.

use std::collections::BTreeSet;

use sinodal_config::wording::suggest;
use sinodal_config::{FACTOR_LAYER, Field, Notes};
use sinodal_expr::{Input, Node, Op};
use sinodal_model::Kind;
use sinodal_problem::{Data, Description, Objective, Response};

use crate::model::Model;
use crate::parameters::Parameters;

pub(crate) fn warn_of_unused_parameters(description: &Description, parameters: &Parameters, notes: &Notes) {
    let (roots, target) = what_is_watched(description);
    let reached = inputs_reached(description, roots);
    for (index, free) in parameters.free.iter().enumerate() {
        if !reached.contains(&Input::Parameter(index as u32)) {
            let message =
                format!("the parameter `{}` never reaches {target}, so it has no effect", free.field.key());
            notes.warn("unused-parameter", message);
        }
    }
}

/// A name that only `--set` or a factor declares and nothing uses is a misspelt override, and so an error.
pub(crate) fn check_names_in_use<'a>(parameters: &Parameters<'a>, model: &Model<'a>, notes: &Notes) {
    let in_use = notes.names_in_use.borrow();
    let lets: Vec<Field> = model.lets.iter().map(|named| named.field).collect();
    for (fields, noun) in [(parameters.fields().collect(), "parameter"), (lets, "let")] {
        let is_new = |field: &Field| {
            let source = &field.item.key_span.source;
            (source.is_override() || source.layer == FACTOR_LAYER) && !field.item.replaces
        };
        let others: Vec<&str> =
            fields.iter().filter(|field| !is_new(field)).map(|field| field.key()).collect();
        for field in fields.into_iter().filter(|field| is_new(field) && !in_use.contains(field.key())) {
            let help = suggest(field.key(), &others, &format!("{noun}s"));
            field.key_error(format!("the study has no {noun} `{}`", field.key()), help);
        }
    }
    for (field, _) in parameters.constants.iter().filter(|(field, _)| !in_use.contains(field.key())) {
        let message = format!("the constant `{}` is in no expression, so it has no effect", field.key());
        field.warn_unless_inherited("unused-parameter", message);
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
        Response::Output(output) | Response::OutputAt(output, _) => Some(node_of(*output)),
        Response::Objective => None,
    }));
    (roots, target)
}

/// Follows each state back to its initial value and its rate.
fn inputs_reached(description: &Description, mut pending: Vec<Node>) -> BTreeSet<Input> {
    let (mut seen, mut reached, mut has_entered_simulator) = (BTreeSet::new(), BTreeSet::new(), false);
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        let op = description.graph.op(node);
        pending.extend(op.operands());
        let Op::Input(input) = op else { continue };
        reached.insert(input);
        match (input, &description.kind) {
            (Input::State(state), Kind::Ode(dynamics, _) | Kind::Map(dynamics)) => {
                pending.extend([dynamics.initial[state as usize], dynamics.update[state as usize]]);
            }
            (Input::State(_), Kind::Simulated(simulated)) if !has_entered_simulator => {
                has_entered_simulator = true;
                pending.extend(&simulated.inputs);
            }
            _ => {}
        }
    }
    reached
}
