//! The moves of `anneal`.

use nalgebra::DMatrix;

use super::metropolis;
use super::perturbation::{Perturbation, Shape, fold};
use crate::methods::slack::Slack;
use crate::methods::step_cap::allowed_fraction;
use crate::oracle::{Axis, DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Score, Stream};

/// The walk may pass a bound by this fraction of the range, and is then evaluated on the bound. So
/// it can rest exactly there, while reflection further out keeps its steps symmetric.
const MARGIN: f64 = 0.01;
const TARGET_ACCEPTANCE: f64 = 0.35;
/// Adapted steps shrink to one basin, so this share of moves keeps the full length.
const LEAP_SHARE: f64 = 0.25;

pub(super) struct Walk<'a> {
    perturbation: &'a Perturbation,
    pub(super) point: Vec<f64>,
    pub(super) score: Option<Score>,
    /// Of the covariance. It is held for a whole round, so that moves are symmetric.
    factor: Option<DMatrix<f64>>,
    /// The largest move along each axis, as a fraction of its range.
    steps: Vec<f64>,
    /// Where the walk was when the last two temperatures ended, for moves along its own drift.
    trail: [Vec<f64>; 2],
    moves: usize,
    pub(super) slack: Slack,
    stream: Stream,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        perturbation: &'a Perturbation,
        point: Vec<f64>,
        score: Option<Score>,
        slack: Slack,
        stream: Stream,
    ) -> Self {
        let (steps, trail) = (vec![0.5; point.len() + 1], [point.clone(), point.clone()]);
        Walk { perturbation, point, score, factor: None, steps, trail, moves: 0, slack, stream }
    }

    pub(super) async fn begin_round(&mut self, oracle: &mut Oracle) -> Result<(), Exhausted> {
        self.trail.swap(0, 1);
        self.trail[1].clone_from(&self.point);
        let point = clamped(&self.point, &oracle.axes);
        self.factor = self.perturbation.factor(oracle, &point, DIFFERENCE_STEP).await?;
        Ok(())
    }

    pub(super) async fn try_move(
        &mut self,
        oracle: &mut Oracle,
        temperature: f64,
        level: f64,
    ) -> Result<(), Exhausted> {
        if self.perturbation.shape == Shape::Adaptive {
            return self.try_adaptive_move(oracle, temperature).await;
        }
        let step = self.perturbation.draw(self.factor.as_ref(), level, &oracle.axes, &mut self.stream);
        let free: Vec<f64> = self.point.iter().zip(step).map(|(x, change)| x + change).collect();
        let point: Vec<f64> = free.iter().zip(&oracle.axes).map(|(&x, axis)| reflect(axis, x)).collect();
        // The reflection of a slanted distribution would not be symmetric.
        if self.factor.is_none() || point == free {
            self.try_point(oracle, point, temperature).await?;
        }
        Ok(())
    }

    /// Moves take turns: along each axis, then along the recent drift, which follows slanted valleys.
    async fn try_adaptive_move(&mut self, oracle: &mut Oracle, temperature: f64) -> Result<(), Exhausted> {
        let turn = self.moves % self.steps.len();
        self.moves += 1;
        let is_leap = self.stream.uniform() < LEAP_SHARE;
        let amount = if is_leap { 0.5 } else { self.steps[turn] } * (2.0 * self.stream.uniform() - 1.0);
        let mut point = self.point.clone();
        if let Some(axis) = oracle.axes.get(turn) {
            let change = amount * axis.extent();
            let allowed = allowed_fraction(self.perturbation.max_step, &[change], &oracle.axes[turn..]);
            point[turn] = reflect(axis, point[turn] + change * allowed);
        } else if !self.drift(&mut point, amount, &oracle.axes) {
            return Ok(());
        }
        let is_accepted = self.try_point(oracle, point, temperature).await?;
        if !is_leap {
            let change = 0.3 * (f64::from(u8::from(is_accepted)) - TARGET_ACCEPTANCE);
            self.steps[turn] = (self.steps[turn] * (1.0 + change)).clamp(1e-20, 1.0);
        }
        Ok(())
    }

    /// Says whether the walk went there.
    async fn try_point(
        &mut self,
        oracle: &mut Oracle,
        point: Vec<f64>,
        temperature: f64,
    ) -> Result<bool, Exhausted> {
        let inside = clamped(&point, &oracle.axes);
        let score = oracle.scores(&[inside]).await?[0];
        let is_accepted = self.accepts(score, temperature);
        if is_accepted {
            (self.point, self.score) = (point, score);
        }
        Ok(is_accepted)
    }

    /// Whether the adapted steps are all within this fraction of their ranges.
    pub(super) fn has_shrunk_to(&self, fraction: f64) -> bool {
        self.perturbation.shape == Shape::Adaptive
            && self.steps[..self.point.len()].iter().all(|&step| step <= fraction)
    }

    /// A walk can freeze in a worse basin than one it passed through. Says whether it had to go back.
    pub(super) fn return_to(&mut self, best: Option<&(Vec<f64>, Score)>) -> bool {
        let Some((point, score)) = best.filter(|(_, score)| self.score != Some(*score)) else { return false };
        (self.point, self.score) = (point.clone(), Some(*score));
        self.steps.fill(MARGIN);
        true
    }

    /// False if there is no drift, or the move leaves the margins: reflecting it would not be symmetric.
    fn drift(&self, point: &mut [f64], amount: f64, axes: &[Axis]) -> bool {
        let [older, newer] = &self.trail;
        let step: Vec<f64> =
            older.iter().zip(newer).map(|(older, newer)| 10.0 * amount * (newer - older)).collect();
        let allowed = allowed_fraction(self.perturbation.max_step, &step, axes);
        point.iter_mut().zip(step).for_each(|(x, change)| *x += change * allowed);
        older != newer && point.iter().zip(axes).all(|(&x, axis)| reflect(axis, x) == x)
    }

    fn accepts(&mut self, candidate: Option<Score>, temperature: f64) -> bool {
        let (Some(current), Some(candidate)) = (self.score, candidate) else { return self.score.is_none() };
        metropolis(self.slack.forgive(current), self.slack.forgive(candidate), temperature, &mut self.stream)
    }
}

fn reflect(axis: &Axis, coordinate: f64) -> f64 {
    let margin = MARGIN * axis.extent();
    fold(coordinate, axis.low - margin, axis.high + margin)
}

fn clamped(point: &[f64], axes: &[Axis]) -> Vec<f64> {
    point.iter().zip(axes).map(|(&x, axis)| axis.clamp(x)).collect()
}
