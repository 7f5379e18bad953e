//! The numbers of a block of lanes in mid-integration, and what a solver does to them.

use sinodal_expr::Input;
use sinodal_expr::tape::{Frame, InstructionSet, Lanes};

use super::Ode;

/// As many as either solver keeps.
const MOST_STAGES: usize = 8;

/// One state, across the lanes.
#[derive(Clone, Copy)]
pub(super) struct Component<const N: usize> {
    pub(super) value: Lanes<N>,
    pub(super) slope: Lanes<N>,
    /// At the end of the trial step.
    pub(super) next_value: Lanes<N>,
    pub(super) next_slope: Lanes<N>,
    pub(super) atol: Lanes<N>,
    /// The estimate for the trial step, in the state's own unit.
    pub(super) error: Lanes<N>,
    /// At a fraction `f` of the step, the state is the straight line between its ends
    /// plus `f (1 - f)` times the quadratic in `f` with these coefficients.
    pub(super) dense_output: [Lanes<N>; 3],
    pub(super) stages: [Lanes<N>; MOST_STAGES],
}

impl<const N: usize> Component<N> {
    /// The reciprocal of the error allowed in the trial step.
    #[inline(always)]
    pub(super) fn weight(&self, rtol: f64) -> Lanes<N> {
        let size = Lanes::from_fn(|lane| larger(self.value[lane].abs(), self.next_value[lane].abs()));
        // The least positive number keeps a state that stays at zero from dividing by it.
        Lanes::splat(1.0) / (size * rtol + self.atol + f64::MIN_POSITIVE)
    }
}

pub(super) struct Block<'a, const N: usize> {
    pub(super) instructions: InstructionSet,
    pub(super) rtol: f64,
    /// Each state's share in the mean square of the errors.
    pub(super) error_share: f64,
    pub(super) rates: Frame<'a, N>,
    rates_read_time: bool,
    pub(super) components: Vec<Component<N>>,
    /// Where each lane's segment starts and ends, in the model's time.
    pub(super) origin: Lanes<N>,
    pub(super) limit: Lanes<N>,
    /// With events, the time of the next stop. Rows from then on wait for what happens there.
    pub(super) horizon: Lanes<N>,
    /// Counted from the origin, so that a fast transient after a late switch is not lost in rounding.
    pub(super) time: Lanes<N>,
    pub(super) next_time: Lanes<N>,
    pub(super) step: Lanes<N>,
    /// The mean square of the trial step's errors, each over its tolerance. NaN if anything was.
    pub(super) error: Lanes<N>,
    /// Whether the explicit solver's trial step was near its limit of stability, as 1 or 0.
    pub(super) near_instability: Lanes<N>,
}

impl<'a, const N: usize> Block<'a, N> {
    pub(super) fn new(ode: &'a Ode) -> Self {
        let zero = Lanes::ZERO;
        let component = Component {
            value: zero,
            slope: zero,
            next_value: zero,
            next_slope: zero,
            atol: Lanes::splat(ode.options.atol),
            error: zero,
            dense_output: [zero; 3],
            stages: [zero; MOST_STAGES],
        };
        Block {
            instructions: ode.system.instructions,
            rtol: ode.options.rtol,
            error_share: 1.0 / ode.error_count(),
            rates: Frame::new(&ode.system.update, ode.system.instructions),
            rates_read_time: ode.system.update_reads_time,
            components: (0..ode.system.state_count).map(|_| component).collect(),
            origin: zero,
            limit: zero,
            horizon: Lanes::splat(f64::INFINITY),
            time: zero,
            next_time: zero,
            step: zero,
            error: zero,
            near_instability: zero,
        }
    }

    /// The model's time, which rounding never takes past the segment.
    #[inline(always)]
    pub(super) fn model_time(&self, since_origin: Lanes<N>) -> Lanes<N> {
        Lanes::from_fn(|lane| smaller(self.origin[lane] + since_origin[lane], self.limit[lane]))
    }

    /// Gives the rates the model's time at a fraction of the trial step, or at its end.
    #[inline(always)]
    pub(super) fn set_stage_time(&mut self, fraction: Option<&f64>) {
        if self.rates_read_time {
            self.rates.ports().0[self.components.len()] = self.model_time(match fraction {
                Some(&fraction) => self.time + self.step * fraction,
                None => self.next_time,
            });
        }
    }

    /// Computes the slopes afresh. A lane whose state and inputs are unchanged gets the same bits.
    pub(super) fn refresh_slopes(&mut self) {
        self.instructions.run::<N, _>(
            #[inline(always)]
            || {
                let time = self.model_time(self.time);
                load_states(&mut self.rates, &self.components, time);
                for (component, slope) in self.components.iter_mut().zip(self.rates.run()) {
                    component.slope = *slope;
                }
            },
        );
    }
}

pub(super) trait Stepper<const N: usize> {
    /// Sets the fixed inputs of one lane in any tape of the solver's own.
    fn bind(&mut self, _lane: usize, _value: &dyn Fn(Input) -> f64) {}

    /// Follows one or more calls of [`Self::bind`].
    fn prepare(&mut self) {}

    /// Tries `block.step` in every lane, setting the next values and slopes, and the error.
    fn attempt(&mut self, block: &mut Block<N>);

    /// Sets `dense_output` for these states, where [`Self::attempt`] has not.
    fn fit_dense_output(&self, _block: &mut Block<N>, _states: &[usize]) {}

    /// Turns a change in the slopes into the change that it would make to the last trial step.
    fn over_last_step(&self, block: &Block<N>, changes: &mut [Lanes<N>]) {
        changes.iter_mut().for_each(|change| *change = *change * block.step);
    }
}

#[inline(always)]
pub(super) fn load_states<const N: usize>(frame: &mut Frame<N>, components: &[Component<N>], time: Lanes<N>) {
    let inputs = frame.ports().0;
    inputs[components.len()] = time;
    for (input, component) in inputs.iter_mut().zip(components) {
        *input = component.value;
    }
}

/// The weighted sum of the first stages, one for each weight.
#[inline(always)]
pub(super) fn combine<const N: usize>(weights: &[f64], stages: &[Lanes<N>]) -> Lanes<N> {
    let mut sum = stages[0] * weights[0];
    for index in 1..weights.len() {
        sum = sum + stages[index] * weights[index];
    }
    sum
}

/// Unlike `f64::max`, one instruction. Gives `b` if either is NaN.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Gives `b` if either is NaN.
#[inline(always)]
pub(super) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The lanes whose bits are set, in order.
#[inline(always)]
pub(super) fn lanes_of(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
