//! Summaries and tests become further states, after a model's own. Only the summaries that are read cost anything.

use std::collections::BTreeMap;
use std::mem::take;

use sinodal_expr::Binary::{Add, Less, LessEqual, Mul};
use sinodal_expr::{Graph, Input, Node};

use super::{Event, Peak, Summary, SummaryKind, Trigger, When};
use crate::definition::Dynamics;

/// Leaves no summary, and no test without a memory.
pub(crate) fn add_hidden_states(
    graph: &mut Graph,
    dynamics: &mut Dynamics,
    outputs: &mut Vec<Node>,
    is_map: bool,
) {
    let summaries = take(&mut dynamics.events.summaries);
    if summaries.is_empty() && dynamics.events.list.is_empty() {
        return;
    }
    let (mut system, mut results) = (System { graph, dynamics, is_map }, BTreeMap::new());
    system.remember_tests();
    for input in system.graph.inputs_of(outputs) {
        if let Input::Summary(index) = input {
            let result = system.add(summaries[index as usize]);
            results.insert(system.graph.input(input), result);
        }
    }
    if !results.is_empty() {
        *outputs = graph.substitute(outputs, &results);
    }
}

struct System<'a> {
    graph: &'a mut Graph,
    dynamics: &'a mut Dynamics,
    is_map: bool,
}

