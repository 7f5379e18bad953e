//! What events and peaks do to the tangents.
//!
//! Where the time `T` of an instant moves with a parameter, a state there changes by `S + f dT`, with the slope `f`
//! that it arrives with. Assignments pass that on by the chain rule, and the new slope times `dT` is then taken off.

use std::collections::BTreeMap;

use sinodal_expr::Input;
use sinodal_expr::tape::{Frame, Lanes};

use super::super::breakpoints::Progress;
use super::super::hybrid::Hybrid;
use super::super::trajectory::{Approach, Cause, Instant, Summit};
use super::{Task, add_where_seeded};
use crate::events::{Act, Appointment, Function, Trigger};
use crate::simd::NARROW;

/// The share of a step over which a peak's curvature is differenced.
const REACH: f64 = 1e-3;

pub(super) struct Jumps<'a, const W: usize> {
    task: Task<'a>,
    /// For each argument, its derivative by each column.
    seeds: Vec<Lanes<W>>,
    rates: Frame<'a, NARROW>,
    /// How fast the last stop moves with each column.
    speed: Lanes<W>,
    /// For each event that has come up, the tangents of its timing.
    timings: BTreeMap<usize, Vec<Lanes<W>>>,
    /// For each event that waits, the tangents of its time and of any values that it has taken.
    tickets: BTreeMap<usize, (Lanes<W>, Vec<Lanes<W>>)>,
    /// The peaks that were arrived at and have yet to move with their stop: the state and the slope of each.
    arrivals: Vec<(usize, f64)>,
}

/// The inputs of an expression, or their tangents.
#[derive(Clone, Copy)]
struct Place<'a, T> {
    time: T,
    states: &'a [T],
    values: &'a [T],
}

impl<T: Copy> Place<'_, T> {
    fn get(&self, input: Input) -> Option<T> {
        match input {
            Input::Time => Some(self.time),
            Input::State(state) => self.states.get(state as usize).copied(),
            Input::Covariate(place) => self.values.get(place as usize).copied(),
            _ => None,
        }
    }
}

impl<'a, const W: usize> Jumps<'a, W> {
    pub(super) fn new(task: Task<'a>, seeds: Vec<Lanes<W>>) -> Self {
        let rates = Frame::new(&task.ode.system.update, task.ode.system.instructions);
        let (timings, tickets, arrivals) = Default::default();
        Jumps { task, seeds, rates, speed: Lanes::ZERO, timings, tickets, arrivals }
    }

