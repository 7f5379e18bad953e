//! Absolute tolerances that follow the size of each state, so that its unit does not matter.
//!
//! A state's size is its initial value. One that starts at zero has none yet, so it borrows that of the largest. Its
//! peak and its errors are then watched, and if the loan proves too generous the point is solved again with the peak.

use sinodal_expr::tape::{Lanes, in_turn};

use super::Ode;
use super::block::{Block, Stepper, larger};

/// How many times `rtol` of its peak a state's error may be. A state's own tolerance lets it reach about one.
const MOST_ERROR: f64 = 4.0;
/// Keeps a tolerance, and the square of its reciprocal, far from the ends of the floating-point range.
const LEAST_SIZE: f64 = 1e-100;
/// Step control holds errors near a tenth of the tolerance, so rounding of this share of it sets the step.
const ROUNDING_SHARE: f64 = 0.02;

/// What is known of a state's size at one point.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Size {
    /// It is the initial value, or borrowed.
    Assumed,
    Measured(f64),
    /// The state is no more than the rounding of others, so it keeps the borrowed size.
    Rounding,
}

/// A state that starts at zero in some lane.
struct Watched<const N: usize> {
    state: usize,
    peak: Lanes<N>,
    largest_error: Lanes<N>,
}

pub(super) struct Tolerances<'a, const N: usize> {
    ode: &'a Ode,
    watched: Vec<Watched<N>>,
    is_watched: Vec<bool>,
    /// The size that each lane lends to a state that starts at zero.
    borrowed: Lanes<N>,
}

impl<'a, const N: usize> Tolerances<'a, N> {
    pub(super) fn new(ode: &'a Ode) -> Self {
        let is_watched = vec![false; ode.own_states()];
        Tolerances { ode, watched: Vec::new(), is_watched, borrowed: Lanes::splat(1.0) }
    }

    /// Sets the tolerances of a lane that holds its initial values. `sizes` is empty at a point's first try.
    pub(super) fn begin(&mut self, block: &mut Block<N>, lane: usize, point: &[f64], sizes: &[Size]) {
        let (Ode { options, .. }, count) = (self.ode, self.ode.own_states());
        if !options.atol_follows_states {
            return (0..count).for_each(|state| self.set(block, lane, point, state, options.atol));
        }
        let largest =
            block.components[..count].iter().fold(0.0, |most, each| larger(each.value[lane].abs(), most));
        self.borrowed[lane] = if largest > 0.0 { largest } else { 1.0 };
        for state in 0..count {
            let initial = block.components[state].value[lane].abs();
            if initial == 0.0 && !std::mem::replace(&mut self.is_watched[state], true) {
                self.watched.push(Watched {
                    state,
                    peak: Lanes::splat(f64::INFINITY),
                    largest_error: Lanes::ZERO,
                });
            }
            let size = match sizes.get(state) {
                Some(&Size::Measured(peak)) => peak,
                Some(Size::Assumed) | None if initial > 0.0 => initial,
                _ => self.borrowed[lane],
            };
            self.set(block, lane, point, state, self.atol_for(size));
        }
        for watched in &mut self.watched {
            // An infinite peak excuses a state that is watched only for the sake of other lanes.
            let is_zero = block.components[watched.state].value[lane] == 0.0;
            (watched.peak[lane], watched.largest_error[lane]) =
                (if is_zero { 0.0 } else { f64::INFINITY }, 0.0);
        }
    }

    /// A large state keeps the tolerance of one of size 1, which follows it far down a trough.
    fn atol_for(&self, size: f64) -> f64 {
        self.ode.options.atol * size.clamp(LEAST_SIZE, 1.0)
    }

    #[inline]
    fn set(&self, block: &mut Block<N>, lane: usize, point: &[f64], state: usize, atol: f64) {
        block.components[state].atol[lane] = atol;
        for (copy, column) in (1..).zip(self.ode.columns.clone()) {
            // A derivative by a large parameter is small, and would hide below the state's tolerance.
            block.components[copy * self.is_watched.len() + state].atol[lane] =
                atol / point[column].abs().max(1.0);
        }
    }

