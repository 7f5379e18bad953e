//! The covariance matrix adaptation evolution strategy, restarted with ever larger populations (IPOP).

mod distribution;
mod fold;
mod progress;
#[cfg(test)]
mod tests;

use std::ops::Bound::{Excluded, Included};

use distribution::Distribution;
use fold::Fold;
use progress::Progress;

use super::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use super::options::{Allowed, FRACTION, Options};
use super::population::{MAX_POPULATION, members, random_point, rank, settled};
use super::slack::Slack;
use crate::oracle::{Exhausted, Oracle};
use crate::{Score, Stop, Stream};

const RESTARTS_WITH_BUDGET: usize = 9;
const RESTARTS_WITHOUT_BUDGET: usize = 5;
/// Where nothing says how long to go on, so many descents to the best minimum are enough.
const CONFIRMATIONS: usize = 3;
/// Two descents found the same minimum if they differ by this, in the objective or in every coordinate.
const SAMENESS: f64 = 1e-6;
/// In extents. Wider samples would only be folded back into the bounds.
const WIDEST: f64 = 1.0 / 3.0;
/// In extents. Beyond this the objective is taken to fall for ever.
const RUNAWAY: f64 = 1e100;

#[derive(Debug)]
pub(super) struct CmaEs {
    population: Option<usize>,
    initial_step: f64,
    restarts: Option<usize>,
    generations: Option<usize>,
    tolerance: f64,
}

/// Where one descent, from a first distribution to its collapse, ended.
struct End {
    point: Vec<f64>,
    score: Score,
    was_cut_short: bool,
}

impl End {
    fn is_like(&self, point: &[f64], score: Score, oracle: &Oracle) -> bool {
        let is_level = |a: f64, b: f64| (a - b).abs() <= SAMENESS * a.abs();
        is_level(self.score.objective, score.objective) && is_level(self.score.violation, score.violation)
            || (self.point.iter().zip(point).zip(&oracle.axes))
                .all(|((a, b), axis)| (a - b).abs() <= SAMENESS * axis.magnitude(*a))
    }
}

impl CmaEs {
    pub(super) fn new(options: &mut Options) -> Self {
        let step = Allowed("a number above 0 and at most 1", Excluded(0.0), Included(1.0));
        CmaEs {
            population: options.count("population", 4..=MAX_POPULATION).given(),
            initial_step: options.number("initial_step", step).or(0.2),
            restarts: options.count("restarts", 0..=20).given(),
            generations: options.count("generations", 1..=MAX_ITERATIONS).given(),
            tolerance: options.number("tolerance", FRACTION).or(1e-12),
        }
    }

    async fn minimize(&self, oracle: &mut Oracle, stage: Stage) -> Result<Stop, Exhausted> {
        let Stage { mut point, mut stream } = stage;
        oracle.scores(std::slice::from_ref(&point)).await?;
        let usual_size = 4 + (3.0 * libm::log(point.len().max(1) as f64)) as usize;
        let mut size = self.population.unwrap_or(usual_size);
        let default = if oracle.limit.is_some() { RESTARTS_WITH_BUDGET } else { RESTARTS_WITHOUT_BUDGET };
        let (mut ends, mut has_seen_a_difference) = (Vec::new(), false);
        for _ in 0..=self.restarts.unwrap_or(default) {
            match self.descend(oracle, &point, size, &mut stream, &mut has_seen_a_difference).await {
                Ok(end) => ends.extend(end),
                // A restart that found nothing better takes nothing from a descent that converged.
                Err(Exhausted) if confirmations(&ends, oracle) > 0 => break,
                Err(Exhausted) => return Err(Exhausted),
            }
            let is_open_ended = self.restarts.is_none() && oracle.limit.is_none();
            if is_open_ended && has_seen_a_difference && confirmations(&ends, oracle) >= CONFIRMATIONS {
                break;
            }
            point = random_point(&oracle.axes, &mut stream);
            size = (2 * size).min(MAX_POPULATION);
        }
        if confirmations(&ends, oracle) == 0 && ends.iter().any(|end| end.was_cut_short) {
            return Ok(Stop::MaxIterations);
        }
        Ok(settled(oracle, has_seen_a_difference))
    }

