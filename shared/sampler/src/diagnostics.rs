//! Whether chains agree, and how many independent draws they are worth: the rank-normalised split R-hat and
//! effective sizes of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), which Stan and ArviZ report too.

use serde::{Deserialize, Serialize};
use sinodal_method::normal_quantile;
use sinodal_method::statistics::quantile;
use sinodal_order::order_numbers;

/// It is stored with a run, so a new field needs `serde(default)`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Convergence {
    /// Infinite where no chain moves.
    pub rhat: f64,
    pub ess: f64,
    /// The less of those for the 5% and the 95% quantile.
    pub ess_tail: f64,
}

/// Replaces so many values by the normal quantiles of their ranks.
pub(crate) struct Ranker {
    /// For every half of a rank, since ties share the mean of theirs. The upper half mirrors these.
    scores: Vec<f64>,
}

impl Ranker {
    pub(crate) fn new(count: usize) -> Ranker {
        // Blom's offsets.
        let score = |twice: usize| normal_quantile((0.5 * twice as f64 + 0.625) / (count as f64 + 0.25));
        Ranker { scores: (0..count).map(score).collect() }
    }

    pub(crate) fn normal_scores(&self, values: &[f64]) -> Vec<f64> {
        let mut ranked: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut scores, mut first) = (vec![0.0; values.len()], 0);
        for tie in ranked.chunk_by(|a, b| a.0 == b.0) {
            let twice = 2 * first + tie.len() - 1;
            let score = self
                .scores
                .get(twice)
                .copied()
                .unwrap_or_else(|| -self.scores[2 * (values.len() - 1) - twice]);
            tie.iter().for_each(|&(_, index)| scores[index] = score);
            first += tie.len();
        }
        scores
    }
}

/// For chains of one number and length.
pub struct Diagnoser {
    length: usize,
    draws: usize,
    ranker: Ranker,
}

impl Diagnoser {
    pub fn new(chains: usize, length: usize) -> Diagnoser {
        Diagnoser { length, draws: chains * length, ranker: Ranker::new(chains * (length / 2 * 2)) }
    }

    /// The usual limit is 1.01. Independent draws can pass that by chance where chains are shorter than 80.
    pub fn most_rhat(&self) -> f64 {
        1.0 + (0.8 / self.length as f64).max(0.01)
    }

    pub fn least_ess(&self) -> f64 {
        self.draws as f64 / 4.0
    }

    pub fn accepts(&self, found: Convergence) -> bool {
        found.rhat <= self.most_rhat() && found.ess >= self.least_ess()
    }

    /// With twice the allowance. Among many functions of draws that were accepted, some would fail by chance alone.
    pub fn tolerates(&self, found: Convergence) -> bool {
        self.accepts(Convergence { rhat: 0.5 * (1.0 + found.rhat), ess: 2.0 * found.ess, ..found })
    }

    /// `values` are by chain. `None` if all are the same, or the chains are too short to be split.
    pub fn of(&self, values: &[f64]) -> Option<Convergence> {
        let half = self.length / 2;
        let halves = values
            .chunks(self.length)
            .flat_map(|chain| chain[..half].iter().chain(&chain[self.length - half..]));
        let halves: Vec<f64> = halves.copied().collect();
        if half < 2 || halves.iter().all(|&value| value == halves[0]) {
            return None;
        }
        let mut sorted = values.to_vec();
        order_numbers(&mut sorted);
        let [low, median, high] = [0.05, 0.5, 0.95].map(|share| quantile(&sorted, share).unwrap_or(f64::NAN));
        let each = |of: &dyn Fn(f64) -> f64| Vec::from_iter(halves.iter().map(|&value| of(value)));
        let bulk = Spread::new(self.ranker.normal_scores(&halves), half);
        let folded = Spread::new(self.ranker.normal_scores(&each(&|value| (value - median).abs())), half);
        let [low, high] =
            [low, high].map(|end| Spread::new(each(&|value| f64::from(value <= end)), half).ess());
        Some(Convergence { rhat: bulk.rhat().max(folded.rhat()), ess: bulk.ess(), ess_tail: low.min(high) })
    }
}

/// Chains about their own means.
struct Spread {
    deviations: Vec<f64>,
    length: usize,
    /// The mean of the variances within the chains.
    within: f64,
    /// The estimate of the whole variance, which is too large until the chains agree.
    pooled: f64,
}

impl Spread {
    fn new(mut values: Vec<f64>, length: usize) -> Spread {
        let mut means = Vec::new();
        for chain in values.chunks_mut(length) {
            let mean = chain.iter().sum::<f64>() / length as f64;
            chain.iter_mut().for_each(|value| *value -= mean);
            means.push(mean);
        }
        let (chains, count) = (means.len() as f64, length as f64);
        let overall = means.iter().sum::<f64>() / chains;
        let between =
            means.iter().map(|mean| (mean - overall) * (mean - overall)).sum::<f64>() / (chains - 1.0);
        let within = sinodal_method::sum_of_squares(&values) / (chains * (count - 1.0));
        Spread { deviations: values, length, within, pooled: within * (count - 1.0) / count + between }
    }

    fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// By Geyer's initial monotone sequence.
    fn ess(&self) -> f64 {
        let count = self.deviations.len() as f64;
        if self.pooled == 0.0 {
            return count;
        }
        let correlation = |lag: usize| {
            let pairs = self.deviations.chunks(self.length).flat_map(|chain| chain.iter().zip(&chain[lag..]));
            1.0 - (self.within - pairs.map(|(a, b)| a * b).sum::<f64>() / count) / self.pooled
        };
        let (mut pair, mut sum, mut least) = ([1.0, correlation(1)], 0.0, f64::INFINITY);
        for lag in (2..self.length.saturating_sub(2)).step_by(2) {
            if pair[0] + pair[1] <= 0.0 {
                break;
            }
            least = least.min(pair[0] + pair[1]);
            sum += least;
            pair = [correlation(lag), correlation(lag + 1)];
        }
        // No estimate may claim more than this, however the correlations alternate.
        count / (2.0 * sum - 1.0 + pair[0].max(0.0)).max(1.0 / libm::log10(count))
    }
}
