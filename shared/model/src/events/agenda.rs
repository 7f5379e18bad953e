//! Which events take place at an instant, and in what order. A map and an ODE differ only in how they get there.

use std::mem::take;
use std::sync::Arc;

use sinodal_expr::{Graph, Input, Node};
use sinodal_order::Order;

use super::{BAD_EVENT_TIME, EVENT_CHATTER, Event, EventRow, Function, Trigger, When};
use crate::definition::Dynamics;
use crate::interface::Failure;

/// Of one event in one simulation.
const MOST_REPEATS: f64 = 1e7;
/// Events that set each other off more often than this at one instant will never stop.
const LONGEST_CASCADE: usize = 10_000;
/// Stands in for a number of repeats that depends on the parameters.
const USUAL_REPEATS: f64 = 1000.0;
/// How far rounding may have moved a map's event from its step.
const STEP_TOLERANCE: f64 = 1e-9;

/// A model's events, ready to evaluate.
pub(crate) struct Rules {
    pub(crate) events: Vec<Rule>,
    rows: Arc<[EventRow]>,
    /// The events that have a test, and those tests.
    tested: Vec<(usize, When)>,
    tests: Function,
    start: f64,
    has_whole_steps: bool,
    /// About how many times are fixed beforehand.
    pub(crate) usual_appointments: u64,
}

pub(crate) struct Rule {
    pub(crate) trigger: Trigger,
    /// The trigger's times, in its own order, or else its delay if it has one.
    pub(crate) timing: Function,
    priority: Function,
    pub(crate) values: Function,
    pub(crate) targets: Vec<usize>,
    pub(crate) assignments: Function,
}

/// An event at a time that is fixed beforehand.
#[derive(Clone, Copy)]
pub(crate) struct Appointment {
    time: f64,
    is_afterwards: bool,
    pub(crate) event: usize,
    /// Which of its times or repeats, or which of all rows.
    pub(crate) occurrence: usize,
}

/// An event whose test has turned true.
struct Pending {
    time: f64,
    event: usize,
    ticket: usize,
    /// `None` until they are computed.
    values: Option<Vec<f64>>,
}

/// One step of an event, for derivatives to repeat.
pub(crate) struct Act {
    pub(crate) event: usize,
    /// Pairs a test that turned true with the assignments that follow.
    pub(crate) ticket: Option<usize>,
    /// The states before it.
    pub(crate) states: Vec<f64>,
    /// Those that the assignments read. `None` where it is a test that turned true.
    pub(crate) values: Option<Vec<f64>>,
}

pub(crate) struct Moment<'a> {
    pub(crate) time: f64,
    pub(crate) states: &'a mut [f64],
    /// Every other input.
    pub(crate) fixed: &'a dyn Fn(Input) -> f64,
    pub(crate) log: Option<&'a mut Vec<Act>>,
}

/// What lies ahead of one point.
#[derive(Default)]
pub(crate) struct Agenda {
    /// The latest first.
    appointments: Vec<Appointment>,
    /// In the order in which they were triggered.
    pending: Vec<Pending>,
    tickets: usize,
    tosses: u64,
    scratch: Vec<f64>,
    numbers: Vec<f64>,
}

impl Rules {
    pub(crate) fn new(graph: &Graph, dynamics: &Dynamics, has_whole_steps: bool) -> Rules {
        let (events, span) = (&dynamics.events, dynamics.end() - dynamics.start);
        let tested: Vec<(usize, When)> = events
            .list
            .iter()
            .enumerate()
            .filter_map(|(index, event)| Some((index, event.when()?.clone())))
            .collect();
        let repeats = |event: &Event| match &event.trigger {
            Trigger::At(times) => times.len() as f64,
            &Trigger::Every { every, count, .. } => {
                let bounds = [graph.as_constant(count), graph.as_constant(every).map(|every| span / every)];
                let finite = bounds.into_iter().flatten().filter(|bound| bound.is_finite());
                finite.reduce(f64::min).unwrap_or(USUAL_REPEATS).min(MOST_REPEATS)
            }
            _ => 0.0,
        };
        Rules {
            events: events.list.iter().map(|event| Rule::new(graph, event)).collect(),
            rows: events.rows.clone(),
            tests: Function::new(graph, &Vec::from_iter(tested.iter().map(|(_, when)| when.test))),
            tested,
            start: dynamics.start,
            has_whole_steps,
            usual_appointments: events.list.iter().map(repeats).sum::<f64>() as u64
                + events.rows.len() as u64,
        }
    }

    /// Each test, and the state that remembers it.
    pub(crate) fn tests(&self) -> impl Iterator<Item = (Node, usize)> {
        self.tested
            .iter()
            .map(|(_, when)| (when.test, when.memory.expect("each test has been given a memory")))
    }

    fn admit(&self, time: f64) -> Result<f64, Failure> {
        match time >= self.start {
            true if self.has_whole_steps => Ok(self.start + (time - self.start - STEP_TOLERANCE).ceil()),
            true => Ok(time),
            false => Err(Failure::Other(BAD_EVENT_TIME)),
        }
    }
}

