//! Fits the kernel to the walkers in rounds, until they mix.

use sinodal_order::order_numbers;

use crate::chains::{CYCLE, Halted, Kernel};
use crate::crew::{Crew, Trace};
use crate::diagnostics::Ranker;
use crate::fitting::{Emphasised, Visited, merge_if_alike, refit};
use crate::space::{Runaway, Space};

/// A kernel whose chains have no longer a memory is not worth another round.
const GOOD_MEMORY: f64 = 3.0;
/// Where so many states lie far outside the mixture, the posterior goes on beyond it, as along a curved ridge.
const TELLING_STICKY_SHARE: f64 = 0.002;
/// Each round carries the mixture a little further along, for at most so many.
const MOST_FRONTIER_ROUNDS: usize = 25;
const MOST_ROUNDS: usize = 40;

pub(crate) struct WarmUp<'a> {
    space: &'a Space<'a>,
    pub(crate) kernel: Kernel,
    /// The walkers' states.
    pub(crate) states: Vec<f64>,
    /// The steps in which a chain's correlation with its past falls by a factor e.
    pub(crate) memory: f64,
    /// The steps between the states that a round keeps.
    spacing: u64,
    last_round: Visited,
    /// States of a flatter density than the posterior, which the mixture must reach too.
    outliers: Visited,
    /// Whether the mixture may still hold pieces from the walkers' arrival that belong together.
    is_fresh: bool,
    /// Whether states lay far outside the mixture in several rounds running.
    has_had_frontier: bool,
}

impl<'a> WarmUp<'a> {
    pub(crate) fn new(space: &'a Space<'a>, kernel: Kernel, states: Vec<f64>) -> WarmUp<'a> {
        let (last_round, outliers) = Default::default();
        WarmUp {
            space,
            kernel,
            states,
            memory: 1.0,
            spacing: 1,
            last_round,
            outliers,
            is_fresh: true,
            has_had_frontier: false,
        }
    }

    pub(crate) fn runaways(&self) -> Vec<Runaway> {
        self.space.runaways(&self.last_round.states)
    }

    /// Stops short of `budget` evaluations in all, but for one round.
    pub(crate) fn adapt(&mut self, budget: u64, crew: &mut Crew) -> Result<(), Halted> {
        let (width, mut shortest_memory) = (crew.state_width(), f64::INFINITY);
        let (walkers, mut idle_rounds, mut frontier) = (self.states.len() / width, 0, 0usize);
        for round in 0..MOST_ROUNDS {
            let kept = if self.spacing < 8 { 8 } else { 16 };
            let trace = crew.run(&self.kernel, &mut self.states, kept, self.spacing)?;
            let Mixing { time, is_drifting } = Mixing::of(&trace, width);
            self.memory = -(self.spacing as f64) / libm::log(((time - 1.0) / (time + 1.0)).max(0.05));
            // One quiet round may be chance, where the last few were not.
            let is_sticky = sticky_share(&self.kernel, &trace.states) > TELLING_STICKY_SHARE;
            frontier = if is_sticky { (frontier + 1).min(3) } else { frontier.saturating_sub(1) };
            self.has_had_frontier |= frontier == 3;
            let has_frontier = frontier > 0 && round < MOST_FRONTIER_ROUNDS;
            let (is_slow, is_very_slow) = (self.memory > GOOD_MEMORY, self.memory > 2.0 * GOOD_MEMORY);

            self.kernel.tune(&trace.counts);
            if is_very_slow || has_frontier {
                // Where a few chains stick while most leap, only local steps free them.
                self.kernel.fresh_steps = self.kernel.fresh_steps.min(CYCLE / 2);
            }
            if is_drifting {
                self.last_round = Visited::default();
            }
            let visited = Visited { states: trace.states, effective: (walkers * kept) as f64 / time };
            self.learn_from(visited, is_slow || has_frontier);

            idle_rounds = if self.memory < 0.9 * shortest_memory { 0 } else { idle_rounds + 1 };
            shortest_memory = shortest_memory.min(self.memory);
            // A longer time than this is cut short by the round's own length.
            let is_measured = time < 0.6 * kept as f64;
            let is_worth_more = is_slow && idle_rounds <= usize::from(is_very_slow);
            if is_measured && !is_drifting && !has_frontier && !is_worth_more {
                break;
            }
            if !is_measured && round > 0 {
                self.spacing *= 2;
            }
            if crew.evaluations + 16 * walkers as u64 * self.spacing > budget || !self.runaways().is_empty() {
                break;
            }
        }
        self.is_fresh = false;
        Ok(())
    }

    /// Refits the mixture to these states and the last, which they then replace.
    pub(crate) fn learn_from(&mut self, visited: Visited, may_split: bool) {
        let emphasised = Emphasised::new(&self.kernel, &[&visited, &self.last_round], &self.outliers);
        refit(&mut self.kernel.mixture, self.space, &emphasised.sample(), may_split);
        if self.is_fresh {
            merge_if_alike(&mut self.kernel.mixture, self.space, &emphasised.sample());
        }
        self.last_round = visited;
    }

    /// One component that fits leaves little doubt. With many parameters, a flatter density lies mostly where the
    /// posterior does not, so that takes a sign of an arm.
    pub(crate) fn may_have_thin_arms(&self) -> bool {
        const FEW_PARAMETERS: usize = 6;
        self.kernel.mixture.components.len() > 1
            && (self.space.coordinates.len() <= FEW_PARAMETERS || self.has_had_frontier)
            && self.runaways().is_empty()
    }

    /// Lets copies of the walkers spread over a power of the posterior, and fits the kernel to them as well.
    ///
    /// A thin arm that holds a hundredth of the mass is entered so seldom that chains can agree, and all miss it. Under
    /// the flatter density it holds many walkers.
    pub(crate) fn explore_tails(&mut self, budget: u64, crew: &mut Crew) -> Result<(), Halted> {
        const POWER: f64 = 0.4;
        // Such a power of a heavy tail has infinite mass, so a very wide distribution holds the walkers in.
        let mut level = self.space.prior_likeness();
        level.components[0].stretch(100.0);
        if !level.is_sound(self.space.coordinates.len()) {
            return Ok(());
        }
        let kernel =
            Kernel { tempering: Some((POWER, level)), fresh_steps: CYCLE / 2, ..self.kernel.clone() };
        let mut flatter =
            WarmUp { spacing: 2, is_fresh: false, ..WarmUp::new(self.space, kernel, self.states.clone()) };
        flatter.adapt(budget, crew)?;
        (self.kernel.mixture, self.outliers) = (flatter.kernel.mixture, flatter.last_round);
        let visited = std::mem::take(&mut self.last_round);
        self.learn_from(visited, true);
        Ok(())
    }
}

