//! The times that no step may cross, and one point's way from each to the next.
//!
//! There are three kinds: the changes of switches on time, which are planned for each point; the knots
//! of signals, which all points share; and the crossings of switches on signals, found on the way.
//! The stops that events and states make are no breakpoints, and come between them.

use std::borrow::Cow;
use std::mem::take;
use std::ops::Range;

use sinodal_expr::{Graph, Input, InputSwitches, Scratch, unfold_remainders};

use super::clocks;
use super::hybrid::{Hybrid, curved_conditions_on_time};
use super::pieces::Pieces;
use super::switching::{Segment, Switching, hold_nodes};
use crate::definition::{Dynamics, SolverOptions};
use crate::formula::parameter;
use crate::interface::Failure;

pub(crate) struct Breakpoints {
    start: f64,
    end: f64,
    switching: Option<Switching>,
    pieces: Option<Pieces>,
    input_switches: Option<InputSwitches>,
    /// The switches on signals are held in the places after those of the switches on time.
    time_switch_count: usize,
    /// Its switches are held in the places after those.
    pub(super) hybrid: Option<Hybrid>,
}

impl Breakpoints {
    /// Rewrites the rates so that they are smooth between breakpoints.
    pub(crate) fn find(graph: &mut Graph, dynamics: &mut Dynamics, options: &SolverOptions) -> Breakpoints {
        let (start, end) = (dynamics.start, dynamics.end());
        clocks::reveal(graph, dynamics);
        // What must be as smooth as the rates, or read signals as they do, goes along with them for a while.
        let state_count = dynamics.update.len();
        dynamics.update.extend(dynamics.events.peaks.iter().flat_map(|peak| [peak.of, peak.is_open]));
        dynamics.update = unfold_remainders(graph, &dynamics.update);
        let (smooth_count, of_events) =
            (dynamics.update.len(), unfold_remainders(graph, &dynamics.events.nodes()));
        dynamics.events = take(&mut dynamics.events).with_nodes(&of_events);
        let curved = curved_conditions_on_time(graph, dynamics);
        dynamics.update.extend(curved);
        let switching = Switching::hold(graph, dynamics, options);
        let time_switch_count = switching.as_ref().map_or(0, Switching::count);
        dynamics.update.splice(smooth_count.., of_events);
        let pieces = Pieces::cut(graph, dynamics, end);
        dynamics.events = take(&mut dynamics.events).with_nodes(&dynamics.update.split_off(smooth_count));
        let input_switches = pieces.as_ref().and_then(|_| {
            let switches = InputSwitches::find(graph, &dynamics.update, time_switch_count as u32)?;
            hold_nodes(graph, dynamics, switches.nodes(), time_switch_count as u32);
            Some(switches)
        });
        let first_place =
            time_switch_count + input_switches.as_ref().map_or(0, |switches| switches.nodes().len());
        let peaks = dynamics.update.split_off(state_count);
        let hybrid = Hybrid::hold(graph, dynamics, &peaks, first_place);
        Breakpoints { start, end, switching, pieces, input_switches, time_switch_count, hybrid }
    }

    /// With about as many as there are events at fixed times.
    pub(super) fn knot_count(&self) -> u64 {
        let appointments = self.hybrid.as_ref().map_or(0, |hybrid| hybrid.rules.usual_appointments);
        self.pieces.as_ref().map_or(0, Pieces::knot_count) as u64 + appointments
    }

    fn input_switch_count(&self) -> usize {
        self.input_switches.as_ref().map_or(0, |switches| switches.nodes().len())
    }
}

