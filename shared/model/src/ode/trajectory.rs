//! Solutions kept for later use, each with times of its own.

use sinodal_expr::tape::Lanes;

use super::block::{Block, lanes_of};
use super::dense::interpolant;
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
    pub(super) all_states: Vec<usize>,
}

#[derive(Default)]
struct Trace<'a> {
    trajectory: Trajectory,
    times_ahead: &'a [f64],
    is_too_long: bool,
}

impl<'a, const N: usize> Tracer<'a, N> {
    pub(super) fn new(state_count: usize) -> Self {
        let lanes = (0..N).map(|_| Trace::default()).collect();
        Tracer { lanes, next_time: Lanes::ZERO, keeping: 0, all_states: (0..state_count).collect() }
    }

    pub(super) fn begin(&mut self, block: &Block<N>, lane: usize, request: Request<'a>) {
        let Trace { trajectory, times_ahead, is_too_long } = &mut self.lanes[lane];
        (*times_ahead, *is_too_long) = (request.times, false);
        trajectory.states.clear();
        trajectory.steps.clear();
        trajectory.path.clear();
        if request.times[0] == block.origin[lane] {
            trajectory.states.extend(block.components.iter().map(|component| component.value[lane]));
            *times_ahead = &request.times[1..];
        }
        self.next_time[lane] = times_ahead.first().copied().unwrap_or(f64::INFINITY);
        self.keeping = self.keeping & !(1 << lane) | u32::from(request.keeps_path) << lane;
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
            while let Some(time) = times_ahead.first().filter(|&time| time - step.origin <= step.to) {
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
    ) -> Result<&Trajectory, Failure> {
        let Trace { trajectory, is_too_long, .. } = &mut self.lanes[lane];
        trajectory.atols.clear();
        trajectory.atols.extend(block.components.iter().map(|component| component.atol[lane]));
        trajectory.was_stiff = was_stiff;
        if *is_too_long { Err(Failure::StepBudget) } else { Ok(trajectory) }
    }
}
