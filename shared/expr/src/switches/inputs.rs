//! Conditions on measured inputs, whose changes are found one at a time as an integration goes.
//!
//! A held value is the true one at every time up to the crossing, to the last bit. So a guard such as
//! `if(x > c, sqrt(x - c), 0)` holds, and the derivative of a corner is on the right side of it.

use super::crossings::{Scratch, Search};
use super::switch::Switch;
use super::{Fixed, TooManySwitches, at_time, conditions_on_time};
use crate::evaluate::Excerpt;
use crate::graph::{Graph, Input, Node};

/// The comparisons, `floor`s and corners under some roots that read time, an [`Input::Piece`] and no state.
#[derive(Clone, Debug)]
pub struct InputSwitches {
    nodes: Vec<Node>,
    /// One for each node, inner ones first.
    switches: Vec<Switch>,
    values: Excerpt,
}

/// Two neighbouring times between which a switch may change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossing {
    pub before: f64,
    pub after: f64,
}

impl InputSwitches {
    /// `None` where the roots hold no such condition. Wherever a method takes `fixed` inputs, they
    /// include these switches' values, as the [`Input::HeldSwitch`]es from `first_place` on.
    pub fn find(graph: &mut Graph, roots: &[Node], first_place: u32) -> Option<InputSwitches> {
        let mut nodes = conditions_on_time(graph, roots);
        let reads_piece = graph.readers_of(|input| matches!(input, Input::Piece(_)));
        nodes.retain(|node| reads_piece[node.index()]);
        let (switches, values) = (Switch::all(graph, &nodes, first_place), Excerpt::new(graph, &nodes));
        (!nodes.is_empty()).then_some(InputSwitches { nodes, switches, values })
    }

    /// The nodes to hold, nested ones included.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn depend_on_parameters(&self) -> bool {
        self.switches.iter().any(|switch| !switch.parameters.is_empty())
    }

    /// The value of each of [`Self::nodes`]. It does not depend on what they are held at.
    pub fn values_at<'a>(
        &'a self,
        fixed: Fixed,
        time: f64,
        scratch: &'a mut Scratch,
    ) -> impl Iterator<Item = f64> + use<'a> {
        self.values.evaluate(&at_time(time, fixed), &mut scratch.values)
    }

    /// The first in (`from`, `to`], where the switches are held at their values at `from`.
    pub fn next_crossing(
        &self,
        fixed: Fixed,
        from: f64,
        to: f64,
        scratch: &mut Scratch,
    ) -> Result<Option<Crossing>, TooManySwitches> {
        let mut search = Search::new(1, scratch);
        let mut first: Option<Crossing> = None;
        for switch in &self.switches {
            let to = first.map_or(to, |crossing| crossing.before);
            if let Some([before, after]) = search.first_edge(switch, fixed, from, to)? {
                first = Some(Crossing { before, after });
            }
        }
        Ok(first)
    }

    /// How fast a crossing of one switch at `time` moves with each parameter that it reads.
    /// Where an input only touches its threshold there is no such speed, and none is given.
    pub fn speeds<'a>(
        &'a self,
        switch: usize,
        fixed: Fixed,
        time: f64,
        scratch: &'a mut Scratch,
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let Switch { parameters, speeds, .. } = &self.switches[switch];
        let speeds = speeds.evaluate(&at_time(time, fixed), &mut scratch.values);
        parameters.iter().map(|&index| index as usize).zip(speeds).filter(|(_, speed)| speed.is_finite())
    }
}