/// Where one point is among the breakpoints. A lane keeps its own from point to point.
pub(super) struct Progress<'a> {
    breakpoints: &'a Breakpoints,
    /// The parameters that have sensitivities.
    columns: Range<usize>,
    point: &'a [f64],
    /// This point's own, which may be before the model's.
    pub(super) end: f64,
    /// Empty where there is no switch on time.
    schedule: Cow<'a, [Segment]>,
    segment: usize,
    piece: usize,
    coefficients: &'a [f64],
    /// The values of the switches on signals, and then what a [`Hybrid`] holds.
    held: Vec<f64>,
    /// The breakpoint behind, and the one ahead.
    pub(super) from: f64,
    pub(super) to: f64,
    /// The last time at which the rates may be evaluated: `to`, or just before a crossing there.
    pub(super) limit: f64,
    /// How fast the breakpoint behind moves with each column. Empty if it is fixed.
    pub(super) speeds: Vec<f64>,
    /// Whether the switches on signals have been looked at on arriving at `to`.
    has_arrived: bool,
}

impl<'a> Progress<'a> {
    pub(super) fn new(breakpoints: &'a Breakpoints, columns: Range<usize>) -> Self {
        let hybrid_count = breakpoints.hybrid.as_ref().map_or(0, |hybrid| hybrid.switches.len() + 1);
        Progress {
            breakpoints,
            columns,
            point: &[],
            end: breakpoints.end,
            schedule: Cow::default(),
            segment: 0,
            piece: 0,
            coefficients: &[],
            held: vec![0.0; breakpoints.input_switch_count() + hybrid_count],
            from: breakpoints.start,
            to: breakpoints.end,
            limit: breakpoints.end,
            speeds: Vec::new(),
            has_arrived: false,
        }
    }

    #[inline]
    pub(super) fn begin(&mut self, point: &'a [f64], end: f64, scratch: &mut Scratch) -> Result<(), Failure> {
        (self.point, self.end, self.to, self.limit) = (point, end, end, end);
        if self.breakpoints.switching.is_none() && self.breakpoints.pieces.is_none() {
            return Ok(());
        }
        self.plan(scratch)
    }

    fn plan(&mut self, scratch: &mut Scratch) -> Result<(), Failure> {
        if let Some(switching) = &self.breakpoints.switching {
            self.schedule = switching.schedule(self.point, self.end)?;
        }
        if let Some(lead_in) =
            self.moving_time_switches().and_then(|switching| switching.lead_in(self.point, self.end))
        {
            self.schedule.to_mut().insert(0, lead_in);
        }
        (self.from, self.segment) = (self.breakpoints.start, 0);
        self.enter_piece(0);
        self.look_ahead(scratch)
    }

    /// The value of a fixed input of the rates.
    #[inline(always)]
    pub(super) fn input(&self, input: Input) -> f64 {
        match input {
            Input::HeldSwitch(place) => {
                match (place as usize).checked_sub(self.breakpoints.time_switch_count) {
                    None => self.schedule[self.segment].held[place as usize],
                    Some(index) => self.held[index],
                }
            }
            Input::Piece(place) => self.coefficients[place as usize],
            _ => parameter(self.point, input),
        }
    }

    pub(super) fn held_on_states(&mut self) -> &mut [f64] {
        &mut self.held[self.breakpoints.input_switch_count()..]
    }

    /// Of a [`Hybrid`]: whether its rates make their comparisons themselves.
    pub(super) fn is_released(&self) -> bool {
        self.held.last() == Some(&1.0)
    }

    /// Passes one breakpoint at `to`. Those that coincide are passed one by one, so that the jump in
    /// the rates at a knot is not charged to a switch that moves. `from` equals `to` until the last.
    #[inline(always)]
    pub(super) fn advance(&mut self, scratch: &mut Scratch) -> Result<(), Failure> {
        self.from = self.to;
        self.speeds.clear();
        if self.breakpoints.pieces.is_some() {
            return self.advance_among_pieces(scratch);
        }
        self.pass_time_switch();
        self.to = self.segment_end();
        self.limit = self.to;
        Ok(())
    }

    #[inline(always)]
    fn pass_time_switch(&mut self) {
        self.segment += 1;
        if let Some(switching) = self.moving_time_switches() {
            self.speeds.extend(&switching.switch_time_gradient(self.point, self.from)[self.columns.clone()]);
        }
    }

