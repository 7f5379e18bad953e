//! Step-size control, and the watch for stiffness.

use std::hint::{black_box, select_unpredictable as pick};

use sinodal_expr::tape::{Lanes, in_turn};

use super::Ode;
use super::block::{Block, larger, smaller};
use crate::interface::Failure;

/// Lower than the customary 0.9, which leaves an error of several times `rtol` after a few oscillations.
const SAFETY: f64 = 0.66;
const MOST_GROWTH: f64 = 10.0;
const MOST_SHRINKAGE: f64 = 0.2;
/// A step grows by up to this factor to reach the end of its segment.
const MOST_STRETCH: f64 = 1.05;
/// How far suspect steps must outnumber the others before a lane is called stiff.
const LEAST_EVIDENCE: f64 = 8.0;
/// The more work a new start would waste, the more evidence it takes.
const EVIDENCE_PER_STEP: f64 = 0.125;
/// With fewer explicit steps than this to go, starting again would not pay.
const WORTH_RESTARTING: f64 = 200.0;
/// After this many steps, their size says whether twice the budget would last.
const SETTLED: f64 = 500.0;
/// Any solver stops at each knot, and the stiff one follows the transient there in dearer steps.
/// So it gains nothing where the explicit one gets from knot to knot in this many.
const FEW_STEPS: f64 = 30.0;
/// So often a lane pauses, to see whether rounding is what keeps its steps short.
const STEPS_BETWEEN_PAUSES: f64 = 256.0;

pub(super) struct Control<const N: usize> {
    /// The end of each lane's segment, from its origin. An idle lane is at its stop, so its steps are empty.
    stop: Lanes<N>,
    /// The last output time, likewise.
    end: Lanes<N>,
    pub(super) steps_spent: Lanes<N>,
    /// The count of steps at which each lane next stops: for a pause, or at the end of its budget.
    next_pause: Lanes<N>,
    proposed_step: Lanes<N>,
    /// One after a rejection, so that the next step does not grow straight back.
    most_growth: Lanes<N>,
    stiffness_evidence: Lanes<N>,
    /// A longer step is no sign of stiffness.
    longest_suspect_step: Lanes<N>,
    has_knots: bool,
    budget: f64,
    max_step: f64,
    watches_stiffness: bool,
}

/// What interrupts a lane's stepping.
pub(super) enum Event {
    Finished,
    AtBreakpoint,
    Pause,
    /// The least step there is was too long.
    StepVanished,
    Stiff,
    Failed(Failure),
}

impl<const N: usize> Control<N> {
    pub(super) fn new(ode: &Ode, watches_stiffness: bool) -> Self {
        Control {
            stop: Lanes::ZERO,
            end: Lanes::ZERO,
            steps_spent: Lanes::ZERO,
            next_pause: Lanes::ZERO,
            proposed_step: Lanes::ZERO,
            most_growth: Lanes::ZERO,
            stiffness_evidence: Lanes::ZERO,
            longest_suspect_step: Lanes::splat(f64::INFINITY),
            has_knots: ode.breakpoints.knot_count() > 0,
            budget: ode.step_budget() as f64,
            max_step: ode.options.max_step,
            watches_stiffness,
        }
    }

    /// Both times are counted from the lane's origin.
    pub(super) fn aim(&mut self, lane: usize, stop: f64, end: f64) {
        (self.stop[lane], self.end[lane]) = (stop, end);
        if self.has_knots {
            self.longest_suspect_step[lane] = stop * (1.0 / FEW_STEPS);
        }
    }

    /// Ends a lane's segment early, at a time from its origin.
    pub(super) fn stop_at(&mut self, lane: usize, stop: f64) {
        self.stop[lane] = stop;
    }

    /// The lanes whose trial step ends their segment.
    #[inline(always)]
    pub(super) fn stopping(&self, block: &Block<N>) -> u32 {
        Lanes::<N>::mask(|lane| block.next_time[lane] == self.stop[lane])
    }

    pub(super) fn idle(&mut self, block: &Block<N>, lane: usize) {
        self.stop[lane] = block.time[lane];
    }

    /// The first step is a small share of the time in which the slopes would double the states.
    pub(super) fn begin(&mut self, block: &Block<N>, lane: usize) {
        let (mut size, mut speed) = (0.0, 0.0);
        for component in &block.components {
            let value = component.value[lane].abs();
            let tolerance = component.atol[lane] + block.rtol * value + f64::MIN_POSITIVE;
            size = larger(value / tolerance, size);
            speed = larger(component.slope[lane].abs() / tolerance, speed);
        }
        let span = self.end[lane];
        let natural = rough_inverse_tenth_root(1.0 / (block.rtol * block.rtol)) * larger(size, 1e3) / speed;
        self.proposed_step[lane] = smaller(natural, span * pick(speed > 0.0, 1e-2, 1e-6));
        self.most_growth[lane] = MOST_GROWTH;
        self.stiffness_evidence[lane] = 0.0;
        self.plan_pause(lane);
    }

    pub(super) fn plan_pause(&mut self, lane: usize) {
        self.next_pause[lane] = smaller(self.steps_spent[lane] + STEPS_BETWEEN_PAUSES, self.budget);
    }

    #[inline(always)]
    pub(super) fn choose_steps(&self, block: &mut Block<N>) {
        block.next_time = Lanes::from_fn(
            #[inline(always)]
            |lane| {
                let (time, stop) = (block.time[lane], self.stop[lane]);
                let step = larger(smaller(self.proposed_step[lane], self.max_step), least_step(time));
                let reach = larger(smaller(step * MOST_STRETCH, self.max_step), step);
                pick(time + reach >= stop, stop, time + step)
            },
        );
        block.step = block.next_time - block.time;
    }

