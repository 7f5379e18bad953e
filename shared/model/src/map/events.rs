//! A map's events, which take place between its steps.

use std::sync::Arc;

use sinodal_expr::tape::{Frame, Lanes, Tape};
use sinodal_expr::{Graph, Input, Node};

use crate::definition::Dynamics;
use crate::events::{Agenda, Moment, Rules};
use crate::formula::parameter;
use crate::interface::Failure;
use crate::signal::{Signal, read_by};
use crate::system::{System, compile_over_states};

pub(super) struct MapEvents {
    rules: Rules,
    signals: Vec<Arc<Signal>>,
    tests: Tape,
    tested_signals: Vec<(Input, Arc<Signal>)>,
}

impl MapEvents {
    pub(super) fn new(graph: &Graph, dynamics: &Dynamics) -> Option<MapEvents> {
        if dynamics.events.list.is_empty() {
            return None;
        }
        let rules = Rules::new(graph, dynamics, true);
        let tests: Vec<Node> = rules.tests().map(|(test, _)| test).collect();
        let tested_signals = read_by(graph, &tests, &dynamics.signals);
        let tests = compile_over_states(graph, 0..dynamics.update.len(), &tested_signals, &tests);
        Some(MapEvents { rules, signals: dynamics.signals.clone(), tests, tested_signals })
    }
}

/// The way of one block's points through the events.
pub(super) struct Passage<'a, const N: usize> {
    events: &'a MapEvents,
    system: &'a System,
    points: &'a [&'a [f64]],
    tests: Frame<'a, N>,
    /// For each point.
    agendas: Vec<Result<Agenda, Failure>>,
    /// The first step whose events are yet to come.
    next_step: u64,
    states: Vec<f64>,
}

impl<'a, const N: usize> Passage<'a, N> {
    pub(super) fn begin(events: &'a MapEvents, system: &'a System, points: &'a [&'a [f64]]) -> Self {
        let (mut tests, mut agendas) = (Frame::new(&events.tests, system.instructions), Vec::new());
        for (lane, point) in points.iter().enumerate() {
            let (fixed, mut agenda) = (|input| parameter(point, input), Agenda::default());
            tests.bind(lane, fixed);
            agendas.push(agenda.begin(&events.rules, &fixed, system.end()).map(|()| agenda));
        }
        tests.prepare();
        Passage { events, system, points, tests, agendas, next_step: 0, states: Vec::new() }
    }

    pub(super) fn failure(&self, lane: usize) -> Option<Failure> {
        self.agendas[lane].as_ref().err().copied()
    }

    /// Carries out the events of a step, unless that has been done. `ports` begin with the states.
    pub(super) fn reach(&mut self, step: u64, ports: &mut [Lanes<N>]) {
        if step < self.next_step {
            return;
        }
        self.next_step = step + 1;
        let (time, states) = (self.system.start + step as f64, &mut ports[..self.system.state_count]);
        let (MapEvents { rules, signals, .. }, changed) = (self.events, self.changed_lanes(time, states));
        for (lane, (outcome, point)) in self.agendas.iter_mut().zip(self.points).enumerate() {
            let Ok(agenda) = outcome else { continue };
            if changed >> lane & 1 == 0 && agenda.next_time() > time {
                continue;
            }
            self.states.clear();
            self.states.extend(states.iter().map(|state| state[lane]));
            let fixed = |input| match input {
                Input::Column(signal) => signals[signal as usize].at(time),
                _ => parameter(point, input),
            };
            let mut now = Moment { time, states: &mut self.states, fixed: &fixed, log: None };
            let mut passed = Ok(());
            while let Some(appointment) = agenda.next_appointment(time, false) {
                passed = passed.and_then(|()| agenda.keep(rules, appointment, &mut now));
            }
            match passed.and_then(|()| agenda.settle(rules, &mut now)) {
                Ok(()) => states.iter_mut().zip(&self.states).for_each(|(state, &value)| state[lane] = value),
                Err(failure) => *outcome = Err(failure),
            }
        }
    }

    /// Those in which a test is not as it was.
    fn changed_lanes(&mut self, time: f64, states: &[Lanes<N>]) -> u32 {
        let signals = self.events.tested_signals.iter().map(|(_, signal)| signal.at(time));
        let inputs = states.iter().copied().chain([time].into_iter().chain(signals).map(Lanes::splat));
        self.tests.ports().0.iter_mut().zip(inputs).for_each(|(port, input)| *port = input);
        let tests = self.tests.run().iter().zip(self.events.rules.tests());
        tests.fold(0, |lanes, (truth, (_, memory))| {
            lanes | Lanes::<N>::mask(|lane| truth[lane] != states[memory][lane])
        })
    }
}