    fn advance_among_pieces(&mut self, scratch: &mut Scratch) -> Result<(), Failure> {
        let is_at_knot = self.from == self.piece_end();
        if !std::mem::replace(&mut self.has_arrived, true) && self.passes_moving_crossing(is_at_knot, scratch)
        {
            self.limit = self.from;
            return Ok(());
        }
        if is_at_knot {
            self.enter_piece(self.piece + 1);
        } else if self.from == self.segment_end() {
            self.pass_time_switch();
        }
        self.look_ahead(scratch)
    }

    /// If a switch on signals has changed by itself, and sensitivities may jump there, takes its new value.
    fn passes_moving_crossing(&mut self, is_at_knot: bool, scratch: &mut Scratch) -> bool {
        let Breakpoints { pieces: Some(pieces), input_switches: Some(switches), .. } = self.breakpoints
        else {
            return false;
        };
        if self.columns.is_empty() || !switches.depend_on_parameters() {
            return false;
        }
        // A threshold that equals a measurement is crossed on its row, however the line there rounds.
        let fixed = |progress: &Self, input| match input {
            Input::Piece(place) if is_at_knot => pieces.coefficient_from_end(progress.piece, place as usize),
            _ => progress.input(input),
        };
        let differs = |(now, held): (f64, &f64)| now != *held && !(now.is_nan() && held.is_nan());
        let values = switches.values_at(&|input| fixed(self, input), self.from, scratch);
        let Some(innermost) = values.zip(&self.held).position(differs) else { return false };
        self.speeds.resize(self.columns.len(), 0.0);
        for (parameter, speed) in switches.speeds(innermost, &|input| fixed(self, input), self.from, scratch)
        {
            if self.columns.contains(&parameter) {
                self.speeds[parameter - self.columns.start] = speed;
            }
        }
        let values = switches.values_at(&|input| fixed(self, input), self.from, scratch);
        self.held.iter_mut().zip(values).for_each(|(held, value)| *held = value);
        true
    }

    /// Holds the switches on signals at their values at `from`, and finds the next breakpoint.
    fn look_ahead(&mut self, scratch: &mut Scratch) -> Result<(), Failure> {
        self.to = self.segment_end().min(self.piece_end());
        (self.limit, self.has_arrived) = (self.to, false);
        let Some(switches) = &self.breakpoints.input_switches else { return Ok(()) };
        let values = switches.values_at(&|input| self.input(input), self.from, scratch);
        self.held.iter_mut().zip(values).for_each(|(held, value)| *held = value);
        let crossing = switches.next_crossing(&|input| self.input(input), self.from, self.to, scratch);
        if let Some(crossing) = crossing.map_err(|_| Failure::StepBudget)? {
            (self.limit, self.to) = (crossing.before, crossing.after);
        }
        Ok(())
    }

    fn enter_piece(&mut self, piece: usize) {
        if let Some(pieces) = &self.breakpoints.pieces {
            (self.piece, self.coefficients) = (piece, pieces.coefficients(piece));
        }
    }

    fn piece_end(&self) -> f64 {
        self.breakpoints.pieces.as_ref().map_or(f64::INFINITY, |pieces| pieces.end(self.piece))
    }

    #[inline]
    fn segment_end(&self) -> f64 {
        self.schedule.get(self.segment).map_or(self.end, |segment| segment.end)
    }

    /// Whether any breakpoint can move with a column.
    pub(super) fn may_move(&self) -> bool {
        let inputs = self.breakpoints.input_switches.as_ref();
        self.moving_time_switches().is_some() || inputs.is_some_and(InputSwitches::depend_on_parameters)
    }

    /// The switches on time, where they can make sensitivities jump.
    #[inline]
    fn moving_time_switches(&self) -> Option<&'a Switching> {
        let switching = self.breakpoints.switching.as_ref();
        switching.filter(|switching| !self.columns.is_empty() && switching.moves_with_parameters())
    }
}
