//! Conditions on time alone, and the times at which they change.
//!
//! Nested conditions are taken from the inside out. Between the switch times of those inside it, a
//! condition is a step function of one continuous gap (its switching function, such as `a - b` for
//! `a < b`), whose crossings are then found.

mod crossings;
mod inputs;
mod interval;
mod switch;

use std::collections::BTreeMap;

use crate::evaluate::Excerpt;
use crate::graph::{Binary, Graph, Input, Node, Op, Unary};
use crate::math::sort_distinct;
pub use crossings::Scratch;
pub use inputs::{Crossing, InputSwitches};
use switch::Switch;
pub use switch::Threshold;

/// The comparisons and `floor`s under some roots that depend on time, perhaps on parameters,
/// and on no state. Between two of its switch times each is constant, so a solver can hold it.
///
/// The corners of `abs`, `min` and `max` count too, since they can make a short pulse of their own.
#[derive(Clone, Debug)]
pub struct TimeSwitches {
    nodes: Vec<Node>,
    /// One for each node, inner ones first.
    switches: Vec<Switch>,
    values: Excerpt,
}

/// The conditions change more often than an evaluation may restart, or stay so near to changing
/// that bounded work cannot tell whether they do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManySwitches;

impl TimeSwitches {
    /// `None` where the roots hold no such condition.
    pub fn find(graph: &mut Graph, roots: &[Node]) -> Option<TimeSwitches> {
        let nodes = conditions_on_time(graph, roots);
        let (switches, values) = (Switch::all(graph, &nodes, 0), Excerpt::new(graph, &nodes));
        (!nodes.is_empty()).then_some(TimeSwitches { nodes, switches, values })
    }

    /// The nodes to hold, nested ones included.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Whether the switch times, or the values between them, differ from one parameter set to another.
    pub fn depend_on_parameters(&self) -> bool {
        self.switches.iter().any(|switch| !switch.parameters.is_empty())
    }

    /// The switch times inside (`from`, `to`), ascending, however close together.
    pub fn switch_times(
        &self,
        parameters: &[f64],
        from: f64,
        to: f64,
        most: usize,
    ) -> Result<Vec<f64>, TooManySwitches> {
        if from >= to {
            return Ok(Vec::new());
        }
        let mut scratch = Scratch::default();
        let mut search = crossings::Search::new(most, &mut scratch);
        let mut spans: Vec<std::ops::Range<usize>> = Vec::with_capacity(self.switches.len());
        let mut switch_times = Vec::new();
        for switch in &self.switches {
            let first = switch_times.len();
            if switch.inner.is_empty() {
                search.find(switch, &fixed(parameters, &[]), from, to, &mut switch_times)?;
            } else {
                let mut edges = vec![from, to];
                edges.extend(switch.inner.iter().flat_map(|&inner| &switch_times[spans[inner].clone()]));
                sort_distinct(&mut edges);
                for pair in edges.windows(2) {
                    let held = self.values_between(parameters, pair[0], pair[1]);
                    search.find(switch, &fixed(parameters, &held), pair[0], pair[1], &mut switch_times)?;
                    if switch_times.len() - first > most {
                        return Err(TooManySwitches);
                    }
                }
            }
            spans.push(first..switch_times.len());
        }
        sort_distinct(&mut switch_times);
        if switch_times.len() > most { Err(TooManySwitches) } else { Ok(switch_times) }
    }

    /// The value of each of [`Self::nodes`] between two neighbouring switch times.
    pub fn values_between(&self, parameters: &[f64], from: f64, to: f64) -> Vec<f64> {
        self.values_at(parameters, inside(from, to))
    }

    /// How fast one of the switch times moves with each parameter, for the jump in sensitivities.
    /// Where several conditions change at once, the innermost speaks for all.
    pub fn switch_time_gradient(&self, parameters: &[f64], switch_time: f64) -> Vec<f64> {
        let mut scratch = Vec::new();
        let mut owner = None;
        let mut nearest = f64::INFINITY;
        // At a corner, the gap has a slope on one side only.
        let sides =
            [switch_time, switch_time.next_down()].map(|time| (time, self.values_at(parameters, time)));
        for switch in &self.switches {
            for (time, held) in &sides {
                let distance =
                    switch.time_to_threshold(&at_time(*time, fixed(parameters, held)), &mut scratch);
                if distance < nearest {
                    (nearest, owner) = (distance, Some((switch, *time, held)));
                }
            }
            if nearest <= rounding(switch_time) {
                break;
            }
        }
        let mut gradient = vec![0.0; parameters.len()];
        if let Some((switch, time, held)) = owner {
            let speeds = switch.speeds.evaluate(&at_time(time, fixed(parameters, held)), &mut scratch);
            for (&parameter, speed) in switch.parameters.iter().zip(speeds) {
                gradient[parameter as usize] = speed;
            }
        }
        gradient
    }