    /// Takes note of the trial step, in the lanes where it is good.
    #[inline(always)]
    pub(super) fn observe(&mut self, block: &Block<N>) {
        for Watched { state, peak, largest_error } in in_turn(self.watched.iter_mut()) {
            let component = &block.components[*state];
            let raise = |most: &Lanes<N>, now: &Lanes<N>| {
                Lanes::from_fn(|lane| {
                    larger(if block.error[lane] <= 1.0 { now[lane].abs() } else { 0.0 }, most[lane])
                })
            };
            (*peak, *largest_error) =
                (raise(peak, &component.next_value), raise(largest_error, &component.error));
        }
    }

    /// Puts in `sizes` the peak of each state that was solved too coarsely, and says whether there was any.
    /// Unless the lane `has_ended`, a state that is still rising has not shown its size.
    pub(super) fn measure(
        &self,
        block: &Block<N>,
        lane: usize,
        sizes: &mut Vec<Size>,
        has_ended: bool,
    ) -> bool {
        let share = MOST_ERROR * self.ode.options.rtol.max(self.ode.options.atol);
        let mut is_coarse = false;
        for Watched { state, peak, largest_error } in &self.watched {
            let (component, peak) = (&block.components[*state], peak[lane]);
            if largest_error[lane].min(component.atol[lane]) > share * peak.max(LEAST_SIZE)
                && (has_ended || component.value[lane].abs() < peak)
                && sizes.get(*state) != Some(&Size::Rounding)
            {
                sizes.resize(self.is_watched.len(), Size::Assumed);
                (sizes[*state], is_coarse) = (Size::Measured(peak), true);
            }
        }
        is_coarse
    }

    /// A large state that jumps into motion from zero can outrun its borrowed tolerance in the least step there is.
    /// This widens the tolerance of any such state to let it through, and says whether there was one.
    pub(super) fn admit_jumps(&self, block: &mut Block<N>, lane: usize, point: &[f64]) -> bool {
        let mut has_jumped = false;
        for watched in self.watched.iter().filter(|watched| watched.peak[lane] == 0.0) {
            let error = block.components[watched.state].error[lane].abs();
            if error.is_finite() && 2.0 * error > block.components[watched.state].atol[lane] {
                self.set(block, lane, point, watched.state, 100.0 * error);
                has_jumped = true;
            }
        }
        has_jumped
    }

    /// No step can follow a state that is only the rounding of others, as a velocity at rest is. This finds such
    /// states by how far the last step would move with the last digits of its inputs, and gives them the borrowed size.
    pub(super) fn excuse_rounding(
        &self,
        block: &mut Block<N>,
        stepper: &dyn Stepper<N>,
        lane: usize,
        point: &[f64],
        sizes: &mut Vec<Size>,
    ) {
        let (count, loosest) = (self.is_watched.len(), self.atol_for(self.borrowed[lane]));
        if block.components[..count].iter().all(|component| component.atol[lane] >= loosest) {
            return;
        }
        sizes.resize(count, Size::Assumed);
        let time = block.model_time(block.time * (1.0 - 2.0 * f64::EPSILON));
        let inputs = block.rates.ports().0;
        inputs[block.components.len()] = time;
        for (state, (input, component)) in inputs.iter_mut().zip(&block.components).enumerate() {
            // Unequal nudges, so that they do not cancel in a difference.
            *input = component.value * (1.0 + [2.0, -1.0, 1.0, -2.0, 3.0][state % 5] * f64::EPSILON);
            if sizes.get(state) == Some(&Size::Rounding) {
                *input = *input + component.error;
            }
        }
        let slopes = block.rates.run().iter().zip(&block.components);
        let mut moves: Vec<Lanes<N>> = slopes.map(|(&nudged, component)| nudged - component.slope).collect();
        stepper.over_last_step(block, &mut moves);
        for (state, size) in sizes.iter_mut().enumerate() {
            let component = &block.components[state];
            let share = (moves[state][lane] * component.weight(block.rtol)[lane]).abs();
            if share > ROUNDING_SHARE && component.atol[lane] < loosest {
                *size = Size::Rounding;
                self.set(block, lane, point, state, loosest);
            }
        }
    }
}
