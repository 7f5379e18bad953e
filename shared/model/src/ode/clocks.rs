//! States that are clocks or constants in disguise. A condition on one is really a condition on time.

use std::collections::BTreeMap;

use sinodal_expr::{Binary, Graph, Input, Node};

use crate::definition::Dynamics;

/// Where a condition reads a state whose rate is fixed, the rates read that state's straight line in time instead.
/// The condition then splits the integration, and no step can leap over a pulse that it makes.
pub(super) fn reveal(graph: &mut Graph, dynamics: &mut Dynamics) {
    let is_switch = |&node: &Node| graph.op(node).is_switch();
    let switches: Vec<Node> = graph.reachable(&dynamics.update).into_iter().filter(is_switch).collect();
    let (time, start) = (graph.input(Input::Time), graph.constant(dynamics.start));
    let mut lines = BTreeMap::new();
    for input in graph.inputs_of(&switches) {
        let Input::State(state) = input else { continue };
        let (initial, rate) = (dynamics.initial[state as usize], dynamics.update[state as usize]);
        let initial = graph.substitute(&[initial], &BTreeMap::from([(time, start)]))[0];
        let is_fixed =
            graph.inputs_of(&[initial, rate]).iter().all(|input| matches!(input, Input::Parameter(_)));
        if is_fixed && !dynamics.events.list.iter().any(|event| event.sets(state as usize)) {
            let elapsed = graph.binary(Binary::Sub, time, start);
            let rise = graph.binary(Binary::Mul, rate, elapsed);
            let is_still = graph.as_constant(rate) == Some(0.0);
            let line = if is_still { initial } else { graph.binary(Binary::Add, initial, rise) };
            lines.insert(graph.input(input), line);
        }
    }
    if !lines.is_empty() {
        dynamics.update = graph.substitute(&dynamics.update, &lines);
    }
}