    fn values_at(&self, parameters: &[f64], time: f64) -> Vec<f64> {
        let mut scratch = Vec::with_capacity(self.values.graph.node_count());
        self.values.evaluate(&at_time(time, fixed(parameters, &[])), &mut scratch).collect()
    }
}

/// `roots` with each `mod` of something that changes in time written as `a - b floor(a / b)`,
/// so that its jumps are those of a `floor`.
pub fn unfold_remainders(graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
    let changes = |input: &Input| matches!(input, Input::Time | Input::State(_) | Input::Column(_));
    let mut unfolded = BTreeMap::new();
    for node in graph.reachable(roots) {
        if let Op::Binary(Binary::Mod, a, b) = graph.op(node)
            && graph.inputs_of(&[node]).iter().any(changes)
        {
            let operands = graph.substitute(&[a, b], &unfolded);
            let ratio = graph.binary(Binary::Div, operands[0], operands[1]);
            let quotient = graph.unary(Unary::Floor, ratio);
            let multiple = graph.binary(Binary::Mul, operands[1], quotient);
            unfolded.insert(node, graph.binary(Binary::Sub, operands[0], multiple));
        }
    }
    if unfolded.is_empty() { roots.to_vec() } else { graph.substitute(roots, &unfolded) }
}

/// The comparisons, `floor`s and corners that read time and nothing else that changes, inner ones first.
fn conditions_on_time(graph: &mut Graph, roots: &[Node]) -> Vec<Node> {
    let reads_time = graph.readers_of(|input| input == Input::Time);
    let reads_more = graph.readers_of(|input| matches!(input, Input::State(_) | Input::Column(_)));
    let is_timed = |node: Node| reads_time[node.index()] && !reads_more[node.index()];
    // A corner counts only if it reaches a root other than through a condition.
    let mut is_exposed = vec![false; graph.node_count()];
    roots.iter().for_each(|root| is_exposed[root.index()] = true);
    let mut conditions = Vec::new();
    for node in graph.reachable(roots).into_iter().rev() {
        let op = graph.op(node);
        if is_timed(node) && Threshold::of(op).is_some() {
            conditions.push(node);
        } else if is_exposed[node.index()] {
            op.operands().for_each(|operand| is_exposed[operand.index()] = true);
            let (low, high) = match op {
                _ if !is_timed(node) => continue,
                Op::Unary(Unary::Abs, a) => (a, graph.constant(0.0)),
                Op::Binary(Binary::Max, a, b) | Op::Binary(Binary::Min, b, a) => (a, b),
                _ => continue,
            };
            conditions.push(graph.binary(Binary::Less, low, high));
        }
    }
    let mut is_condition = vec![false; graph.node_count()];
    conditions.iter().for_each(|node| is_condition[node.index()] = true);
    graph.reachable(&conditions).into_iter().filter(|node| is_condition[node.index()]).collect()
}

/// The value of every input but time.
type Fixed<'a> = &'a dyn Fn(Input) -> f64;

fn fixed(parameters: &[f64], held: &[f64]) -> impl Fn(Input) -> f64 {
    move |input| match input {
        Input::Parameter(index) => parameters[index as usize],
        Input::HeldSwitch(index) => held[index as usize],
        _ => unreachable!("a switch on time reads no {input:?}"),
    }
}

fn at_time(time: f64, fixed: impl Fn(Input) -> f64) -> impl Fn(Input) -> f64 {
    move |input| if matches!(input, Input::Time) { time } else { fixed(input) }
}

/// Not the middle, where a condition such as `t == 5` is apt to hold for an instant.
fn inside(from: f64, to: f64) -> f64 {
    from + (to - from) * (std::f64::consts::SQRT_2 - 1.0)
}

/// How far rounding may move a switch time.
fn rounding(time: f64) -> f64 {
    16.0 * f64::EPSILON * time.abs()
}
