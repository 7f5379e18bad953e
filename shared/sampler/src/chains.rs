//! Metropolis-Hastings steps of many chains at once: all that a worker does.
//!
//! A chain's *state* is its position, and then the logarithm of the posterior density there.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::Stream;

use crate::mixture::{Located, Mixture, Proposer};

/// The kinds of move repeat after so many steps.
pub(crate) const CYCLE: u64 = 8;
/// A local step has one of these lengths, times the tuned one. The short one gets into narrow corners.
const LENGTHS: [f64; 5] = [0.08, 0.3, 0.8, 1.2, 1.6];
/// The fresh draws of so many steps go to the model together, since they do not depend on where the chains are.
const STEPS_AT_ONCE: u64 = 16;

/// The work was stopped, for a reason that whoever does it keeps.
#[derive(Debug)]
pub struct Halted;

/// Gives the log posterior density at each position: minus infinity where it is zero, and NaN where the model fails.
pub type Densities<'a> = &'a mut dyn FnMut(&[&[f64]]) -> Result<Vec<f64>, Halted>;

/// How a chain moves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Kernel {
    pub(crate) mixture: Mixture,
    /// How many steps of a cycle propose a fresh draw from it. The others propose a local step.
    pub(crate) fresh_steps: u64,
    pub(crate) length: f64,
    /// Where the target is the posterior to this power, times this distribution to one less the power.
    pub(crate) tempering: Option<(f64, Mixture)>,
}

impl Kernel {
    pub(crate) fn new(mixture: Mixture) -> Kernel {
        Kernel { mixture, fresh_steps: CYCLE / 2, length: 0.7, tempering: None }
    }

    /// The log of each state's importance weight.
    pub(crate) fn ln_weights(&self, states: &[f64]) -> Vec<f64> {
        let (weigher, size) = (self.weigher(), self.mixture.chart.len());
        states.chunks(size + 1).map(|state| weigher.weigh(&state[..size], state[size]).1).collect()
    }

    fn weigher(&self) -> Weigher<'_> {
        let base = self.tempering.as_ref().map(|(power, base)| (*power, base.proposer()));
        Weigher { proposer: self.mixture.proposer(), base }
    }

    fn is_fresh(&self, step: u64) -> bool {
        step % CYCLE * self.fresh_steps % CYCLE < self.fresh_steps
    }

    /// Sets the length for an acceptance near 0.45, and favours the kind of move that gets further.
    pub(crate) fn tune(&mut self, counts: &Counts) {
        let [fresh, local] = counts.acceptances();
        self.fresh_steps = match fresh / (0.5 * self.length * self.length * local) {
            _ if fresh > 0.3 => CYCLE - 1,
            2.0.. => 5,
            0.5.. => 3,
            _ => 1,
        };
        self.length = (self.length * libm::exp(3.0 * (local - 0.45))).clamp(1e-6, 1.0);
    }
}

/// What sets a kernel's target against its mixture.
struct Weigher<'a> {
    proposer: Proposer<'a>,
    base: Option<(f64, Proposer<'a>)>,
}

impl Weigher<'_> {
    /// With the log of its importance weight: the target's density over the proposer's.
    fn weigh(&self, position: &[f64], ln_posterior: f64) -> (Located, f64) {
        let located = self.proposer.locate(position);
        let ln_target = self.base.as_ref().map_or(ln_posterior, |(power, base)| {
            power * ln_posterior + (1.0 - power) * base.locate(position).ln_density
        });
        let ln_weight = ln_target - located.ln_density;
        (located, ln_weight)
    }
}

/// What some steps came to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counts {
    /// Both `tried` and `accepted` count fresh draws, and then local steps.
    pub(crate) tried: [f64; 2],
    pub(crate) accepted: [f64; 2],
    pub(crate) evaluations: f64,
    pub(crate) failed: f64,
    /// The logs of the sum of the fresh draws' importance weights, and of the sum of their squares.
    pub(crate) ln_weights: [f64; 2],
}

