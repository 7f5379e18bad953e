//! Solutions kept for later use, each with times of its own.

use sinodal_expr::tape::Lanes;

use super::Ode;
use super::block::{Block, lanes_of};
use super::dense::interpolant;
use crate::events::{Act, Appointment};
use crate::interface::Failure;

/// A path of more numbers than this is not kept, which leaves its derivatives to differences.
const MOST_PATH_NUMBERS: usize = 1 << 24;

/// One initial-value problem, from the model's start.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) point: &'a [f64],
    /// Ascending and distinct. The last is where it ends, and is not after the model's own last time.
    pub(crate) times: &'a [f64],
    /// Whether every step is kept, for derivatives to follow.
    pub(crate) keeps_path: bool,
}

impl Request<'_> {
    pub(super) fn end(&self, ode: &Ode) -> f64 {
        self.times[self.times.len() - 1].max(ode.system.start)
    }
}

pub(crate) type TrajectorySink<'a> = &'a mut dyn FnMut(usize, Result<&Trajectory, Failure>);

#[derive(Default)]
pub(crate) struct Trajectory {
    /// Every state at the first time, then at the next.
    pub(crate) states: Vec<f64>,
    pub(super) steps: Vec<Step>,
    /// For each step and state, a polynomial in the fraction of the step that is done, lowest power first.
    pub(super) path: Vec<[f64; 5]>,
    /// The absolute tolerance that each state was held to.
    pub(crate) atols: Vec<f64>,
    pub(super) was_stiff: bool,
    /// With events, at least one for each stop, the start and the end among them.
    pub(super) instants: Vec<Instant>,
    /// For each peak. `None` if its span is empty.
    pub(super) summits: Vec<Option<Summit>>,
    /// Whether the rates switched within steps, where no tangent can follow.
    pub(super) was_released: bool,
}

/// All that one cause did at a stop.
pub(super) struct Instant {
    pub(super) time: f64,
    pub(super) cause: Cause,
    pub(super) before: Vec<f64>,
    pub(super) acts: Vec<Act>,
    /// The states, and the switches on them.
    pub(super) after: Vec<f64>,
    pub(super) held: Vec<f64>,
}

/// What sets the time of an instant.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    Appointment(Appointment),
    /// Of this switch.
    Crossing(usize),
    /// The end of this ticket's.
    Delay(usize),
    /// Whatever came before it at the same stop.
    Same,
}

/// Where a peak was reached.
#[derive(Clone, Copy)]
pub(super) struct Summit {
    /// The start of its segment, from which its time is counted.
    pub(super) origin: f64,
    pub(super) time: f64,
    pub(super) approach: Approach,
}

/// At the start of a segment, inside it or at its end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Approach {
    Leaving,
    Passing,
    Arriving,
}

impl Trajectory {
    /// By the polynomials of one step, at a time from its origin.
    pub(super) fn states_at(&self, step: usize, time: f64) -> Vec<f64> {
        let (Step { from, to, .. }, count) = (self.steps[step], self.atols.len());
        let done = (time - from) / (to - from);
        let value = |powers: &[f64; 5]| powers.iter().rev().fold(0.0, |sum, power| sum * done + power);
        self.path[step * count..][..count].iter().map(value).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The start of its segment, from which its ends are counted.
    pub(super) origin: f64,
    pub(super) from: f64,
    pub(super) to: f64,
}

/// Writes the trajectory of each lane.
pub(super) struct Tracer<'a, const N: usize> {
    lanes: Vec<Trace<'a>>,
    /// The first time that each lane has not written.
    next_time: Lanes<N>,
    /// A bit for each lane that keeps its path.
    keeping: u32,
}

#[derive(Default)]
struct Trace<'a> {
    trajectory: Trajectory,
    times_ahead: &'a [f64],
    is_too_long: bool,
}

impl<'a, const N: usize> Tracer<'a, N> {
    pub(super) fn new() -> Self {
        let lanes = (0..N).map(|_| Trace::default()).collect();
        Tracer { lanes, next_time: Lanes::ZERO, keeping: 0 }
    }

    pub(super) fn begin(&mut self, lane: usize, request: Request<'a>) {
        let Trace { trajectory, times_ahead, is_too_long } = &mut self.lanes[lane];
        (*times_ahead, *is_too_long) = (request.times, false);
        trajectory.states.clear();
        trajectory.steps.clear();
        trajectory.path.clear();
        self.keeping = self.keeping & !(1 << lane) | u32::from(request.keeps_path) << lane;
    }

    /// Gives a lane's present states to its times up to `time`.
    pub(super) fn write_until(&mut self, block: &Block<N>, lane: usize, time: f64) {
        let Trace { trajectory, times_ahead, .. } = &mut self.lanes[lane];
        while times_ahead.first().is_some_and(|&next| next <= time) {
            trajectory.states.extend(block.components.iter().map(|component| component.value[lane]));
            *times_ahead = &times_ahead[1..];
        }
        self.next_time[lane] = times_ahead.first().copied().unwrap_or(f64::INFINITY);
    }

    /// The lanes whose trial step is good, and has something to be written.
    #[inline(always)]
    pub(super) fn due(&self, block: &Block<N>) -> u32 {
        let passing =
            Lanes::<N>::mask(|lane| self.next_time[lane] - block.origin[lane] <= block.next_time[lane]);
        Lanes::<N>::mask(|lane| block.error[lane] <= 1.0) & (passing | self.keeping)
    }

    #[inline(never)]
    pub(super) fn record(&mut self, block: &Block<N>, due: u32) {
        for lane in lanes_of(due).map(|lane| lane % N) {
            let Trace { trajectory, times_ahead, is_too_long } = &mut self.lanes[lane];
            let step = Step { origin: block.origin[lane], from: block.time[lane], to: block.next_time[lane] };
            let is_passed = |&&time: &&f64| time - step.origin <= step.to && time < block.horizon[lane];
            while let Some(time) = times_ahead.first().filter(is_passed) {
                let done = (time - step.origin - step.from) / block.step[lane];
                trajectory.states.extend(block.components.iter().map(|each| interpolant(each, lane)(done)));
                *times_ahead = &times_ahead[1..];
            }
            self.next_time[lane] = times_ahead.first().copied().unwrap_or(f64::INFINITY);
            *is_too_long |= 5 * trajectory.path.len() > MOST_PATH_NUMBERS;
            if self.keeping >> lane & 1 == 1 && step.to > step.from && !*is_too_long {
                trajectory.steps.push(step);
                trajectory.path.extend(block.components.iter().map(|component| {
                    let [constant, linear, square] = &component.dense_output;
                    let (value, change) =
                        (component.value[lane], component.next_value[lane] - component.value[lane]);
                    let (constant, linear, square) = (constant[lane], linear[lane], square[lane]);
                    [value, change + constant, linear - constant, square - linear, -square]
                }));
            }
        }
    }

    /// That of a lane that has reached its end.
    pub(super) fn finish(
        &mut self,
        block: &Block<N>,
        lane: usize,
        was_stiff: bool,
    ) -> Result<&mut Trajectory, Failure> {
        let Trace { trajectory, is_too_long, .. } = &mut self.lanes[lane];
        trajectory.atols.clear();
        trajectory.atols.extend(block.components.iter().map(|component| component.atol[lane]));
        trajectory.was_stiff = was_stiff;
        if *is_too_long { Err(Failure::StepBudget) } else { Ok(trajectory) }
    }
}