impl Rule {
    fn new(graph: &Graph, event: &Event) -> Rule {
        let timing = match &event.trigger {
            Trigger::At(times) => times.clone(),
            &Trigger::Every { from, every, count } => vec![from, every, count],
            Trigger::Rows => Vec::new(),
            Trigger::When(when) => Vec::from_iter(when.delay),
            &Trigger::Afterwards(time) => vec![time],
        };
        let (targets, assignments): (_, Vec<Node>) = event.assignments.iter().copied().unzip();
        Rule {
            trigger: event.trigger.clone(),
            timing: Function::new(graph, &timing),
            priority: Function::new(graph, event.when().and_then(|when| when.priority).as_slice()),
            values: Function::new(graph, &event.values),
            targets,
            assignments: Function::new(graph, &assignments),
        }
    }

    pub(crate) fn takes_values_early(&self) -> bool {
        matches!(&self.trigger, Trigger::When(when) if when.takes_values_early)
    }
}

impl Moment<'_> {
    fn input(&self, input: Input) -> f64 {
        match input {
            Input::Time => self.time,
            Input::State(state) => self.states[state as usize],
            _ => (self.fixed)(input),
        }
    }

    fn note(&mut self, event: usize, ticket: Option<usize>, values: Option<&[f64]>) {
        if let Some(log) = &mut self.log {
            log.push(Act {
                event,
                ticket,
                states: self.states.to_vec(),
                values: values.map(<[f64]>::to_vec),
            });
        }
    }
}

impl Agenda {
    pub(crate) fn begin(
        &mut self,
        rules: &Rules,
        fixed: &dyn Fn(Input) -> f64,
        end: f64,
    ) -> Result<(), Failure> {
        self.appointments.clear();
        self.pending.clear();
        (self.tickets, self.tosses) = (0, 0);
        for (event, rule) in rules.events.iter().enumerate() {
            if matches!(rule.trigger, Trigger::When(_)) {
                continue;
            }
            self.numbers.clear();
            self.numbers.extend(rule.timing.values(fixed, &mut self.scratch));
            if let Trigger::Every { .. } = rule.trigger {
                unroll(&mut self.numbers, end)?;
            }
            let is_afterwards = matches!(rule.trigger, Trigger::Afterwards(_));
            for (occurrence, &time) in self.numbers.iter().enumerate() {
                self.appointments.push(Appointment {
                    time: rules.admit(time)?,
                    is_afterwards,
                    event,
                    occurrence,
                });
            }
        }
        let of_row = |(occurrence, row): (usize, &EventRow)| Appointment {
            time: row.time,
            is_afterwards: false,
            event: row.event,
            occurrence,
        };
        self.appointments.extend(rules.rows.iter().enumerate().map(of_row));
        // Adding zero turns -0 into 0, which would otherwise sort apart.
        self.appointments.order_by(|a, b| {
            (a.time + 0.0).total_cmp(&(b.time + 0.0)).then(a.is_afterwards.cmp(&b.is_afterwards))
        });
        self.appointments.reverse();
        Ok(())
    }

    /// When an event is next due, unless a test turns true before.
    #[inline]
    pub(crate) fn next_time(&self) -> f64 {
        let appointed = self.appointments.last().map_or(f64::INFINITY, |next| next.time);
        self.pending.iter().fold(appointed, |earliest, each| earliest.min(each.time))
    }

    /// The ticket of a delayed event that is due.
    pub(crate) fn delay_ending(&self, time: f64) -> Option<usize> {
        self.pending.iter().find(|each| each.time <= time).map(|each| each.ticket)
    }

    /// Takes the next that is due, of those that come before the tests or of those that come afterwards.
    #[inline]
    pub(crate) fn next_appointment(&mut self, time: f64, is_afterwards: bool) -> Option<Appointment> {
        self.appointments.pop_if(|next| next.time <= time && next.is_afterwards == is_afterwards)
    }

    pub(crate) fn keep(
        &mut self,
        rules: &Rules,
        appointment: Appointment,
        now: &mut Moment,
    ) -> Result<(), Failure> {
        let is_row = rules.events[appointment.event].trigger == Trigger::Rows;
        let values = is_row.then(|| &rules.rows[appointment.occurrence].values[..]);
        self.execute(rules, (appointment.event, None), values, now)
    }

    /// Makes the tests and carries out what is due, again after each event, until nothing more is.
    pub(crate) fn settle(&mut self, rules: &Rules, now: &mut Moment) -> Result<(), Failure> {
        if rules.tested.is_empty() {
            return Ok(());
        }
        for _ in 0..LONGEST_CASCADE + rules.tested.len() + self.pending.len() {
            self.test(rules, now)?;
            let Some(next) = self.choose(rules, now) else { return Ok(()) };
            let Pending { event, ticket, values, .. } = self.pending.remove(next);
            self.execute(rules, (event, Some(ticket)), values.as_deref(), now)?;
        }
        Err(Failure::Other(EVENT_CHATTER))
    }