impl System<'_> {
    /// One that stays as it is. Gives its index and its node.
    fn add_state(&mut self, initial: Node) -> (usize, Node) {
        let index = self.dynamics.update.len();
        let node = self.graph.input(Input::State(index as u32));
        self.dynamics.initial.push(initial);
        self.dynamics.update.push(if self.is_map { node } else { self.graph.constant(0.0) });
        (index, node)
    }

    fn add_zeros<const COUNT: usize>(&mut self) -> [(usize, Node); COUNT] {
        let zero = self.graph.constant(0.0);
        std::array::from_fn(|_| self.add_state(zero))
    }

    fn remember_tests(&mut self) {
        let states = (0..).map(Input::State).zip(&self.dynamics.initial);
        let at_start =
            BTreeMap::from_iter(states.map(|(state, &initial)| (self.graph.input(state), initial)));
        let mut events = take(&mut self.dynamics.events.list);
        for event in &mut events {
            if let Trigger::When(When { test, memory, .. }) = &mut event.trigger {
                *test = self.graph.truth(*test);
                if memory.is_none() {
                    let initial = self.graph.substitute(&[*test], &at_start)[0];
                    *memory = Some(self.add_state(initial).0);
                }
            }
        }
        self.dynamics.events.list = events;
    }

    fn both(&mut self, a: Node, b: Node) -> Node {
        let zero = self.graph.constant(0.0);
        self.graph.select(a, b, zero)
    }

    /// Its value, for an output. That is NaN unless its span lies in order between the start and the output's time.
    fn add(&mut self, summary: Summary) -> Node {
        let Summary { kind, from, to, .. } = summary;
        let (start, time) = (self.graph.constant(self.dynamics.start), self.graph.input(Input::Time));
        let has_begun = self.graph.binary(LessEqual, from, time);
        let [open, closed] = [Less, LessEqual].map(|comparison| {
            let has_not_ended = self.graph.binary(comparison, time, to);
            self.both(has_begun, has_not_ended)
        });
        let result =
            if self.is_map { self.of_map(summary, open, closed) } else { self.of_ode(summary, open, closed) };
        let is_of_peak = matches!(kind, SummaryKind::Peak | SummaryKind::PeakTime);
        let order = if is_of_peak && !self.is_map { Less } else { LessEqual };
        let nan = self.graph.constant(f64::NAN);
        [(LessEqual, start, from), (order, from, to), (LessEqual, to, time)].into_iter().fold(
            result,
            |result, (comparison, earlier, later)| {
                let is_in_order = self.graph.binary(comparison, earlier, later);
                self.graph.select(is_in_order, result, nan)
            },
        )
    }

    /// `open` and `closed` say whether the time is in the span, without its end and with it.
    fn of_ode(&mut self, Summary { kind, of, to, .. }: Summary, open: Node, closed: Node) -> Node {
        match kind {
            SummaryKind::Integral => self.integrate(of, open),
            SummaryKind::Peak | SummaryKind::PeakTime => {
                let state = self.watch(of, open) + usize::from(kind == SummaryKind::PeakTime);
                self.graph.input(Input::State(state as u32))
            }
            SummaryKind::Value => {
                let [(state, value)] = self.add_zeros();
                self.dynamics.events.list.push(Event::new(Trigger::Afterwards(to), vec![(state, of)]));
                value
            }
            SummaryKind::FirstTime => {
                let [(memory, _), (found, is_found), (state, when)] = self.add_zeros();
                let [zero, one, never] = [0.0, 1.0, f64::INFINITY].map(|value| self.graph.constant(value));
                let (holds, time) = (self.graph.truth(of), self.graph.input(Input::Time));
                let test = self.both(closed, holds);
                let trigger =
                    When { memory: Some(memory), ..When::plain(self.graph.select(is_found, zero, test)) };
                self.dynamics
                    .events
                    .list
                    .push(Event::new(Trigger::When(trigger), vec![(found, one), (state, time)]));
                self.graph.select(is_found, when, never)
            }
        }
    }

    fn integrate(&mut self, of: Node, open: Node) -> Node {
        let [(state, sum)] = self.add_zeros();
        self.dynamics.update[state] = self.both(open, of);
        sum
    }

    /// Gives the state of the peak.
    fn watch(&mut self, of: Node, is_open: Node) -> usize {
        let of = self.graph.with_corners_as_conditions(of);
        if let Some(known) =
            self.dynamics.events.peaks.iter().find(|each| (each.of, each.is_open) == (of, is_open))
        {
            return known.state;
        }
        let moves = |input: &Input| matches!(input, Input::State(_) | Input::Time);
        let moving = Vec::from_iter(self.graph.inputs_of(&[of]).into_iter().filter(moves));
        let slopes = Vec::from_iter(self.graph.partials(&[of], &moving).iter().map(|partial| partial.node));
        if self.graph.inputs_of(&slopes).iter().any(moves) {
            // It may turn faster than any state does. With its integral, the steps must follow it too.
            self.integrate(of, is_open);
        }
        let [(state, _), _] = self.add_zeros();
        self.dynamics.events.peaks.push(Peak { of, is_open, state });
        state
    }

    /// Each state holds its figure for the steps before this one. The next value takes in this step too.
    fn of_map(&mut self, Summary { kind, of, .. }: Summary, open: Node, closed: Node) -> Node {
        let (one, time) = (self.graph.constant(1.0), self.graph.input(Input::Time));
        let [(found, is_found), (kept, value), (timed, when)] = self.add_zeros();
        let (is_taken, taken) = match kind {
            SummaryKind::Integral => (open, self.graph.binary(Add, value, of)),
            SummaryKind::Value => (closed, of),
            SummaryKind::Peak | SummaryKind::PeakTime => {
                let is_higher = self.graph.binary(Less, value, of);
                let is_highest = self.graph.select(is_found, is_higher, one);
                (self.both(closed, is_highest), of)
            }
            SummaryKind::FirstTime => {
                let (holds, is_sought) = (self.graph.truth(of), self.graph.binary(Less, is_found, one));
                let test = self.graph.binary(Mul, closed, is_sought);
                (self.both(test, holds), one)
            }
        };
        for (state, new, old) in [(found, one, is_found), (kept, taken, value), (timed, time, when)] {
            self.dynamics.update[state] = self.graph.select(is_taken, new, old);
        }
        let [is_found, value, when] = [found, kept, timed].map(|state| self.dynamics.update[state]);
        let missing =
            self.graph.constant(if kind == SummaryKind::FirstTime { f64::INFINITY } else { f64::NAN });
        match kind {
            SummaryKind::Integral => value,
            SummaryKind::Peak | SummaryKind::Value => self.graph.select(is_found, value, missing),
            SummaryKind::PeakTime | SummaryKind::FirstTime => self.graph.select(is_found, when, missing),
        }
    }
}
