//! Fits the mixture to the chains' states.

mod charting;
mod em;
mod splitting;

use em::Cloud;
use sinodal_method::sum_of_squares;
use sinodal_order::order_numbers;

use crate::chains::Kernel;
use crate::mixture::{Mixture, into_shares};
use crate::space::Space;

const ITERATIONS: usize = 2;
/// So much of the weight is shared equally, so that a small mode is proposed often enough to find its own.
const EVEN_SHARE: f64 = 0.08;

pub(crate) struct Sample<'a> {
    pub(crate) states: &'a [f64],
    /// They add up to one.
    pub(crate) weights: &'a [f64],
    /// How many independent draws they are worth.
    pub(crate) effective: f64,
}

/// Moves the mixture on from where it is. With `may_split`, it gains components where the sample calls for them.
pub(crate) fn refit(mixture: &mut Mixture, space: &Space, sample: &Sample, may_split: bool) {
    let mut moved = mixture.clone();
    move_on(&mut moved, space, sample, may_split);
    // States at the edge of what a double holds can leave it without a shape.
    if moved.is_sound(mixture.chart.len()) {
        *mixture = moved;
    }
}

fn move_on(mixture: &mut Mixture, space: &Space, sample: &Sample, may_split: bool) {
    let cloud = Cloud::new(&mixture.chart, sample);
    if cloud.is_empty() {
        return;
    }
    let chart = charting::best_chart(mixture, space, &cloud);
    let cloud = if chart == mixture.chart {
        cloud
    } else {
        mixture.move_to(&chart);
        Cloud::new(&mixture.chart, sample)
    };
    let Mixture { components, degrees, .. } = mixture;
    let before = components.clone();
    let counts = em::iterate(components, *degrees, &cloud, ITERATIONS).counts;
    for ((component, before), &count) in components.iter_mut().zip(&before).zip(&counts) {
        *component = em::shrunk(component, before, count);
    }
    // One that no state is near stands for nothing.
    let least = 0.3 * sample.effective / cloud.len() as f64;
    let most = counts.iter().copied().fold(0.0, f64::max);
    let mut counts = counts.into_iter();
    components.retain(|_| counts.next().is_some_and(|count| count >= least.min(most)));
    if may_split && splitting::split(components, *degrees, &cloud) {
        em::iterate(components, *degrees, &cloud, ITERATIONS);
    }
    *degrees = em::fit_tails(components, *degrees, &cloud);
    let even = EVEN_SHARE / components.len() as f64;
    components.iter_mut().for_each(|component| component.weight += even);
    mixture.normalise();
}

/// States of a kernel's target, weighted for fitting its mixture.
///
/// A chain sticks where the mixture is thin, and a likelihood hardly minds that. So each state counts by a power of its
/// importance weight, which minimises a Rényi divergence in place of Kullback and Leibler's.
pub(crate) struct Emphasised {
    states: Vec<f64>,
    weights: Vec<f64>,
    effective: f64,
}

impl Emphasised {
    /// `outliers` are further states that the mixture must reach, if any.
    pub(crate) fn new(kernel: &Kernel, batches: &[&Visited], outliers: &Visited) -> Emphasised {
        const POWER: f64 = 0.4;
        /// Of the log weight above its median.
        const MOST_EXCESS: f64 = 6.0;
        const OUTLIERS_SHARE: f64 = 0.25;
        let width = kernel.mixture.chart.len() + 1;
        let mut states: Vec<f64> = batches.iter().flat_map(|batch| batch.distinct(width)).collect();
        let mut weights = kernel.ln_weights(&states);
        let mut sorted = weights.clone();
        order_numbers(&mut sorted);
        let [middle, high] = [0.5, 0.84].map(|share| sorted[(share * sorted.len() as f64) as usize]);
        // Where all the weights differ widely, a few states would otherwise decide the fit.
        let power = POWER / (high - middle).max(1.0);
        weights.iter_mut().for_each(|own| *own = power * own.min(middle + MOST_EXCESS));
        into_shares(&mut weights);
        let evenness = 1.0 / (weights.len() as f64 * sum_of_squares(&weights));
        states.extend(outliers.distinct(width));
        let further = states.len() / width - weights.len();
        let share = if further > 0 { OUTLIERS_SHARE } else { 0.0 };
        weights.iter_mut().for_each(|own| *own *= 1.0 - share);
        weights.extend(std::iter::repeat_n(share / further as f64, further));
        let effective = batches.iter().map(|batch| batch.effective).sum::<f64>() * evenness / (1.0 - share);
        Emphasised { states, weights, effective }
    }

    pub(crate) fn sample(&self) -> Sample<'_> {
        Sample { states: &self.states, weights: &self.weights, effective: self.effective }
    }
}

/// States that chains have kept, by chain, and how many independent draws they are worth.
#[derive(Default)]
pub(crate) struct Visited {
    pub(crate) states: Vec<f64>,
    pub(crate) effective: f64,
}

impl Visited {
    /// Neighbours in a chain are alike, so a few more than the effective number tell nearly as much as all.
    fn distinct(&self, width: usize) -> impl Iterator<Item = f64> {
        let stride = (0.8 * (self.states.len() / width) as f64 / self.effective).clamp(1.0, 4.0) as usize;
        self.states.chunks(width).step_by(stride.max(1)).flatten().copied()
    }
}

/// Pieces of one straight ridge, or one mode that was found twice, are better served by a single component.
pub(crate) fn merge_if_alike(mixture: &mut Mixture, space: &Space, sample: &Sample) {
    if mixture.components.len() == 1 {
        return;
    }
    let cloud = Cloud::new(&mixture.chart, sample).thinned(1000 + 10 * mixture.chart.len());
    let mut whole =
        Mixture { components: vec![em::enclosing(&mixture.components[0], &cloud)], ..mixture.clone() };
    let chart = charting::best_chart(&whole, space, &cloud);
    whole.move_to(&chart);
    let all = Cloud::new(&whole.chart, sample);
    whole.components[0] = em::enclosing(&whole.components[0], &all);
    em::iterate(&mut whole.components, whole.degrees, &all, 1);
    whole.degrees = em::fit_tails(&mut whole.components, whole.degrees, &all);
    let mean_ln_density = |mixture: &Mixture| {
        let (proposer, total) = (mixture.proposer(), cloud.weights.iter().sum::<f64>());
        let each = cloud.positions.iter().zip(&cloud.weights);
        each.map(|(position, weight)| weight * proposer.locate(position).ln_density).sum::<f64>() / total
    };
    let saved = (mixture.components.len() - 1) as f64 * splitting::cost_of_component(cloud.dimension);
    let is_as_good = mean_ln_density(&whole) + 0.5 * saved / sample.effective > mean_ln_density(mixture);
    if is_as_good && whole.is_sound(cloud.dimension) {
        *mixture = whole;
    }
}
