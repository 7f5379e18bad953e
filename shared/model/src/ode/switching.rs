//! Conditions on time split an integration into segments, within which the rates are smooth.

use std::borrow::Cow;
use std::collections::BTreeMap;

use sinodal_expr::{Binary, Graph, Input, Node, Op, TimeSwitches, Unary};

use crate::definition::{Dynamics, SolverOptions};
use crate::interface::Failure;

/// Bounds the memory of a schedule, whatever the step budget.
const MOST_SWITCH_TIMES: u64 = 10_000_000;
/// How far before the start to look at the conditions, as a share of the scale of time.
const LEAD_IN: f64 = 1e-12;

pub(super) struct Switching {
    switches: TimeSwitches,
    start: f64,
    end: f64,
    most_switch_times: usize,
    /// The schedule of every point, where it depends on no parameter.
    common: Option<Result<Vec<Segment>, Failure>>,
}

#[derive(Clone)]
pub(super) struct Segment {
    pub(super) end: f64,
    pub(super) held: Vec<f64>,
}

impl Switching {
    /// Replaces the conditions on time in the rates with held values, if there are any.
    pub(super) fn hold(
        graph: &mut Graph,
        dynamics: &mut Dynamics,
        options: &SolverOptions,
    ) -> Option<Switching> {
        let switches = TimeSwitches::find(graph, &dynamics.update)?;
        hold_nodes(graph, dynamics, switches.nodes(), 0);
        let mut switching = Switching {
            switches,
            start: dynamics.start,
            end: dynamics.end(),
            // Each segment takes a step at least.
            most_switch_times: options.max_steps.min(MOST_SWITCH_TIMES) as usize,
            common: None,
        };
        if !switching.switches.depend_on_parameters() {
            switching.common = Some(switching.plan(&[], switching.end));
        }
        Some(switching)
    }

    pub(super) fn schedule(&self, point: &[f64], end: f64) -> Result<Cow<'_, [Segment]>, Failure> {
        match &self.common {
            Some(common) if end == self.end => {
                common.as_deref().map(Cow::Borrowed).map_err(|&failure| failure)
            }
            _ => self.plan(point, end).map(Cow::Owned),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.switches.nodes().len()
    }

    pub(super) fn moves_with_parameters(&self) -> bool {
        self.common.is_none()
    }

    pub(super) fn switch_time_gradient(&self, point: &[f64], switch_time: f64) -> Vec<f64> {
        self.switches.switch_time_gradient(point, switch_time)
    }

    /// An empty segment before a moving switch that sits on the start, as a lag of zero does.
    /// Crossing it gives the derivative from inside, without which a fit could not leave that bound.
    pub(super) fn lead_in(&self, point: &[f64], end: f64) -> Option<Segment> {
        let reach = LEAD_IN * (end - self.start + self.start.abs());
        let (before, after) = (self.start - reach, self.start + reach);
        let switch_times = self.switches.switch_times(point, before, after, self.most_switch_times).ok()?;
        let moves = switch_times.contains(&self.start)
            && self
                .switch_time_gradient(point, self.start)
                .iter()
                .any(|&speed| speed != 0.0 && speed.is_finite());
        moves.then(|| Segment {
            end: self.start,
            held: self.switches.values_between(point, before, self.start),
        })
    }

    fn plan(&self, point: &[f64], end: f64) -> Result<Vec<Segment>, Failure> {
        let switch_times = self.switches.switch_times(point, self.start, end, self.most_switch_times);
        let mut from = self.start;
        let ends = switch_times.map_err(|_| Failure::StepBudget)?.into_iter().chain([end]);
        let segments = ends.map(|end| {
            let held = self.switches.values_between(point, from, end);
            from = end;
            Segment { end, held }
        });
        Ok(segments.collect())
    }
}

/// Replaces `nodes` in the rates with the `Input::HeldSwitch`es from `first_place` on.
pub(super) fn hold_nodes(graph: &mut Graph, dynamics: &mut Dynamics, nodes: &[Node], first_place: u32) {
    let mut replacements = BTreeMap::new();
    for (&node, place) in nodes.iter().zip(first_place..) {
        replacements.insert(node, graph.input(Input::HeldSwitch(place)));
    }
    dynamics.update = graph.substitute(&dynamics.update, &replacements);
}

/// Whether a rate holds a comparison or a `floor` of something that depends on a state.
pub(crate) fn jumps_with_states(graph: &Graph, rates: &[Node]) -> bool {
    let is_step = |&node: &Node| {
        matches!(
            graph.op(node),
            Op::Unary(Unary::Floor, _) | Op::Binary(Binary::Less | Binary::LessEqual, ..)
        )
    };
    let steps: Vec<_> = graph.reachable(rates).into_iter().filter(is_step).collect();
    graph.inputs_of(&steps).iter().any(|input| matches!(input, Input::State(_)))
}
