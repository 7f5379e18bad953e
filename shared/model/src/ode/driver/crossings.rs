//! Finds the first time in a trial step at which a switch changes, and ends the step there.

use sinodal_expr::tape::{InstructionSet, Lanes, in_turn};
use sinodal_expr::{Input, Threshold};
use sinodal_order::order_numbers;

use super::super::block::Block;
use super::super::breakpoints::Progress;
use super::super::dense::interpolant;
use super::super::hybrid::Hybrid;
use super::samples::{FRACTIONS, Quartic, Sampler, enclosure, inputs_within};

/// Stops bisection near time zero, where there are a thousand more halvings to make. A share of the step.
const RESOLUTION: f64 = 1e-18;
/// A switch that crosses three times within this share of the time, or of a step, will never stop.
const CHATTER_SPAN: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub(super) switch: usize,
    /// The first at which the switch has changed.
    pub(super) time: f64,
    pub(super) is_chatter: bool,
    /// Whether the gap of an equality went from one side of zero to the other.
    pub(super) has_leapt: bool,
}

pub(super) struct Crossings<'a, const N: usize> {
    hybrid: &'a Hybrid,
    pub(super) sampler: Sampler<'a, N>,
    sides: Vec<Side<N>>,
    /// The switches that may change in the step in hand, and the fractions of it at which to look.
    suspects: Vec<usize>,
    fractions: Vec<f64>,
    scratch: Vec<f64>,
}

/// Where one switch is, in each lane.
#[derive(Clone)]
struct Side<const N: usize> {
    /// The step of its threshold that its gap is on. `None` for NaN.
    step: [Option<f64>; N],
    /// The least and the greatest gap on that step.
    gaps: [Lanes<N>; 2],
    /// When it last crossed, and the time before.
    crossed: [[f64; 2]; N],
}