/// The share of states whose importance weight is far above the others'.
fn sticky_share(kernel: &Kernel, states: &[f64]) -> f64 {
    let mut ln_weights = kernel.ln_weights(states);
    order_numbers(&mut ln_weights);
    let [middle, high] = [0.5, 0.84].map(|share| ln_weights[(share * ln_weights.len() as f64) as usize]);
    let far = middle + 1.5 + 3.0 * (high - middle);
    1.0 - ln_weights.partition_point(|&own| own <= far) as f64 / ln_weights.len() as f64
}

struct Mixing {
    /// The longest integrated autocorrelation time, in kept states.
    time: f64,
    /// Whether the walkers as a whole are elsewhere at the end than at the beginning.
    is_drifting: bool,
}

impl Mixing {
    /// By the ranks of each parameter and of the density, and by their distances from the middle.
    fn of(trace: &Trace, width: usize) -> Mixing {
        /// In standard errors.
        const TELLING_DRIFT: f64 = 4.0;
        let ranker = Ranker::new(trace.states.len() / width);
        let mut mixing = Mixing { time: 1.0, is_drifting: false };
        for index in 0..width {
            let scores = ranker.normal_scores(&trace.column(index, width));
            let distances: Vec<f64> = scores.iter().map(|score| score.abs()).collect();
            for series in [scores, distances] {
                let chains = || series.chunks(trace.kept);
                let changes = || chains().map(|chain| chain[trace.kept - 1] - chain[0]);
                let squares: f64 = changes().map(|change| change * change).sum();
                mixing.is_drifting |= changes().sum::<f64>().abs() > TELLING_DRIFT * squares.sqrt();

                let mean = series.iter().sum::<f64>() / series.len() as f64;
                let covariance = |lag: usize| {
                    let pairs = chains().flat_map(|chain| chain.iter().zip(&chain[lag..]));
                    pairs.map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>() / (trace.kept - lag) as f64
                };
                let (variance, noise) = (covariance(0), 2.0 / (series.len() as f64).sqrt());
                let correlations = (1..trace.kept).map(|lag| covariance(lag) / variance);
                mixing.time =
                    mixing.time.max(1.0 + 2.0 * correlations.take_while(|&own| own > noise).sum::<f64>());
            }
        }
        mixing
    }
}
