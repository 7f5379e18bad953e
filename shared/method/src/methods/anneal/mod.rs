//! Simulated annealing: Metropolis's rule, a cooling schedule, and steps that shrink as the walk cools.

mod cooling;
mod hybrid;
mod perturbation;
mod stopping;
#[cfg(test)]
mod tests;
mod walk;

use cooling::{Cooling, Schedule, USUAL_COOLING};
pub(super) use hybrid::AnnealedLm;
use perturbation::{Perturbation, Shape};
use stopping::Tests;
use walk::Walk;

use super::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use super::options::{FRACTION, Options};
use super::population::{first_generation, settled};
use super::slack::Slack;
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::statistics::median;
use crate::{Minimization, Refusal, Score, Stop, Stream};

/// A schedule that is fitted to a budget lowers the temperature by this factor in all.
const TOTAL_COOLING: f64 = 1e-10;
/// Rounds without a new best point that end a walk which might never freeze.
const USUAL_PATIENCE: usize = 100;

#[derive(Debug)]
pub(super) struct Annealing {
    cooling: Cooling,
    perturbation: Perturbation,
    tests: Tests,
    patience: Option<usize>,
    iterations: usize,
    tolerance: f64,
}

impl Annealing {
    pub(super) fn new(options: &mut Options) -> Self {
        let cooling = Cooling::new(options);
        let may_stay_warm = matches!(cooling.schedule, Schedule::Constant | Schedule::Acceptance)
            || cooling.improvements.is_some() && cooling.moves.is_none();
        Annealing {
            cooling,
            perturbation: Perturbation::new(Shape::CHOICES, "adaptive", options),
            tests: Tests::new(options),
            patience: options
                .count("patience", 1..=MAX_ITERATIONS)
                .given()
                .or(may_stay_warm.then_some(USUAL_PATIENCE)),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(10_000),
            tolerance: options.number("tolerance", FRACTION).or(1e-8),
        }
    }

    async fn anneal(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let dimensions = oracle.axes.len();
        let sample_size = (oracle.remaining() / 10).clamp(2, 50) as usize;
        let points = first_generation(sample_size, &oracle.axes, &mut stage);
        let scores = oracle.scores(&points).await?;
        let sample: Vec<Score> = scores.iter().flatten().copied().collect();
        let mut has_seen_a_difference = sample.iter().any(|score| *score != sample[0]);
        let first_temperature = self.cooling.temperature.unwrap_or_else(|| starting_temperature(&sample));
        let (moves, cooling_rate) = self.schedule(dimensions, oracle.remaining());
        let rounds = (oracle.remaining() / moves as u64).min(self.iterations as u64) as usize;
        let mut thermostat = self.cooling.begin(cooling_rate, rounds);
        let first = scores.iter().position(Option::is_some).unwrap_or(0);
        let slack = Slack::new(&oracle.problem.form, sample.into_iter());
        let mut walk =
            Walk::new(&self.perturbation, points[first].clone(), scores[first], slack, stage.stream);
        let mut watch = self.tests.begin(oracle, &walk.point, DIFFERENCE_STEP).await?;
        let (mut has_returned, mut quiet_rounds, mut fruitless_rounds) = (false, 0, 0);
        for _ in 0..self.iterations {
            let before = walk.score;
            fruitless_rounds += 1;
            walk.begin_round(oracle).await?;
            for _ in 0..moves {
                let best = best_score(oracle);
                walk.try_move(oracle, first_temperature * thermostat.level, thermostat.level).await?;
                has_seen_a_difference |= before.is_some() && walk.score != before;
                if best_score(oracle) != best {
                    fruitless_rounds = 0;
                    thermostat.improved(self.cooling.improvements);
                }
            }
            oracle.record.iterations += 1;
            if self.cooling.moves.is_some() || self.cooling.improvements.is_none() {
                thermostat.cool();
            }
            if watch.is_met(oracle).await? || self.patience == Some(fruitless_rounds) {
                return Ok(settled(oracle, has_seen_a_difference));
            }
            let is_quiet = !walk.slack.tighten(walk.score)
                && self.is_quiet(before, &walk, first_temperature * thermostat.level);
            quiet_rounds = if is_quiet { quiet_rounds + 1 } else { 0 };
            if quiet_rounds * moves >= 100 * dimensions {
                if has_returned || !walk.return_to(oracle.record.best.as_ref()) {
                    return Ok(settled(oracle, has_seen_a_difference));
                }
                (has_returned, quiet_rounds) = (true, 0);
            }
        }
        Ok(Stop::MaxIterations)
    }

    /// Moves at each temperature, and the cooling rate. Left to itself, it freezes within `budget`.
    fn schedule(&self, dimensions: usize, budget: u64) -> (usize, f64) {
        let temperatures = libm::log(TOTAL_COOLING) / libm::log(self.cooling.rate.unwrap_or(USUAL_COOLING));
        let affordable = (budget as f64 / temperatures) as usize;
        let moves = self.cooling.moves.unwrap_or(affordable.min(30 * dimensions).max(1));
        let fitted_rate = libm::pow(TOTAL_COOLING, moves as f64 / budget as f64);
        (moves, self.cooling.rate.unwrap_or(fitted_rate.min(USUAL_COOLING)))
    }

    /// Whether a temperature has passed with no change that matters.
    fn is_quiet(&self, before: Option<Score>, walk: &Walk, temperature: f64) -> bool {
        let (Some(before), Some(after)) = (before, walk.score) else { return walk.score.is_none() };
        let is_close = |a: f64, b: f64| (a - b).abs() <= self.tolerance * a.abs();
        let is_cold = temperature <= self.tolerance * after.objective.abs().max(1.0);
        is_cold && is_close(before.objective, after.objective) && is_close(before.violation, after.violation)
            || walk.has_shrunk_to(self.tolerance)
    }
}

fn best_score(oracle: &Oracle) -> Option<Score> {
    oracle.record.best.as_ref().map(|(_, score)| *score)
}

/// At this temperature a climb from the best of the sample to its median is taken half the time.
fn starting_temperature(sample: &[Score]) -> f64 {
    let lowest = sample.iter().map(|score| score.objective).fold(f64::INFINITY, f64::min);
    let climbs = sample.iter().map(|score| score.objective - lowest).filter(|&climb| climb > 0.0);
    median(climbs.collect()).map_or(0.0, |climb| (climb / std::f64::consts::LN_2).min(f64::MAX))
}

/// A fall is always taken, and a climb with the chance exp(-climb / temperature).
fn metropolis(current: Score, candidate: Score, temperature: f64, stream: &mut Stream) -> bool {
    candidate.rank(&current).is_le()
        || candidate.violation == current.violation
            && stream.uniform() < libm::exp((current.objective - candidate.objective) / temperature)
}

impl Algorithm for Annealing {
    fn role(&self) -> Role {
        Role::Global
    }

    fn needs_bounds(&self) -> bool {
        true
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        (self.perturbation.shape == Shape::Covariance && problem.form.observations().is_none()).then(|| {
            let reason = "`anneal` with the `covariance` perturbation needs data, and an expression has none";
            (reason.into(), "set `perturbation` to \"adaptive\", \"sphere\" or \"ellipsoid\"".into())
        })
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.anneal(oracle, stage))
    }
}
