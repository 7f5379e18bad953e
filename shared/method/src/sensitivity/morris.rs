//! Morris's screening. A trajectory moves each factor once, in random order, and each of its parameters by half the levels.

use std::ops::Range;
use std::sync::Arc;

use super::sobol::cross_product;
use super::{Estimate, MorrisEffects};
use crate::{Domain, Inputs, Shape, Stream};

/// For each factor: the size of its effect, the effect less its first one, the square of that, and the variance
/// that a seed's noise gives it.
const SUMS: usize = 4;

#[derive(Clone, Debug)]
pub struct Morris {
    pub trajectories: u64,
    /// Even, so that each level has exactly one partner to step to, and all are equally likely.
    pub levels: u64,
    pub inputs: Arc<Inputs>,
    pub seed: u64,
}

pub(super) struct Trajectory {
    /// Each parameter's share of its distribution, before and after its step.
    shares: Vec<[f64; 2]>,
    /// The factors, in the order in which they move.
    order: Vec<usize>,
}

impl Morris {
    pub(super) fn trajectory(&self, index: u64) -> Trajectory {
        let mut stream = Stream::new(self.seed, "morris", index);
        let shares =
            (0..self.inputs.marginals.len()).map(|parameter| self.shares(parameter, &mut stream)).collect();
        let mut order = Vec::from_iter(0..self.inputs.factors.len());
        stream.shuffle(&mut order);
        Trajectory { shares, order }
    }

    fn shares(&self, parameter: usize, stream: &mut Stream) -> [f64; 2] {
        let marginal = &self.inputs.marginals[parameter];
        if let Some(count) = marginal.count().filter(|_| marginal.domain.is_choice()) {
            // Any choice may turn into any other.
            let from = stream.below(count);
            let to = (from + 1 + stream.below(count - 1)) % count;
            return [from, to].map(|place| (place as f64 + 0.5) / count as f64);
        }
        let (from, levels) = (stream.below(self.levels), self.levels as f64);
        // Most distributions have no ends to stand on, so their levels are the middles of equal shares.
        let has_ends = marginal.shape == Shape::Uniform && !self.inputs.is_dependent(parameter);
        [from, (from + self.levels / 2) % self.levels]
            .map(|level| if has_ends { level as f64 / (levels - 1.0) } else { (level as f64 + 0.5) / levels })
    }

    /// A factor's step as a share of its range, and whether that is upward.
    fn step(&self, factor: usize, trajectory: &Trajectory) -> (f64, bool) {
        let usual = 0.5 * self.levels as f64 / (self.levels - 1) as f64;
        let members = &self.inputs.factors[factor];
        let (marginal, [from, to]) = (&self.inputs.marginals[members[0]], trajectory.shares[members[0]]);
        let variable = marginal.variable;
        let length = match &marginal.domain {
            _ if members.len() > 1 => usual,
            Domain::Whole if marginal.shape == Shape::Uniform && !variable.log => {
                (marginal.quantile(to) - marginal.quantile(from)).abs() / (variable.max - variable.min)
            }
            domain if domain.is_choice() => 1.0,
            _ => usual,
        };
        (length, from < to)
    }

    pub(super) fn append_points(&self, index: u64, wanted: Range<usize>, values: &mut Vec<f64>) {
        let Trajectory { shares, order } = self.trajectory(index);
        let mut ends: Vec<f64> =
            [0, 1].into_iter().flat_map(|end| shares.iter().map(move |own| own[end])).collect();
        self.inputs.take_values(&mut ends);
        let (point, last) = ends.split_at_mut(shares.len());
        for position in 0..wanted.end {
            if position >= wanted.start {
                values.extend(&*point);
            }
            for &parameter in order.get(position).into_iter().flat_map(|&factor| &self.inputs.factors[factor])
            {
                point[parameter] = last[parameter];
            }
        }
    }

    pub(super) fn sum_count(&self) -> usize {
        SUMS * self.inputs.factors.len()
    }

    /// `firsts` keeps the first trajectory's effects. Sums about them lose no digits where effects are alike.
    /// Each point has the same number of `responses`, one for each repeat.
    pub(super) fn add(
        &self,
        trajectory: &Trajectory,
        responses: &[f64],
        firsts: &mut Vec<f64>,
        sums: &mut [f64],
    ) {
        let (is_first, repeats) = (firsts.is_empty(), responses.len() / (trajectory.order.len() + 1));
        firsts.resize(trajectory.order.len(), 0.0);
        let mut effects = Vec::new();
        for (position, &factor) in trajectory.order.iter().enumerate() {
            let (step, is_upward) = self.step(factor, trajectory);
            let (before, after) = responses[position * repeats..][..2 * repeats].split_at(repeats);
            let (low, high) = if is_upward { (before, after) } else { (after, before) };
            effects.clear();
            effects.extend(low.iter().zip(high).map(|(low, high)| (high - low) / step));
            let effect = effects.iter().sum::<f64>() / repeats as f64;
            let noise = if repeats > 1 { effect * effect - cross_product(&effects, &effects) } else { 0.0 };
            if is_first {
                firsts[factor] = effect;
            }
            let excess = effect - firsts[factor];
            for (sum, term) in
                sums[SUMS * factor..].iter_mut().zip([effect.abs(), excess, excess * excess, noise])
            {
                *sum += term;
            }
        }
    }

    /// Each factor's mu*. The sums are of responses that were divided by `unit`.
    pub(super) fn estimate(sums: &[f64], count: f64, unit: f64) -> Vec<f64> {
        sums.iter().step_by(SUMS).map(|sizes| sizes / count * unit).collect()
    }

    pub(super) fn effects(
        &self,
        mu_star: Vec<Estimate>,
        firsts: &[f64],
        sums: &[f64],
        count: f64,
        unit: f64,
    ) -> MorrisEffects {
        let mut effects = MorrisEffects { mu: Vec::new(), mu_star, sigma: Vec::new(), noise: Vec::new() };
        for ((&[_, excess, squares, noise], first), members) in
            sums.as_chunks::<SUMS>().0.iter().zip(firsts).zip(&self.inputs.factors)
        {
            let noise = (noise / count).max(0.0);
            let variance = ((squares - excess * excess / count).max(0.0) / (count - 1.0) - noise).max(0.0);
            // The members of a group move this way and that, and so do words.
            let has_direction = members.len() == 1 && self.inputs.marginals[members[0]].domain.is_ordered();
            effects.mu.push(if has_direction { (first + excess / count) * unit } else { f64::NAN });
            effects.sigma.push(if has_direction { variance.sqrt() * unit } else { f64::NAN });
            effects.noise.push(noise.sqrt() * unit);
        }
        if effects.noise.iter().all(|&noise| noise == 0.0) {
            effects.noise.clear();
        }
        effects
    }
}
