//! Simulated annealing: Metropolis's rule, geometric cooling, and steps that adapt to the temperature.

use super::options::{Allowed, FRACTION, NOT_NEGATIVE, Options};
use super::population::{first_generation, settled};
use super::slack::{Slack, median};
use super::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Score, Stop, Stream};

/// The walk may pass a bound by this fraction of the range, and is then evaluated on the bound. So
/// it can rest exactly there, while reflection further out keeps its steps symmetric.
const MARGIN: f64 = 0.01;
const TARGET_ACCEPTANCE: f64 = 0.35;
/// Adapted steps shrink to one basin, so this share of moves keeps the full length.
const LEAP_SHARE: f64 = 0.25;
/// A schedule that is fitted to a budget lowers the temperature by this factor in all.
const TOTAL_COOLING: f64 = 1e-10;
const USUAL_COOLING: f64 = 0.9;

#[derive(Debug)]
pub(super) struct Annealing {
    temperature: Option<f64>,
    cooling_rate: Option<f64>,
    moves_per_temperature: Option<usize>,
    iterations: usize,
    tolerance: f64,
}

struct Walk {
    point: Vec<f64>,
    score: Option<Score>,
    /// The largest move along each axis, as a fraction of its range.
    steps: Vec<f64>,
    /// Where the walk was when the last two temperatures ended, for moves along its own drift.
    trail: [Vec<f64>; 2],
    moves: usize,
    slack: Slack,
    stream: Stream,
}

impl Annealing {
    pub(super) fn new(options: &mut Options) -> Self {
        let rate = Allowed("a number above 0 and below 1", |rate| rate > 0.0 && rate < 1.0);
        Annealing {
            temperature: options.number("temperature", NOT_NEGATIVE),
            cooling_rate: options.number("cooling_rate", rate),
            moves_per_temperature: options.count("moves_per_temperature", 1..=MAX_ITERATIONS),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).unwrap_or(10_000),
            tolerance: options.number("tolerance", FRACTION).unwrap_or(1e-8),
        }
    }

    async fn anneal(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let dimensions = oracle.axes.len();
        let sample_size = (oracle.remaining() / 10).clamp(2, 50) as usize;
        let points = first_generation(sample_size, &oracle.axes, &mut stage);
        let scores = oracle.scores(&points).await?;
        let sample: Vec<Score> = scores.iter().flatten().copied().collect();
        let mut has_seen_a_difference = sample.iter().any(|score| *score != sample[0]);
        let mut temperature = self.temperature.unwrap_or_else(|| starting_temperature(&sample));
        let (moves, cooling_rate) = self.schedule(dimensions, oracle.remaining());
        let first = scores.iter().position(Option::is_some).unwrap_or(0);
        let mut walk = Walk {
            point: points[first].clone(),
            score: scores[first],
            steps: vec![0.5; dimensions + 1],
            trail: [points[first].clone(), points[first].clone()],
            moves: 0,
            slack: Slack::new(&oracle.problem.form, sample.into_iter()),
            stream: stage.stream,
        };
        let (mut has_returned, mut quiet_temperatures) = (false, 0);
        for _ in 0..self.iterations {
            let before = walk.score;
            for _ in 0..moves {
                walk.try_move(oracle, temperature).await?;
                has_seen_a_difference |= before.is_some() && walk.score != before;
            }
            oracle.record.iterations += 1;
            temperature *= cooling_rate;
            walk.trail.swap(0, 1);
            walk.trail[1].clone_from(&walk.point);
            let is_quiet = !walk.slack.tighten(walk.score) && self.is_quiet(before, &walk, temperature);
            quiet_temperatures = if is_quiet { quiet_temperatures + 1 } else { 0 };
            if quiet_temperatures * moves >= 100 * dimensions {
                if has_returned || !walk.return_to(oracle.record.best.as_ref()) {
                    return Ok(settled(oracle, has_seen_a_difference));
                }
                (has_returned, quiet_temperatures) = (true, 0);
            }
        }
        Ok(Stop::MaxIterations)
    }

    /// Moves at each temperature, and the cooling rate. Left to itself, it freezes within `budget`.
    fn schedule(&self, dimensions: usize, budget: u64) -> (usize, f64) {
        let temperatures = libm::log(TOTAL_COOLING) / libm::log(self.cooling_rate.unwrap_or(USUAL_COOLING));
        let affordable = (budget as f64 / temperatures) as usize;
        let moves = self.moves_per_temperature.unwrap_or(affordable.min(30 * dimensions).max(1));
        let fitted_rate = libm::pow(TOTAL_COOLING, moves as f64 / budget as f64);
        (moves, self.cooling_rate.unwrap_or(fitted_rate.min(USUAL_COOLING)))
    }

    /// Whether a temperature has passed with no change that matters.
    fn is_quiet(&self, before: Option<Score>, walk: &Walk, temperature: f64) -> bool {
        let (Some(before), Some(after)) = (before, walk.score) else { return walk.score.is_none() };
        let is_close = |a: f64, b: f64| (a - b).abs() <= self.tolerance * a.abs();
        let is_cold = temperature <= self.tolerance * after.objective.abs().max(1.0);
        is_cold && is_close(before.objective, after.objective) && is_close(before.violation, after.violation)
            || walk.steps[..walk.point.len()].iter().all(|&step| step <= self.tolerance)
    }
}