impl Counts {
    pub(crate) const WIDTH: usize = 8;
    pub(crate) const NONE: Counts = Counts {
        tried: [0.0; 2],
        accepted: [0.0; 2],
        evaluations: 0.0,
        failed: 0.0,
        ln_weights: [f64::NEG_INFINITY; 2],
    };

    pub(crate) fn numbers(self) -> Vec<f64> {
        [[self.tried, self.accepted, self.ln_weights].as_flattened(), &[self.failed, self.evaluations]]
            .concat()
    }

    /// From the numbers that end a chain's record.
    pub(crate) fn add(&mut self, numbers: &[f64]) {
        for side in 0..2 {
            self.tried[side] += numbers[side];
            self.accepted[side] += numbers[2 + side];
            self.ln_weights[side] = ln_sum(self.ln_weights[side], numbers[4 + side]);
        }
        self.failed += numbers[6];
        self.evaluations += numbers[7];
    }

    pub(crate) fn acceptances(&self) -> [f64; 2] {
        [0, 1].map(|kind| self.accepted[kind] / self.tried[kind].max(1.0))
    }
}

fn ln_sum(first: f64, second: f64) -> f64 {
    let (low, high) = (first.min(second), first.max(second));
    if low == f64::NEG_INFINITY { high } else { high + libm::log1p(libm::exp(low - high)) }
}

/// Some steps of every chain. A chain's *record* of it is the states that it keeps, its last state, and its counts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stage {
    /// Among all those of the run. With the seed and a chain's number, it addresses that chain's randomness.
    pub(crate) index: u64,
    pub(crate) kernel: Kernel,
    pub(crate) walls: Vec<[f64; 2]>,
    pub(crate) steps: Range<u64>,
    /// A state is kept after every so many steps.
    pub(crate) spacing: u64,
}

pub(crate) fn is_inside(walls: &[[f64; 2]], position: &[f64]) -> bool {
    walls.iter().zip(position).all(|([low, high], value)| low < value && value < high)
}

struct Chain {
    state: Vec<f64>,
    located: Located,
    /// The log of the target's density over the proposer's.
    ln_weight: f64,
    stream: Stream,
    counts: Counts,
    record: Vec<f64>,
}

/// A proposal with the posterior's log density. `None` if it lies outside the walls.
type Evaluated = Option<(Vec<f64>, f64)>;

impl Stage {
    pub fn step_count(&self) -> u64 {
        self.steps.end - self.steps.start
    }

    pub fn kept_count(&self) -> usize {
        (self.steps.end / self.spacing - self.steps.start / self.spacing) as usize
    }

    pub fn state_width(&self) -> usize {
        self.walls.len() + 1
    }

    pub fn record_width(&self) -> usize {
        (self.kept_count() + 1) * self.state_width() + Counts::WIDTH
    }

    /// How many the chains made, by their records.
    pub fn evaluations_in(&self, records: &[f64]) -> u64 {
        records.chunks(self.record_width()).filter_map(<[f64]>::last).map(|&count| count as u64).sum()
    }

    /// Whether one that was sent fits a posterior of this dimension.
    pub fn is_sound(&self, dimension: usize) -> bool {
        let Kernel { mixture, tempering, fresh_steps, .. } = &self.kernel;
        self.walls.len() == dimension
            && self.spacing > 0
            && !self.steps.is_empty()
            && *fresh_steps <= CYCLE
            && tempering.iter().map(|(_, base)| base).chain([mixture]).all(|each| each.is_sound(dimension))
    }

