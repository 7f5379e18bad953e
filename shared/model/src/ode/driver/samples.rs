//! An expression within a trial step: its values at five even points of the interpolant, and the quartic through them.

use sinodal_expr::Input;
use sinodal_expr::tape::{Frame, InstructionSet, Lanes, in_turn};

use super::super::block::{Block, larger, smaller};
use super::super::dense::interpolant;
use super::super::hybrid::Sampled;

/// The fractions of a step at which it is sampled.
pub(super) const FRACTIONS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
/// The inner Bernstein coefficients of the quartic, from the later samples, each less the first.
const BERNSTEIN: [[f64; 4]; 3] = [
    [4.0, -3.0, 4.0 / 3.0, -0.25],
    [-32.0 / 9.0, 20.0 / 3.0, -32.0 / 9.0, 13.0 / 18.0],
    [4.0 / 3.0, -3.0, 4.0, -13.0 / 12.0],
];
/// Halvings that take a fraction of a step down to rounding.
const HALVINGS: usize = 52;

pub(super) struct Sampler<'a, const N: usize> {
    sampled: &'a Sampled,
    pub(super) frame: Frame<'a, N>,
    /// For each expression.
    pub(super) samples: Vec<[Lanes<N>; 5]>,
}

impl<'a, const N: usize> Sampler<'a, N> {
    pub(super) fn new(sampled: &'a Sampled, instructions: InstructionSet) -> Self {
        let samples = vec![[Lanes::ZERO; 5]; sampled.count];
        Sampler { sampled, frame: Frame::new(&sampled.tape, instructions), samples }
    }

    /// The block's dense output is that of its trial step.
    #[inline(always)]
    pub(super) fn sample(&mut self, block: &Block<N>) {
        for (place, done) in in_turn(FRACTIONS.into_iter().enumerate()) {
            let (inputs, clock) = self.frame.ports().0.split_at_mut(self.sampled.states.len());
            clock[0] = block.model_time(block.time + block.step * done);
            for (input, &state) in in_turn(inputs.iter_mut().zip(&self.sampled.states)) {
                let component = &block.components[state];
                *input = Lanes::from_fn(
                    #[inline(always)]
                    |lane| interpolant(component, lane)(done),
                );
            }
            in_turn(self.samples.iter_mut().zip(self.frame.run()))
                .for_each(|(samples, value)| samples[place] = *value);
        }
    }
}

/// The lowest and the highest that the quartic can be in the step. NaN where a sample is not finite.
#[inline(always)]
pub(super) fn enclosure<const N: usize>(samples: &[Lanes<N>; 5]) -> [Lanes<N>; 2] {
    let [first, .., last] = *samples;
    let rises = [samples[1] - first, samples[2] - first, samples[3] - first, last - first];
    let mut low = Lanes::<N>::from_fn(|lane| smaller(first[lane], last[lane]));
    let mut high = Lanes::<N>::from_fn(|lane| larger(first[lane], last[lane]));
    for [a, b, c, d] in BERNSTEIN {
        let coefficient = first + (rises[0] * a + rises[1] * b + rises[2] * c + rises[3] * d);
        low = Lanes::from_fn(|lane| smaller(low[lane], coefficient[lane]));
        high = Lanes::from_fn(|lane| larger(high[lane], coefficient[lane]));
    }
    [low, high]
}

/// By its Bernstein coefficients, less its first value.
pub(super) struct Quartic([f64; 5]);

impl Quartic {
    pub(super) fn through<const N: usize>(samples: &[Lanes<N>; 5], lane: usize) -> Quartic {
        let rises = [1, 2, 3, 4].map(|place| samples[place][lane] - samples[0][lane]);
        let [a, b, c] =
            BERNSTEIN.map(|weights| weights.iter().zip(rises).map(|(weight, rise)| weight * rise).sum());
        Quartic([0.0, a, b, c, rises[3]])
    }

    /// Less its first value.
    pub(super) fn rise_at(&self, done: f64) -> f64 {
        let mut points = self.0;
        for count in (1..5).rev() {
            (0..count).for_each(|at| points[at] += done * (points[at + 1] - points[at]));
        }
        points[0]
    }

    /// The fractions of the step at which its slope changes sign, ascending.
    pub(super) fn turning_points(&self) -> impl Iterator<Item = f64> + use<> {
        let slopes: [f64; 4] = std::array::from_fn(|at| self.0[at + 1] - self.0[at]);
        let is_monotonic = slopes.iter().all(|&each| each >= 0.0) || slopes.iter().all(|&each| each <= 0.0);
        let [a, b, c, d] = slopes;
        let powers = [a, 3.0 * (b - a), 3.0 * (c - 2.0 * b + a), d - 3.0 * c + 3.0 * b - a];
        let rises = move |x: f64| ((powers[3] * x + powers[2]) * x + powers[1]) * x + powers[0] > 0.0;
        let bends =
            if is_monotonic { [0.0; 2] } else { roots_inside(3.0 * powers[3], 2.0 * powers[2], powers[1]) };
        let stretches = [[0.0, bends[0]], bends, [bends[1], 1.0]];
        let turning =
            stretches.into_iter().filter(move |&[from, to]| !is_monotonic && rises(from) != rises(to));
        turning.map(move |[mut from, mut to]| {
            for _ in 0..HALVINGS {
                let middle = 0.5 * (from + to);
                (from, to) = if rises(middle) == rises(from) { (middle, to) } else { (from, middle) };
            }
            to
        })
    }
}

/// Those of `a x^2 + b x + c`, ascending. Zero stands for one that is not real, or not between 0 and 1.
fn roots_inside(a: f64, b: f64, c: f64) -> [f64; 2] {
    let larger_part = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
    let [first, second] =
        [larger_part / a, c / larger_part].map(|root| if root > 0.0 && root < 1.0 { root } else { 0.0 });
    [first.min(second), first.max(second)]
}

/// The inputs of an expression at one point of one lane's trial step.
pub(super) fn inputs_within<const N: usize>(
    block: &Block<N>,
    lane: usize,
    (done, time): (f64, f64),
    fixed: impl Fn(Input) -> f64,
) -> impl Fn(Input) -> f64 {
    move |input| match input {
        Input::Time => time,
        Input::State(state) => interpolant(&block.components[state as usize], lane)(done),
        _ => fixed(input),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quartic_is_recovered_from_its_samples() {
        // Its slope is 12 (x - 0.1) (x - 0.4) (x - 0.9).
        let exact = |x: f64| 7.0 + x * (-0.432 + x * (2.94 + x * (-5.6 + x * 3.0)));
        let samples = FRACTIONS.map(|done| Lanes([exact(done)]));
        let (quartic, [low, high]) = (Quartic::through(&samples, 0), enclosure(&samples));
        let turns: Vec<f64> = quartic.turning_points().collect();
        assert_eq!(turns.len(), 3);
        for (found, right) in turns.into_iter().zip([0.1, 0.4, 0.9]) {
            assert!((found - right).abs() < 1e-12);
            assert!((7.0 + quartic.rise_at(right) - exact(right)).abs() < 1e-13);
            assert!(low[0] <= exact(right) && exact(right) <= high[0]);
        }
    }
}