impl<'a, const N: usize> Crossings<'a, N> {
    pub(super) fn new(hybrid: &'a Hybrid, instructions: InstructionSet) -> Self {
        let side = Side { step: [None; N], gaps: [Lanes::ZERO; 2], crossed: [[0.0; 2]; N] };
        Crossings {
            hybrid,
            sampler: Sampler::new(&hybrid.gaps, instructions),
            sides: vec![side; hybrid.switches.len()],
            suspects: Vec::new(),
            fractions: Vec::new(),
            scratch: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, lane: usize) {
        self.sides.iter_mut().for_each(|side| side.crossed[lane] = [f64::NEG_INFINITY; 2]);
    }

    /// Holds each switch at its value for these states.
    pub(super) fn hold(&mut self, lane: usize, time: f64, states: &[f64], progress: &mut Progress) {
        for (index, (switch, side)) in self.hybrid.switches.iter().zip(&mut self.sides).enumerate() {
            let input = |input| match input {
                Input::Time => time,
                Input::State(state) => states[state as usize],
                _ => progress.input(input),
            };
            let step = switch.gap.value(&input, &mut self.scratch).and_then(|gap| switch.threshold.step(gap));
            side.step[lane] = step;
            [side.gaps[0][lane], side.gaps[1][lane]] =
                step.map_or([f64::NAN; 2], |step| switch.threshold.gaps_on(step));
            let is_equality = switch.threshold == Threshold::Zero;
            progress.held_on_states()[index] =
                if is_equality { 0.0 } else { step.map_or(f64::NAN, |step| switch.threshold.value_on(step)) };
        }
    }

    /// Samples the gaps, and gives the lanes in which any may leave its step.
    #[inline(always)]
    pub(super) fn suspect_lanes(&mut self, block: &Block<N>) -> u32 {
        self.sampler.sample(block);
        in_turn(self.sides.iter().zip(&self.sampler.samples)).fold(
            0,
            #[inline(always)]
            |lanes, (side, samples)| lanes | side.may_leave(samples),
        )
    }

    /// Ends a lane's trial step at its first crossing, if it has one.
    #[inline(never)]
    pub(super) fn cut(&mut self, block: &mut Block<N>, lane: usize, progress: &Progress) -> Option<Crossing> {
        self.list_suspects(lane, progress.is_released());
        let (origin, from, step, limit) =
            (block.origin[lane], block.time[lane], block.step[lane], block.limit[lane]);
        let fraction = |time: f64| ((time - origin - from) / step).clamp(0.0, 1.0);
        let Crossings { hybrid, sides, suspects, fractions, scratch, .. } = self;
        let mut first_changed = |time: f64| {
            let input = inputs_within(block, lane, (fraction(time), time), |input| progress.input(input));
            suspects.iter().find_map(|&index| {
                let switch = &hybrid.switches[index];
                let now = switch.gap.value(&input, scratch).and_then(|gap| switch.threshold.step(gap));
                (now != sides[index].step[lane]).then_some((index, now))
            })
        };
        // A step may be shorter than the rounding of the model's time, and must not be cut to nothing.
        let is_inside = |time: f64| time - origin > from;
        let mut before = origin + from;
        let (mut after, mut changed) = fractions.iter().find_map(|done| {
            let mut time = origin + (from + done * step);
            while !is_inside(time) {
                time = time.next_up().max(time + f64::EPSILON * origin.abs());
            }
            let found = first_changed(time.min(limit)).map(|changed| (time.min(limit), changed));
            before = if found.is_none() { time } else { before };
            found.filter(|&(time, _)| is_inside(time))
        })?;
        loop {
            let middle = before + 0.5 * (after - before);
            if !(before < middle && middle < after && is_inside(middle)) || after - before < RESOLUTION * step
            {
                break;
            }
            match first_changed(middle) {
                Some(found) => (after, changed) = (middle, found),
                None => before = middle,
            }
        }
        let ((switch, now), time) = (changed, after);
        shorten(block, lane, fraction(time), time - origin);
        let side = &mut self.sides[switch];
        let [last, earlier] = side.crossed[lane];
        side.crossed[lane] = [time, last];
        let is_equality = self.hybrid.switches[switch].threshold == Threshold::Zero;
        Some(Crossing {
            switch,
            time,
            is_chatter: time - earlier <= CHATTER_SPAN * time.abs().max(step),
            has_leapt: is_equality && now.zip(side.step[lane]).is_some_and(|(now, was)| now * was < 0.0),
        })
    }

    /// A gap that leaves its step and comes back between two samples does so about a turning point.
    fn list_suspects(&mut self, lane: usize, is_released: bool) {
        self.suspects.clear();
        self.fractions.clear();
        for (index, (side, samples)) in self.sides.iter().zip(&self.sampler.samples).enumerate() {
            let is_watched = !is_released || self.hybrid.switches[index].is_in_tests;
            if is_watched && side.may_leave(samples) >> lane & 1 == 1 {
                self.suspects.push(index);
                self.fractions.extend(Quartic::through(samples, lane).turning_points());
            }
        }
        if !self.suspects.is_empty() {
            self.fractions.extend(&FRACTIONS[1..]);
            order_numbers(&mut self.fractions);
        }
    }
}

impl<const N: usize> Side<N> {
    #[inline(always)]
    fn may_leave(&self, samples: &[Lanes<N>; 5]) -> u32 {
        let [low, high] = enclosure(samples);
        Lanes::<N>::mask(|lane| !((low[lane] >= self.gaps[0][lane]) & (high[lane] <= self.gaps[1][lane])))
    }
}

/// Makes the first part of a lane's trial step the whole of it. `next_time` is counted from the origin.
fn shorten<const N: usize>(block: &mut Block<N>, lane: usize, done: f64, next_time: f64) {
    for component in &mut block.components {
        let [_, linear, square] = component.dense_output.each_ref().map(|coefficient| coefficient[lane]);
        let constant = component.dense_output[0][lane];
        component.next_value[lane] = interpolant(component, lane)(done);
        // By powers of the fraction, each of which scales alone.
        let square_part = (linear - constant) * (done * done);
        let cube_part = (square - linear) * (done * done * done);
        let square = square * (done * done) * (done * done);
        component.dense_output[2][lane] = square;
        component.dense_output[1][lane] = square - cube_part;
        component.dense_output[0][lane] = square - cube_part - square_part;
    }
    (block.next_time[lane], block.step[lane]) = (next_time, next_time - block.time[lane]);
}