    /// Proposes the next steps, and moves the lanes whose trial step was good enough.
    /// Returns the lanes that have an [`Event`].
    #[inline(always)]
    pub(super) fn accept_or_reject(&mut self, block: &mut Block<N>) -> u32 {
        let error = block.error;
        // Seeing through this, the compiler would use masked stores, which are slow on AMD processors.
        let accepted =
            black_box(Lanes::<N>::from_fn(|lane| pick(error[lane] <= 1.0, f64::from_bits(!0), 0.0)));
        let if_accepted = |then: Lanes<N>, otherwise: Lanes<N>| {
            Lanes::from_fn(|lane| {
                let mask = accepted[lane].to_bits();
                f64::from_bits(then[lane].to_bits() & mask | otherwise[lane].to_bits() & !mask)
            })
        };
        for component in in_turn(block.components.iter_mut()) {
            component.value = if_accepted(component.next_value, component.value);
            component.slope = if_accepted(component.next_slope, component.slope);
        }
        block.time = if_accepted(block.next_time, block.time);
        self.steps_spent = self.steps_spent + 1.0;
        self.proposed_step = Lanes::from_fn(
            #[inline(always)]
            |lane| {
                // Both solvers' errors go as the fifth power of the step. NaN counts as huge.
                let factor = SAFETY * rough_inverse_tenth_root(error[lane].abs());
                let step = block.step[lane] * smaller(larger(factor, MOST_SHRINKAGE), self.most_growth[lane]);
                // A step that its segment cut short says little about the next segment.
                let earlier = self.proposed_step[lane];
                larger(step, pick(block.time[lane] == self.stop[lane], earlier, 0.0))
            },
        );
        self.most_growth = if_accepted(Lanes::splat(MOST_GROWTH), Lanes::splat(1.0));
        if self.watches_stiffness {
            self.stiffness_evidence = if_accepted(self.revised_evidence(block), self.stiffness_evidence);
        }
        Lanes::<N>::mask(
            #[inline(always)]
            |lane| {
                (block.time[lane] == self.stop[lane])
                    | (self.steps_spent[lane] >= self.next_pause[lane])
                    | has_step_underflow(block, lane)
                    | self.looks_stiff(lane)
            },
        )
    }

    #[inline(always)]
    fn looks_stiff(&self, lane: usize) -> bool {
        self.stiffness_evidence[lane] >= LEAST_EVIDENCE + self.steps_spent[lane] * EVIDENCE_PER_STEP
    }

    #[inline(always)]
    fn revised_evidence(&self, block: &Block<N>) -> Lanes<N> {
        Lanes::from_fn(
            #[inline(always)]
            |lane| {
                let (left, step, spent) =
                    (self.end[lane] - block.time[lane], block.step[lane], self.steps_spent[lane]);
                let is_wasteful =
                    (block.near_instability[lane] > 0.0) & (left > step * (WORTH_RESTARTING + spent));
                let is_hopeless = (spent > SETTLED) & (left > 2.0 * step * (self.budget - spent));
                let is_suspect = (is_wasteful | is_hopeless) & (step < self.longest_suspect_step[lane]);
                larger(self.stiffness_evidence[lane] + pick(is_suspect, 1.0, -1.0), 0.0)
            },
        )
    }

    /// Why [`Self::accept_or_reject`] named this lane.
    pub(super) fn event(&self, block: &Block<N>, lane: usize) -> Event {
        if block.time[lane] == self.end[lane] {
            Event::Finished
        } else if self.steps_spent[lane] >= self.budget {
            Event::Failed(Failure::StepBudget)
        } else if block.time[lane] == self.stop[lane] {
            Event::AtBreakpoint
        } else if has_step_underflow(block, lane) {
            Event::StepVanished
        } else if self.looks_stiff(lane) {
            Event::Stiff
        } else {
            Event::Pause
        }
    }

    /// What becomes of a lane after [`Event::StepVanished`], if no tolerance can be widened.
    pub(super) fn when_stuck(&self, block: &Block<N>, lane: usize) -> Event {
        if self.watches_stiffness {
            // A lane that is stuck may only be too stiff for the smallest step.
            Event::Stiff
        } else if block.error[lane].is_nan() {
            Event::Failed(Failure::NotFinite)
        } else {
            Event::Failed(Failure::StepTooSmall)
        }
    }
}

/// A few roundings of `time`, and large enough that its reciprocal is far from overflow.
#[inline(always)]
pub(super) fn least_step(time: f64) -> f64 {
    time.abs() * (4.0 * f64::EPSILON) + 1e-150
}

#[inline(always)]
fn has_step_underflow<const N: usize>(block: &Block<N>, lane: usize) -> bool {
    let is_rejected = (block.error[lane] > 1.0) | block.error[lane].is_nan();
    is_rejected & (block.step[lane] <= 2.0 * least_step(block.time[lane]))
}

/// Within 7% of `x^-0.1` for a positive `x`, since the bits of a float are nearly its logarithm.
#[inline(always)]
pub(super) fn rough_inverse_tenth_root(x: f64) -> f64 {
    const TENTH: u64 = (1 << 32) / 10;
    const ONE: u64 = 1.0_f64.to_bits();
    f64::from_bits(ONE + (ONE >> 32) * TENTH - (x.to_bits() >> 32) * TENTH)
}