    fn hybrid(&self) -> &'a Hybrid {
        self.task.ode.breakpoints.hybrid.as_ref().expect("only such a model has instants and peaks")
    }

    /// The states' own.
    pub(super) fn slopes(&mut self, progress: &Progress, time: f64, states: &[f64]) -> Vec<f64> {
        self.rates.bind_all(|input| progress.input(input));
        self.rates.prepare();
        let inputs = self.rates.ports().0.iter_mut();
        inputs.zip(states.iter().chain([&time])).for_each(|(input, &value)| *input = Lanes::splat(value));
        self.rates.run().iter().map(|slope| slope[0]).collect()
    }

    /// A new stop is fixed until something there moves it.
    pub(super) fn arrive(&mut self) {
        self.speed = Lanes::ZERO;
    }

    /// Where a switch on time or on a signal moves, a tangent jumps: by its speed, times the slope before it less
    /// the slope after.
    pub(super) fn pass_breakpoint(
        &mut self,
        progress: &Progress,
        [before, after]: [&[f64]; 2],
        tangents: &mut [Lanes<W>],
    ) {
        let (arguments, mut speed) = (&self.task.equations.arguments, Lanes::ZERO);
        for (argument, seed) in arguments.iter().zip(&self.seeds) {
            add_where_seeded(&mut speed, seed, progress.speeds[argument - arguments[0]]);
        }
        for ((tangents, before), after) in tangents.iter_mut().zip(before).zip(after) {
            add_where_seeded(tangents, &speed, before - after);
        }
        self.move_stop(speed, tangents);
    }

    fn move_stop(&mut self, speed: Lanes<W>, tangents: &mut [Lanes<W>]) {
        if moves(&speed) {
            self.speed = speed;
            for (state, slope) in self.arrivals.drain(..) {
                add_where_seeded(&mut tangents[state], &speed, slope);
                tangents[state + 1] = speed;
            }
        }
    }

    pub(super) fn pass_instant(
        &mut self,
        instant: &Instant,
        progress: &mut Progress,
        tangents: &mut [Lanes<W>],
    ) {
        let Instant { time, before, acts, after, held, .. } = instant;
        if acts.is_empty() && progress.held_on_states() == held {
            return;
        }
        let speed = self.speed_of(instant, progress, tangents);
        self.shift(progress, (*time, before), speed, tangents);
        acts.iter().for_each(|act| self.act(act, (*time, speed), progress, tangents));
        progress.held_on_states().copy_from_slice(held);
        self.shift(progress, (*time, after), speed * -1.0, tangents);
        if !matches!(instant.cause, Cause::Appointment(each) if self.is_afterwards(each)) {
            self.move_stop(speed, tangents);
        }
    }

    fn is_afterwards(&self, appointment: Appointment) -> bool {
        matches!(self.hybrid().rules.events[appointment.event].trigger, Trigger::Afterwards(_))
    }

    fn shift(
        &mut self,
        progress: &Progress,
        (time, states): (f64, &[f64]),
        by: Lanes<W>,
        tangents: &mut [Lanes<W>],
    ) {
        if moves(&by) {
            let slopes = self.slopes(progress, time, states);
            tangents
                .iter_mut()
                .zip(slopes)
                .for_each(|(tangents, slope)| add_where_seeded(tangents, &by, slope));
        }
    }

    fn speed_of(&mut self, instant: &Instant, progress: &Progress, tangents: &[Lanes<W>]) -> Lanes<W> {
        let place = Place { time: instant.time, states: &instant.before, values: &[] };
        let moved = Place { time: Lanes::ZERO, states: tangents, values: &[] };
        match instant.cause {
            Cause::Same => self.speed,
            Cause::Delay(ticket) => self.tickets[&ticket].0,
            Cause::Appointment(Appointment { event, occurrence, .. }) => {
                let rule = &self.hybrid().rules.events[event];
                if !self.timings.contains_key(&event) {
                    self.timings.insert(event, self.chain(&rule.timing, progress, place, moved));
                }
                match (&rule.trigger, &self.timings[&event][..]) {
                    (Trigger::Rows, _) => Lanes::ZERO,
                    (Trigger::Every { .. }, &[from, every, _]) => from + every * occurrence as f64,
                    (_, times) => times[occurrence],
                }
            }
            // The gap stays on its threshold, so its change in time makes up for its change with the column.
            Cause::Crossing(switch) => {
                let gap = &self.hybrid().switches[switch].gap;
                let rate = self.rate_of(gap, progress, place);
                let mut speed = Lanes::ZERO;
                add_where_seeded(&mut speed, &self.chain(gap, progress, place, moved)[0], -1.0 / rate);
                speed
            }
        }
    }

    /// How fast an expression changes as the states move.
    fn rate_of(&mut self, function: &Function, progress: &Progress, place: Place<f64>) -> f64 {
        let slopes = self.slopes(progress, place.time, place.states);
        let (flow, mut scratch) = (Place { time: 1.0, states: &slopes, values: &[] }, Vec::new());
        let partials = function
            .partials(&|input| place.get(input).unwrap_or_else(|| progress.input(input)), &mut scratch);
        partials.filter_map(|((_, input), partial)| Some(partial * flow.get(input)?)).sum()
    }

    fn act(
        &mut self,
        act: &Act,
        (time, speed): (f64, Lanes<W>),
        progress: &Progress,
        tangents: &mut [Lanes<W>],
    ) {
        let rule = &self.hybrid().rules.events[act.event];
        let place = Place { time, states: &act.states, values: act.values.as_deref().unwrap_or_default() };
        let moved = Place { time: speed, states: &*tangents, values: &[] };
        let computes_values = act.values.is_none() == rule.takes_values_early();
        let values =
            if computes_values { self.chain(&rule.values, progress, place, moved) } else { Vec::new() };
        if let (Some(ticket), None) = (act.ticket, &act.values) {
            let delay = self.chain(&rule.timing, progress, place, moved);
            self.tickets.insert(ticket, (delay.first().map_or(speed, |&delay| speed + delay), values));
            return;
        }
        let kept = act.ticket.and_then(|ticket| self.tickets.remove(&ticket));
        let values = kept.filter(|_| !computes_values).map_or(values, |(_, values)| values);
        let assigned = self.chain(&rule.assignments, progress, place, Place { values: &values, ..moved });
        rule.targets.iter().zip(assigned).for_each(|(&state, assigned)| tangents[state] = assigned);
    }

    /// The tangents of each root, from those of its inputs.
    fn chain(
        &self,
        function: &Function,
        progress: &Progress,
        place: Place<f64>,
        moved: Place<Lanes<W>>,
    ) -> Vec<Lanes<W>> {
        let (mut tangents, mut scratch) = (Lanes::zeros(function.root_count()), Vec::new());
        let input = |input| place.get(input).unwrap_or_else(|| progress.input(input));
        for ((root, input), partial) in function.partials(&input, &mut scratch) {
            let seed = match input {
                Input::Parameter(index) => self
                    .task
                    .equations
                    .arguments
                    .binary_search(&(index as usize))
                    .ok()
                    .map(|at| self.seeds[at]),
                _ => moved.get(input),
            };
            seed.iter().for_each(|seed| add_where_seeded(&mut tangents[root], seed, partial));
        }
        tangents
    }

    /// Each peak that was reached in the segment from `origin`, in this way.
    pub(super) fn summits(
        &self,
        origin: f64,
        approach: Approach,
    ) -> impl Iterator<Item = (usize, Summit)> + use<'a, W> {
        let reached =
            self.task.trajectory.summits.iter().enumerate().filter_map(|(peak, each)| Some((peak, (*each)?)));
        reached.filter(move |(_, each)| each.origin == origin && each.approach == approach)
    }

    /// Gives the tangents of a peak's two states. `along` is a step of the trajectory in its segment, and not after it.
    /// `tangents_at` takes a time from the segment's origin.
    pub(super) fn reach_summit(
        &mut self,
        (peak, summit): (usize, Summit),
        (along, own_step): (usize, f64),
        progress: &Progress,
        tangents_at: &dyn Fn(f64) -> Vec<Lanes<W>>,
    ) -> (usize, [Lanes<W>; 2]) {
        let (watched, trajectory) = (&self.hybrid().peaks[peak], self.task.trajectory);
        let index = along + trajectory.steps[along..].iter().take_while(|step| step.to < summit.time).count();
        let reach = REACH * own_step.min(trajectory.steps[index].to - trajectory.steps[index].from);
        let [before, at, after] = [-reach, 0.0, reach].map(|offset| {
            let (states, tangents) =
                (trajectory.states_at(index, summit.time + offset), tangents_at(summit.time + offset));
            let place = Place { time: summit.origin + summit.time + offset, states: &states, values: &[] };
            let input = |input| place.get(input).unwrap_or_else(|| progress.input(input));
            let moved = Place { time: Lanes::ZERO, states: &tangents, values: &[] };
            let height = watched.of.value(&input, &mut Vec::new()).expect("a peak is of one expression");
            (height, self.chain(&watched.of, progress, place, moved)[0])
        });
        let (states, mut height, mut time) = (trajectory.states_at(index, summit.time), at.1, Lanes::ZERO);
        let slope = self.rate_of(
            &watched.of,
            progress,
            Place { time: summit.origin + summit.time, states: &states, values: &[] },
        );
        match summit.approach {
            // The slope is zero at the top, wherever that moves to.
            Approach::Passing => {
                let curvature = (after.0 - at.0 + (before.0 - at.0)) / (reach * reach);
                if curvature < 0.0 {
                    time = (after.1 - before.1) * (-0.5 / (reach * curvature));
                }
            }
            Approach::Leaving => {
                add_where_seeded(&mut height, &self.speed, slope);
                time = self.speed;
            }
            Approach::Arriving => self.arrivals.push((watched.state, slope)),
        }
        (watched.state, [height, time])
    }

    /// A peak that no cause at its stop has moved is fixed.
    pub(super) fn leave(&mut self) {
        self.arrivals.clear();
    }
}

fn moves<const W: usize>(speed: &Lanes<W>) -> bool {
    speed.0.iter().any(|&each| each != 0.0)
}
