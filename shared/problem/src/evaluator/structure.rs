//! What methods may know of a problem's shape.

use std::collections::BTreeMap;

use sinodal_expr::{Input, Node};
use sinodal_method::Structure;
use sinodal_model::Trigger;
use sinodal_order::Order;

use crate::description::{Observable, Problem, SystemKind};

/// What rounding can add up to in a formula or a map.
const ROUNDING: f64 = 1e-11;

/// `fitted` are the observations that the terms are of.
pub(super) fn of(problem: &Problem, fitted: &[usize]) -> Structure {
    let accuracy = match &problem.system.kind {
        SystemKind::Formula | SystemKind::Map(_) => ROUNDING,
        SystemKind::Ode(_, options) => options.rtol.max(options.atol.min(Structure::default().accuracy)),
        SystemKind::Network(_, options) => options.rtol.max(Structure::default().accuracy),
        SystemKind::Simulated { .. } => Structure::default().accuracy,
    };
    Structure { series: series(problem, fitted), has_switches: has_switches(problem), accuracy }
}

/// A formula's observations are in the order of its predictors already.
fn series(problem: &Problem, fitted: &[usize]) -> Vec<Vec<usize>> {
    let mut series = BTreeMap::<_, Vec<usize>>::new();
    let observation = |term: usize| &problem.observations[fitted[term]];
    for term in 0..fitted.len() {
        let output = problem.system.observables[observation(term).observable].output;
        series.entry((output, observation(term).condition)).or_default().push(term);
    }
    let time = |term: usize| observation(term).at.time().unwrap_or(0.0);
    series.values_mut().for_each(|terms| terms.order_by(|&a, &b| time(a).total_cmp(&time(b))));
    series.into_values().collect()
}

/// Only a switch between a parameter and the time or a column counts, or an event that moves, since those can pass one row after another.
fn has_switches(problem: &Problem) -> bool {
    let (graph, observables) = (&problem.system.graph, &problem.system.observables);
    let mut roots = problem.system.kind.roots();
    roots.extend(observables.iter().map(|&Observable { value, .. }| value));
    let meets_rows = |node: Node| {
        let inputs = graph.inputs_of(&[node]);
        inputs.iter().any(|input| matches!(input, Input::Parameter(_)))
            && inputs.iter().any(|input| matches!(input, Input::Time | Input::Column(_)))
            && !inputs.iter().any(|input| matches!(input, Input::State(_)))
    };
    let events = problem.system.kind.equations().into_iter().flat_map(|equations| &equations.events.list);
    let moves =
        |times: &[Node]| graph.inputs_of(times).iter().any(|input| matches!(input, Input::Parameter(_)));
    let has_moving_event = events.into_iter().any(|event| match &event.trigger {
        Trigger::At(times) => moves(times),
        &Trigger::Every { from, every, .. } => moves(&[from, every]),
        trigger => matches!(trigger, Trigger::When(_)),
    });
    has_moving_event
        || graph.reachable(&roots).into_iter().any(|node| graph.op(node).is_switch() && meets_rows(node))
}