    /// `None` if no point could be evaluated.
    async fn descend(
        &self,
        oracle: &mut Oracle,
        first: &[f64],
        size: usize,
        stream: &mut Stream,
        has_seen_a_difference: &mut bool,
    ) -> Result<Option<End>, Exhausted> {
        let folds: Vec<Fold> = oracle.axes.iter().map(Fold::new).collect();
        let mean = folds.iter().zip(first).map(|(fold, &coordinate)| fold.unfold(coordinate)).collect();
        let widest = |is_bounded| if is_bounded { WIDEST.max(self.initial_step) } else { f64::INFINITY };
        let widest = oracle.axes.iter().map(|axis| widest(axis.is_bounded())).collect();
        let mut distribution = Distribution::new(mean, self.initial_step, widest, size);
        let mut progress = Progress::new(first.len(), size, self.tolerance);
        let usual_generations = 100 + 150 * (first.len() + 3).pow(2) / size.isqrt();
        let (mut slack, mut best) = (None, None::<End>);
        let mut was_cut_short = true;
        for _ in 0..self.generations.unwrap_or(usual_generations.max(1000)) {
            let samples: Vec<_> = (0..size).map(|_| distribution.sample(stream)).collect();
            let folded = |sample| folds.iter().zip(distribution.place(sample)).map(|(fold, x)| fold.fold(x));
            let points: Vec<Vec<f64>> = samples.iter().map(|sample| folded(sample).collect()).collect();
            let known = oracle.record.best.as_ref().map(|&(_, score)| score);
            let scores = oracle.scores(&points).await?;
            oracle.record.iterations += 1;
            let mut evaluated = scores.iter().flatten().copied().peekable();
            let known = known.or(evaluated.peek().copied());
            *has_seen_a_difference |= evaluated.clone().any(|score| Some(score) != known);
            let slack = slack.get_or_insert_with(|| Slack::new(&oracle.problem.form, evaluated));

            let mut ranked: Vec<_> = members(points, scores, samples).collect();
            rank(&mut ranked, slack);
            for member in &ranked {
                if let Some(score) = member.score
                    && best.as_ref().is_none_or(|best| score.rank(&best.score).is_lt())
                {
                    best = Some(End { point: member.point.clone(), score, was_cut_short: false });
                }
            }
            let scores: Vec<_> = ranked.iter().map(|member| Some(slack.forgive(member.score?))).collect();
            progress.note(&scores);
            if slack.tighten(ranked[size / 4].score) {
                progress.forget();
            }
            let is_sound = distribution.update(ranked.iter().map(|member| &member.traits));
            if scores[0] == scores[size - size / 4 - 1] {
                distribution.widen();
            }

            if distribution.deviations().any(|deviation| deviation > RUNAWAY) {
                break;
            }
            let mut spreads = distribution.deviations().zip(&oracle.axes).zip(&ranked[0].point);
            let has_collapsed = spreads.all(|((deviation, axis), &x)| {
                deviation * axis.extent() <= self.tolerance.max(f64::EPSILON) * axis.magnitude(x)
            });
            if !is_sound || has_collapsed || progress.is_level() || progress.is_stagnant() {
                was_cut_short = false;
                break;
            }
        }
        let Some(best) = best else { return Ok(None) };
        try_on_bounds(oracle, &best.point).await?;
        Ok(Some(End { was_cut_short, ..best }))
    }
}

/// How many descents converged to the best point so far.
fn confirmations(ends: &[End], oracle: &Oracle) -> usize {
    let Some((point, score)) = &oracle.record.best else { return 0 };
    ends.iter().filter(|end| !end.was_cut_short && end.is_like(point, *score, oracle)).count()
}

/// Folded samples come ever closer to a bound without landing on it.
async fn try_on_bounds(oracle: &mut Oracle, point: &[f64]) -> Result<(), Exhausted> {
    let snapped = point.iter().zip(&oracle.axes).map(|(&x, axis)| {
        let is_near = |bound: &f64| (x - bound).abs() <= SAMENESS * axis.extent();
        [axis.low, axis.high].into_iter().find(is_near).unwrap_or(x)
    });
    let snapped: Vec<f64> = snapped.collect();
    if snapped != point
        && let [Some(score)] = oracle.scores(std::slice::from_ref(&snapped)).await?[..]
        && oracle.record.best.as_ref().is_some_and(|(best, tied)| best == point && *tied == score)
    {
        oracle.record.set_best(&snapped, score);
    }
    Ok(())
}

impl Algorithm for CmaEs {
    fn role(&self) -> Role {
        Role::Global
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage))
    }
}
