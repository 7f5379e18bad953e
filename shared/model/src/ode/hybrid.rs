//! What an ODE must be watched for as it is solved: its events, its peaks, and conditions on its states.
//!
//! Each condition is a switch: a step function of a continuous gap, such as `a - b` for `a < b`. The rates hold a
//! switch at its value, so that they stay smooth past a crossing, and the crossing is then found on the interpolant.

use std::collections::BTreeMap;

use sinodal_expr::tape::Tape;
use sinodal_expr::{Binary, Graph, Input, Node, Threshold};

use crate::definition::Dynamics;
use crate::events::{Function, Rules};
use crate::system::{compile_over_states, states_read};

pub(super) struct Hybrid {
    pub(super) rules: Rules,
    /// Inner ones first. Each is held as an `Input::HeldSwitch`, and one more after them says whether the rates
    /// have been released from all, to make their comparisons themselves.
    pub(super) switches: Vec<Switch>,
    pub(super) gaps: Sampled,
    /// For each peak, what it is of and whether its span is open.
    pub(super) heights: Sampled,
    pub(super) peaks: Vec<WatchedPeak>,
}

pub(super) struct Switch {
    pub(super) threshold: Threshold,
    pub(super) gap: Function,
    pub(super) is_in_rates: bool,
    pub(super) is_in_tests: bool,
}

pub(super) struct WatchedPeak {
    pub(super) of: Function,
    pub(super) state: usize,
}

/// Expressions that are evaluated within each step.
pub(super) struct Sampled {
    pub(super) tape: Tape,
    pub(super) count: usize,
    /// The states that they read.
    pub(super) states: Vec<usize>,
}

impl Sampled {
    fn new(graph: &Graph, roots: &[Node]) -> Sampled {
        let states = states_read(graph, roots);
        Sampled {
            tape: compile_over_states(graph, states.iter().copied(), &[], roots),
            count: roots.len(),
            states,
        }
    }
}

impl Hybrid {
    /// `peaks` are the two nodes of each, with the conditions on time held. `None` if there is nothing to watch.
    pub(super) fn hold(
        graph: &mut Graph,
        dynamics: &mut Dynamics,
        peaks: &[Node],
        first_place: usize,
    ) -> Option<Hybrid> {
        let smooth = [&dynamics.update[..], peaks].concat();
        let mut in_rates = conditions_in(graph, &smooth, |input| matches!(input, Input::State(_)));
        // A state meets a value only for an instant, in which a rate moves nothing.
        in_rates.retain(|&node| Threshold::of(graph.op(node)) != Some(Threshold::Zero));
        if in_rates.is_empty() && dynamics.events.list.is_empty() && peaks.is_empty() {
            return None;
        }
        let in_tests =
            conditions_in(graph, &tests_of(dynamics), |input| matches!(input, Input::State(_) | Input::Time));
        let mut nodes = [&in_rates[..], &in_tests].concat();
        nodes.sort_unstable();
        nodes.dedup();

        let held =
            |graph: &mut Graph, index: usize| graph.input(Input::HeldSwitch((first_place + index) as u32));
        let is_released = held(graph, nodes.len());
        let (mut switches, mut gaps) = (Vec::new(), Vec::new());
        let (mut for_rates, mut for_tests) = (BTreeMap::new(), BTreeMap::new());
        for (index, &node) in nodes.iter().enumerate() {
            let (threshold, value) =
                (Threshold::of(graph.op(node)).expect("it is a condition"), held(graph, index));
            let [is_in_rates, is_in_tests] =
                [&in_rates, &in_tests].map(|list| list.binary_search(&node).is_ok());
            if is_in_rates {
                for_rates.insert(node, graph.select(is_released, node, value));
            } else if threshold == Threshold::Zero {
                // It is held true for the instant in which its gap leaps zero.
                for_tests.insert(node, graph.binary(Binary::Max, node, value));
            }
            gaps.push(graph.gap_of(node));
            switches.push(Switch {
                threshold,
                gap: Function::new(graph, &gaps[index..]),
                is_in_rates,
                is_in_tests,
            });
        }
        dynamics.update = graph.substitute(&smooth, &for_rates);
        let peaks = dynamics.update.split_off(smooth.len() - peaks.len());
        let nodes = graph.substitute(&dynamics.events.nodes(), &for_tests);
        dynamics.events = std::mem::take(&mut dynamics.events).with_nodes(&nodes);
        let watched = peaks.chunks(2).zip(&dynamics.events.peaks);
        Some(Hybrid {
            rules: Rules::new(graph, dynamics, false),
            switches,
            gaps: Sampled::new(graph, &gaps),
            heights: Sampled::new(graph, &peaks),
            peaks: watched
                .map(|(nodes, peak)| WatchedPeak { of: Function::new(graph, &nodes[..1]), state: peak.state })
                .collect(),
        })
    }

    pub(super) fn holds_rates(&self) -> bool {
        self.switches.iter().any(|switch| switch.is_in_rates)
    }
}

fn tests_of(dynamics: &Dynamics) -> Vec<Node> {
    dynamics.events.list.iter().filter_map(|event| Some(event.when()?.test)).collect()
}

/// The comparisons and `floor`s under `roots` that read an input which `moves`, ascending.
fn conditions_in(graph: &Graph, roots: &[Node], moves: fn(Input) -> bool) -> Vec<Node> {
    let reads = graph.readers_of(moves);
    let is_wanted = |node: &Node| reads[node.index()] && Threshold::of(graph.op(*node)).is_some();
    graph.reachable(roots).into_iter().filter(is_wanted).collect()
}

/// The tests' conditions on time alone that may change twice within a step, as `sin(t) > 0.99` does. Nothing
/// else would keep the steps short enough to see that.
pub(super) fn curved_conditions_on_time(graph: &mut Graph, dynamics: &Dynamics) -> Vec<Node> {
    let mut conditions = conditions_in(graph, &tests_of(dynamics), |input| input == Input::Time);
    conditions.retain(|&node| {
        let gap = graph.gap_of(node);
        let is_of_time =
            graph.inputs_of(&[gap]).iter().all(|input| matches!(input, Input::Time | Input::Parameter(_)));
        let slope = graph.derivatives(&[gap], Input::Time);
        is_of_time && graph.inputs_of(&slope).contains(&Input::Time)
    });
    conditions
}
