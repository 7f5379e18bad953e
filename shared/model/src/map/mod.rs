//! Maps. Every point takes the same number of steps, so the lanes move together.

mod events;

use sinodal_expr::tape::{Frame, InstructionSet, Lanes};
use sinodal_expr::{Graph, Node};

use self::events::{MapEvents, Passage};
use crate::definition::Dynamics;
use crate::formula::parameter;
use crate::interface::{Evaluator, Failure, Sink};
use crate::recorder::Recorder;
use crate::signal::Cursor;
use crate::simd::{NARROW, WIDE};
use crate::system::System;

pub(crate) struct Map {
    system: System,
    events: Option<MapEvents>,
}

impl Map {
    pub(crate) fn new(
        graph: &Graph,
        dynamics: &Dynamics,
        outputs: &[Node],
        instructions: InstructionSet,
    ) -> Map {
        Map {
            system: System::new(graph, dynamics, outputs, instructions),
            events: MapEvents::new(graph, dynamics),
        }
    }

    fn evaluate_in<const N: usize>(&self, points: &[&[f64]], sink: Sink) {
        let system = &self.system;
        let mut initial = system.initial_frame::<N>();
        let mut update = Frame::<N>::new(&system.update, system.instructions);
        let mut recorder = Recorder::<N>::new(system, points.len());
        for (block, points) in points.chunks(N).enumerate() {
            for frame in [&mut initial, &mut update] {
                for (lane, point) in points.iter().enumerate() {
                    frame.bind(lane, |input| parameter(point, input));
                }
                frame.prepare();
            }
            let mut poison = Lanes::ZERO;
            take_states(update.ports().0, initial.run(), &mut poison);
            let mut passage = self.events.as_ref().map(|events| Passage::<N>::begin(events, system, points));
            let mut steps_taken = 0;
            let mut cursors: Vec<_> =
                system.update_signals.iter().map(|signal| Cursor::new(signal, system.start)).collect();
            for (row, time) in system.times().iter().enumerate() {
                let steps_due = (time - system.start).round() as u64;
                while steps_taken < steps_due {
                    passage.iter_mut().for_each(|passage| passage.reach(steps_taken, update.ports().0));
                    // Signals and events come between steps. Without any, the steps to a row are taken at one go.
                    let until =
                        if cursors.is_empty() && passage.is_none() { steps_due } else { steps_taken + 1 };
                    let ports = &mut update.ports().0[system.state_count + 1..];
                    for (port, cursor) in ports.iter_mut().zip(&mut cursors) {
                        *port = Lanes::splat(cursor.at_step(system.start, steps_taken));
                    }
                    system.instructions.run::<N, _>(
                        #[inline(always)]
                        || {
                            for step in steps_taken..until {
                                update.ports().0[system.state_count] =
                                    Lanes::splat(system.start + step as f64);
                                update.run();
                                let (states, next) = update.ports();
                                take_states(states, next, &mut poison);
                            }
                        },
                    );
                    steps_taken = until;
                }
                let states = update.ports().0;
                if let Some(passage) = passage.as_mut().filter(|_| *time >= system.start + steps_due as f64) {
                    passage.reach(steps_due, states);
                }
                for (lane, _) in points.iter().enumerate() {
                    recorder.write_row(lane, row, |state| states[state][lane]);
                }
            }
            for (lane, point) in points.iter().enumerate() {
                let result = match passage.as_ref().and_then(|passage| passage.failure(lane)) {
                    Some(failure) => Err(failure),
                    None if poison[lane].is_nan() => Err(Failure::NotFinite),
                    None => Ok(recorder.outputs(lane, point)),
                };
                sink(block * N + lane, result);
            }
        }
    }
}

/// `poison` turns from zero to NaN, for good, in a lane with a state that is not finite.
#[inline(always)]
fn take_states<const N: usize>(states: &mut [Lanes<N>], next: &[Lanes<N>], poison: &mut Lanes<N>) {
    for (state, &next) in states.iter_mut().zip(next) {
        *state = next;
        *poison = *poison + next * 0.0;
    }
}

impl Evaluator for Map {
    fn evaluate(&self, points: &[&[f64]], sink: Sink) {
        if self.system.suits_wide_block(points.len()) {
            self.evaluate_in::<WIDE>(points, sink);
        } else {
            self.evaluate_in::<NARROW>(points, sink);
        }
    }
}