/// At this temperature a climb from the best of the sample to its median is taken half the time.
fn starting_temperature(sample: &[Score]) -> f64 {
    let lowest = sample.iter().map(|score| score.objective).fold(f64::INFINITY, f64::min);
    let climbs = sample.iter().map(|score| score.objective - lowest).filter(|&climb| climb > 0.0);
    median(climbs.collect()).map_or(0.0, |climb| (climb / std::f64::consts::LN_2).min(f64::MAX))
}

impl Walk {
    /// Moves take turns: along each axis, then along the recent drift, which follows slanted valleys.
    async fn try_move(&mut self, oracle: &mut Oracle, temperature: f64) -> Result<(), Exhausted> {
        let turn = self.moves % self.steps.len();
        self.moves += 1;
        let is_leap = self.stream.uniform() < LEAP_SHARE;
        let amount = if is_leap { 0.5 } else { self.steps[turn] } * (2.0 * self.stream.uniform() - 1.0);
        let mut point = self.point.clone();
        if let Some(axis) = oracle.axes.get(turn) {
            point[turn] = reflect(axis, point[turn] + amount * axis.extent());
        } else if !self.drift(&mut point, amount, &oracle.axes) {
            return Ok(());
        }
        let clamped = point.iter().zip(&oracle.axes).map(|(&x, axis)| axis.clamp(x)).collect();
        let score = oracle.scores(&[clamped]).await?[0];
        let is_accepted = self.accepts(score, temperature);
        if is_accepted {
            (self.point, self.score) = (point, score);
        }
        if !is_leap {
            let change = 0.3 * (f64::from(u8::from(is_accepted)) - TARGET_ACCEPTANCE);
            self.steps[turn] = (self.steps[turn] * (1.0 + change)).clamp(1e-20, 1.0);
        }
        Ok(())
    }

    /// A walk can freeze in a worse basin than one it passed through. Says whether it had to go back.
    fn return_to(&mut self, best: Option<&(Vec<f64>, Score)>) -> bool {
        let Some((point, score)) = best.filter(|(_, score)| self.score != Some(*score)) else { return false };
        (self.point, self.score) = (point.clone(), Some(*score));
        self.steps.fill(MARGIN);
        true
    }

    /// False if there is no drift, or the move leaves the margins: reflecting it would not be symmetric.
    fn drift(&self, point: &mut [f64], amount: f64, axes: &[Axis]) -> bool {
        let [older, newer] = &self.trail;
        for (x, (older, newer)) in point.iter_mut().zip(older.iter().zip(newer)) {
            *x += 10.0 * amount * (newer - older);
        }
        older != newer && point.iter().zip(axes).all(|(&x, axis)| reflect(axis, x) == x)
    }

    fn accepts(&mut self, candidate: Option<Score>, temperature: f64) -> bool {
        let (Some(current), Some(candidate)) = (self.score, candidate) else { return self.score.is_none() };
        let (current, candidate) = (self.slack.forgive(current), self.slack.forgive(candidate));
        candidate.rank(&current).is_le()
            || candidate.violation == current.violation
                && self.stream.uniform() < libm::exp((current.objective - candidate.objective) / temperature)
    }
}

fn reflect(axis: &Axis, coordinate: f64) -> f64 {
    let margin = MARGIN * axis.extent();
    let mirror = coordinate.max(axis.low - margin).min(axis.high + margin);
    mirror - (coordinate - mirror)
}

impl Algorithm for Annealing {
    fn role(&self) -> Role {
        Role::Global
    }

    fn needs_bounds(&self) -> bool {
        true
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.anneal(oracle, stage))
    }
}