    fn test(&mut self, rules: &Rules, now: &mut Moment) -> Result<(), Failure> {
        let mut truths = take(&mut self.numbers);
        truths.clear();
        truths.extend(rules.tests.values(&|input| now.input(input), &mut self.scratch));
        for (((event, when), (_, memory)), &truth) in rules.tested.iter().zip(rules.tests()).zip(&truths) {
            if truth.is_nan() {
                return Err(Failure::NotFinite);
            }
            // A solver may leave rounding in a state that does not move.
            let (was_true, is_true) = (now.states[memory] > 0.5, truth != 0.0);
            now.states[memory] = f64::from(is_true);
            if is_true && !was_true {
                self.trigger(rules, *event, now)?;
            } else if !is_true && !when.is_persistent {
                self.pending.retain(|each| each.event != *event);
            }
        }
        self.numbers = truths;
        Ok(())
    }

    fn trigger(&mut self, rules: &Rules, event: usize, now: &mut Moment) -> Result<(), Failure> {
        let (rule, input) = (&rules.events[event], |input| now.input(input));
        let delay = rule.timing.value(&input, &mut self.scratch).unwrap_or(0.0);
        if delay < 0.0 || delay.is_nan() {
            return Err(Failure::Other(BAD_EVENT_TIME));
        }
        let values =
            rule.takes_values_early().then(|| rule.values.values(&input, &mut self.scratch).collect());
        let time = if delay == 0.0 { now.time } else { now.time + delay };
        self.pending.push(Pending { time, event, ticket: self.tickets, values });
        now.note(event, Some(self.tickets), None);
        self.tickets += 1;
        Ok(())
    }

    /// The place of the pending event to go next. Those without a priority come last, the first triggered first.
    fn choose(&mut self, rules: &Rules, now: &Moment) -> Option<usize> {
        let (mut chosen, mut highest, mut ties) = (None, None, 0);
        for (place, pending) in self.pending.iter().enumerate().filter(|(_, each)| each.time <= now.time) {
            let priority =
                rules.events[pending.event].priority.value(&|input| now.input(input), &mut self.scratch);
            if chosen.is_none() || priority > highest {
                (chosen, highest, ties) = (Some(place), priority, 1);
            } else if priority.is_some() && priority == highest {
                (ties, self.tosses) = (ties + 1, self.tosses + 1);
                if toss(self.tosses).is_multiple_of(ties) {
                    chosen = Some(place);
                }
            }
        }
        chosen
    }

    fn execute(
        &mut self,
        rules: &Rules,
        (event, ticket): (usize, Option<usize>),
        values: Option<&[f64]>,
        now: &mut Moment,
    ) -> Result<(), Failure> {
        let rule = &rules.events[event];
        self.numbers.clear();
        match values {
            Some(values) => self.numbers.extend(values),
            None => self.numbers.extend(rule.values.values(&|input| now.input(input), &mut self.scratch)),
        }
        now.note(event, ticket, Some(&self.numbers));
        let input = |input| match input {
            Input::Covariate(place) => self.numbers[place as usize],
            _ => now.input(input),
        };
        for (value, &state) in rule.assignments.values(&input, &mut self.scratch).zip(&rule.targets) {
            if !value.is_finite() {
                return Err(Failure::NotFinite);
            }
            now.states[state] = value;
        }
        Ok(())
    }
}

/// Turns a first time, an interval and a count into the times up to `end`.
fn unroll(numbers: &mut Vec<f64>, end: f64) -> Result<(), Failure> {
    let &[from, every, count] = &numbers[..] else { unreachable!("a repeat has three numbers") };
    if from.is_nan() || !(every > 0.0 && every.is_finite() && count >= 0.0) {
        return Err(Failure::Other(BAD_EVENT_TIME));
    }
    let count = count.round().min(((end - from) / every).floor() + 2.0);
    if count > MOST_REPEATS {
        return Err(Failure::Other(EVENT_CHATTER));
    }
    numbers.clear();
    let time = |repeat: u64| if repeat == 0 { from } else { as_written(from + repeat as f64 * every) };
    numbers.extend((0..count as u64).map(time));
    Ok(())
}

/// The short decimal that a time is a rounding error from, so that 3 times 0.1 meets a row at 0.3.
fn as_written(time: f64) -> f64 {
    let decimal = (time * 1e9).round() / 1e9;
    if (decimal - time).abs() <= 2.0 * f64::EPSILON * time.abs() { decimal } else { time }
}

/// SplitMix64 of a count. Every point sees the same tosses, so a fit sees no noise.
fn toss(count: u64) -> u64 {
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = mix(count.wrapping_mul(0x9E37_79B9_7F4A_7C15), 30, 0xBF58_476D_1CE4_E5B9);
    mix(mix(bits, 27, 0x94D0_49BB_1331_11EB), 31, 1)
}
