//! The highest value of an expression so far, on the interpolant of each step.

use sinodal_expr::Input;
use sinodal_expr::tape::{InstructionSet, Lanes, in_turn};

use super::super::block::{Block, lanes_of};
use super::super::hybrid::Hybrid;
use super::super::trajectory::{Approach, Summit};
use super::samples::{Quartic, Sampler, enclosure, inputs_within};

/// The quartic stands for an expression where they agree to this share, as they do for a sum of states.
const AGREEMENT: f64 = 1e-11;
/// Golden sections that narrow a step to the root of the rounding error, below which a top is flat.
const SECTIONS: usize = 38;

pub(super) struct Peaks<'a, const N: usize> {
    hybrid: &'a Hybrid,
    pub(super) sampler: Sampler<'a, N>,
    /// For each peak.
    highest: Vec<Lanes<N>>,
    summits: Vec<[Option<Summit>; N]>,
    scratch: Vec<f64>,
}

impl<'a, const N: usize> Peaks<'a, N> {
    pub(super) fn new(hybrid: &'a Hybrid, instructions: InstructionSet) -> Self {
        Peaks {
            hybrid,
            sampler: Sampler::new(&hybrid.heights, instructions),
            highest: Lanes::zeros(hybrid.peaks.len()),
            summits: vec![[None; N]; hybrid.peaks.len()],
            scratch: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, lane: usize) {
        self.highest.iter_mut().for_each(|highest| highest[lane] = f64::NEG_INFINITY);
        self.summits.iter_mut().for_each(|summits| summits[lane] = None);
    }

    pub(super) fn summits(&self, lane: usize) -> impl Iterator<Item = Option<Summit>> {
        self.summits.iter().map(move |summits| summits[lane])
    }

    /// Takes in the trial step of `lanes`. `fixed` gives a lane's inputs, and `stopping` are those whose segment ends.
    #[inline(always)]
    pub(super) fn observe(
        &mut self,
        block: &mut Block<N>,
        [lanes, stopping]: [u32; 2],
        fixed: &dyn Fn(usize, Input) -> f64,
    ) {
        self.sampler.sample(block);
        for peak in in_turn(0..self.highest.len()) {
            let (samples, is_open) =
                (&self.sampler.samples[2 * peak], &self.sampler.samples[2 * peak + 1][0]);
            let ([_, high], highest) = (enclosure(samples), &self.highest[peak]);
            let is_lower = Lanes::<N>::mask(|lane| (is_open[lane] == 0.0) | (high[lane] <= highest[lane]));
            for lane in lanes_of(lanes & !is_lower) {
                self.climb(block, (peak, lane), stopping >> lane & 1 == 1, &|input| fixed(lane, input));
            }
        }
    }

    #[inline(never)]
    fn climb(
        &mut self,
        block: &mut Block<N>,
        (peak, lane): (usize, usize),
        is_stopping: bool,
        fixed: &dyn Fn(Input) -> f64,
    ) {
        let (watched, samples) = (&self.hybrid.peaks[peak], &self.sampler.samples[2 * peak]);
        let (origin, from, step) = (block.origin[lane], block.time[lane], block.step[lane]);
        let mut height = |done: f64| {
            let input = inputs_within(block, lane, (done, origin + (from + done * step)), fixed);
            watched.of.value(&input, &mut self.scratch).expect("a peak is of one expression")
        };
        let (quartic, first) = (Quartic::through(samples, lane), samples[0][lane]);
        let mut best = if samples[4][lane] > first { (1.0, samples[4][lane]) } else { (0.0, first) };
        // A top that only rounding raises above the ends, as in the sliver between two stops, is none.
        let least_rise = best.1 - first + 8.0 * f64::EPSILON * best.1.abs();
        for done in quartic.turning_points().filter(|&done| quartic.rise_at(done) > least_rise) {
            let mut found = (done, height(done));
            if (found.1 - first - quartic.rise_at(done)).abs() > AGREEMENT * found.1.abs() {
                found = golden_section(&mut height, (done - 0.25).max(0.0), (done + 0.25).min(1.0));
            }
            best = if found.1 > best.1 { found } else { best };
        }
        let (mut done, mut value) = best;
        if !samples.iter().all(|sample| sample[lane].is_finite()) {
            (done, value) = (0.0, f64::NAN);
        } else if value <= self.highest[peak][lane] {
            return;
        }
        let (time, approach) = match done {
            0.0 if from == 0.0 => (from, Approach::Leaving),
            1.0 if is_stopping => (block.next_time[lane], Approach::Arriving),
            _ => ((from + done * step).min(block.next_time[lane]), Approach::Passing),
        };
        (self.highest[peak][lane], self.summits[peak][lane]) =
            (value, Some(Summit { origin, time, approach }));
        for (component, value) in block.components[watched.state..].iter_mut().zip([value, origin + time]) {
            (component.value[lane], component.next_value[lane]) = (value, value);
        }
    }
}

/// The top of a function that has one between `low` and `high`: its place and its value.
fn golden_section(function: &mut dyn FnMut(f64) -> f64, mut low: f64, mut high: f64) -> (f64, f64) {
    const SHORT_PART: f64 = 0.381_966_011_250_105_1;
    let inner = low + SHORT_PART * (high - low);
    let mut best = (inner, function(inner));
    for _ in 0..SECTIONS {
        let further = if high - best.0 > best.0 - low { high } else { low };
        let place = best.0 + SHORT_PART * (further - best.0);
        let mut other = (place, function(place));
        if other.1 > best.1 {
            std::mem::swap(&mut best, &mut other);
        }
        (low, high) = if other.0 < best.0 { (other.0, high) } else { (low, other.0) };
    }
    best
}
