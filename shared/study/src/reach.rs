//! Parameters that cannot change what the study looks at.

use std::collections::BTreeSet;

use sinodal_config::wording::suggest;
use sinodal_config::{FACTOR_LAYER, Field, Notes};
use sinodal_expr::{Input, Node, Op};
use sinodal_model::Event;
use sinodal_problem::{Objective, Observable, Problem, SystemKind};

use crate::model::Model;
use crate::parameters::Parameters;

pub(crate) fn warn_of_unused_parameters(problem: &Problem, parameters: &Parameters, notes: &Notes) {
    let (roots, target) = what_is_watched(problem);
    let reached = inputs_reached(problem, roots);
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
    for input in
        model.inputs.iter().filter(|input| !model.is_sent_data() && !in_use.contains(input.field.key()))
    {
        let message = format!("the input `{}` is in no expression, so it has no effect", input.field.key());
        input.field.warn_unless_inherited("unused-key", message);
    }
    for (field, _) in parameters.constants.iter().filter(|(field, _)| !in_use.contains(field.key())) {
        let message = format!("the constant `{}` is in no expression, so it has no effect", field.key());
        field.warn_unless_inherited("unused-parameter", message);
    }
}

fn what_is_watched(problem: &Problem) -> (Vec<Node>, &'static str) {
    let system = &problem.system;
    let (mut roots, target): (Vec<Node>, _) = match &problem.objective {
        Objective::None if problem.responses.is_empty() => {
            let derived = system.derived.iter().map(|derived| derived.value);
            (system.outputs.iter().filter_map(|output| output.value).chain(derived).collect(), "an output")
        }
        Objective::None => (Vec::new(), "a response"),
        Objective::Data { .. } => {
            (system.observables.iter().flat_map(Observable::nodes).collect(), "an observed output")
        }
        Objective::Scalar { minimized, constraints, .. } => (
            constraints.iter().map(|constraint| constraint.excess).chain([*minimized]).collect(),
            "the objective",
        ),
    };
    roots.extend(problem.responses.iter().filter_map(|response| Some(response.reading()?.node)));
    (roots, target)
}

/// Follows each state back to its initial value and its rate.
fn inputs_reached(problem: &Problem, mut pending: Vec<Node>) -> BTreeSet<Input> {
    let (mut seen, mut reached, mut has_entered_simulator) = (BTreeSet::new(), BTreeSet::new(), false);
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        let op = problem.system.graph.op(node);
        pending.extend(op.operands());
        let Op::Input(input) = op else { continue };
        reached.insert(input);
        match (input, &problem.system.kind) {
            (Input::State(state), SystemKind::Ode(equations, _) | SystemKind::Map(equations)) => {
                pending.extend([equations.initial[state as usize], equations.update[state as usize]]);
                let setting = equations.events.list.iter().filter(|event| event.sets(state as usize));
                pending.extend(setting.flat_map(Event::nodes));
            }
            (Input::Summary(index), SystemKind::Ode(equations, _) | SystemKind::Map(equations)) => {
                pending.extend(equations.events.summaries[index as usize].nodes());
            }
            (Input::State(_), SystemKind::Simulated { inputs, .. }) if !has_entered_simulator => {
                has_entered_simulator = true;
                pending.extend(inputs);
            }
            _ => {}
        }
    }
    reached
}