    /// The records of the chains that have these `states`, and are numbered from `first`.
    pub fn advance(
        &self,
        seed: u64,
        first: u64,
        states: &[f64],
        densities: Densities,
    ) -> Result<Vec<f64>, Halted> {
        let weigher = self.kernel.weigher();
        let proposer = &weigher.proposer;
        let purpose = format!("chains/{}", self.index);
        let begin = |(number, state): (u64, &[f64])| {
            let (located, ln_weight) = weigher.weigh(&state[..self.walls.len()], state[self.walls.len()]);
            let (stream, record) =
                (Stream::new(seed, &purpose, number), Vec::with_capacity(self.record_width()));
            Chain { state: state.to_vec(), located, ln_weight, stream, counts: Counts::NONE, record }
        };
        let mut chains: Vec<Chain> = (first..).zip(states.chunks(self.state_width())).map(begin).collect();
        for start in self.steps.clone().step_by(STEPS_AT_ONCE as usize) {
            let steps = start..self.steps.end.min(start + STEPS_AT_ONCE);
            let mut fresh = Vec::new();
            for _ in steps.clone().filter(|&step| self.kernel.is_fresh(step)) {
                fresh.extend(chains.iter_mut().map(|chain| proposer.draw(&mut chain.stream)));
            }
            let mut fresh = self.evaluate(fresh, densities)?.into_iter();
            for step in steps {
                let is_fresh = self.kernel.is_fresh(step);
                let proposals = match is_fresh {
                    true => fresh.by_ref().take(chains.len()).collect(),
                    false => {
                        let local = chains.iter_mut().map(|chain| chain.step(proposer, self.kernel.length));
                        self.evaluate(local.collect(), densities)?
                    }
                };
                for (chain, proposal) in chains.iter_mut().zip(proposals) {
                    chain.consider(proposal, is_fresh, &weigher);
                    if (step + 1) % self.spacing == 0 {
                        chain.record.extend(&chain.state);
                    }
                }
            }
        }
        let mut records = Vec::with_capacity(chains.len() * self.record_width());
        for Chain { record, state, counts, .. } in chains {
            records.extend(record.into_iter().chain(state).chain(counts.numbers()));
        }
        Ok(records)
    }

    fn evaluate(&self, proposals: Vec<Vec<f64>>, densities: Densities) -> Result<Vec<Evaluated>, Halted> {
        let inside = |proposal: Vec<f64>| is_inside(&self.walls, &proposal).then_some(proposal);
        let proposals: Vec<Option<Vec<f64>>> = proposals.into_iter().map(inside).collect();
        let positions: Vec<&[f64]> = proposals.iter().flatten().map(Vec::as_slice).collect();
        let mut found = if positions.is_empty() { Vec::new() } else { densities(&positions)? }.into_iter();
        Ok(proposals.into_iter().map(|proposal| Some((proposal?, found.next()?))).collect())
    }
}

impl Chain {
    fn step(&mut self, proposer: &Proposer, length: f64) -> Vec<f64> {
        let length = length * LENGTHS[self.stream.below(LENGTHS.len() as u64) as usize];
        proposer.step(&self.located, length.min(1.0), &mut self.stream)
    }

    fn consider(&mut self, proposal: Evaluated, is_fresh: bool, weigher: &Weigher) {
        let (kind, counts) = (usize::from(!is_fresh), &mut self.counts);
        counts.tried[kind] += 1.0;
        let Some((position, ln_posterior)) = proposal else { return };
        counts.evaluations += 1.0;
        counts.failed += f64::from(ln_posterior.is_nan());
        let (located, ln_weight) = weigher.weigh(&position, ln_posterior);
        if !ln_weight.is_finite() {
            return;
        }
        if is_fresh {
            let [sum, squares] = counts.ln_weights;
            counts.ln_weights = [ln_sum(sum, ln_weight), ln_sum(squares, 2.0 * ln_weight)];
        }
        let rise = ln_weight - self.ln_weight;
        // A chain that the chart cannot place, within rounding of a bound, takes any step that it can.
        if rise.is_nan() || rise >= 0.0 || self.stream.exponential() > -rise {
            counts.accepted[kind] += 1.0;
            self.state[..position.len()].copy_from_slice(&position);
            (self.state[position.len()], self.located, self.ln_weight) = (ln_posterior, located, ln_weight);
        }
    }
}
