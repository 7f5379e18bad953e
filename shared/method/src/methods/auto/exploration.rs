//! The search for the best basin: ever larger waves of short fits, until enough of them agree.

use crate::methods::population::random_point;
use crate::methods::scout::{Candidate, STEPS_TO_SETTLE, Scout, distinct, step_cost};
use crate::oracle::{Exhausted, Oracle};
use crate::residuals::look_like_noise;
use crate::{Score, Stream, View};

/// How many fits each wave has.
const WAVES_FOR_DATA: &[usize] = &[8, 16, 32, 32, 64, 64, 64, 64];
/// For a likelihood without spans. Every fit is then a whole one, so there are fewer, in waves that fill the lanes.
const WAVES_FOR_LIKELIHOODS: &[usize] = &[32, 32, 64];
const WAVES_FOR_SCALARS: &[usize] = &[8];
const WAVES_FOR_DEAR_MODELS: &[usize] = &[3];
/// The span that each wave begins at, in turn. Too short a first span is all noise, and too long a one has many
/// minima. No length suits every problem, so the waves begin near the short end and then try each side of it.
const FIRST_SPAN_BY_WAVE: [usize; 4] = [1, 0, 2, 3];
/// Each fit begins at the best of so many random points.
const DRAWS_PER_FIT: usize = 8;
/// Without residuals to judge by, a quasi-Newton method needs far more steps than `lm`.
const STEPS_FOR_SCALARS: u64 = 300;
/// A wave has only as many fits as the budget gives this many steps on each span.
const FEWEST_STEPS: u64 = 5;
/// An objective this far below a random point's is an exact fit, to a solver's accuracy.
const EXACT: f64 = 1e-9;

/// The views that give starting points, and the methods that they are reported as.
const SHORTCUTS: [(View, &str); 3] =
    [(View::Integrals, "integrate-data"), (View::Slopes, "differentiate-data"), (View::Steps, "one-step")];

pub(super) struct Exploration<'a> {
    scout: &'a Scout,
    waves: &'static [usize],
    steps: u64,
    spans: Vec<View>,
    /// The distinct minima so far, best first.
    minima: Vec<Candidate>,
    fits_begun: usize,
    /// The lowest objective of any random point, on any span whose objective is of the whole's kind.
    chance_objective: Option<f64>,
}

impl<'a> Exploration<'a> {
    pub(super) fn new(scout: &'a Scout, fits_data: bool, oracle: &Oracle) -> Self {
        let spans = oracle.problem.views.spans();
        let waves = match (!oracle.problem.is_dear(), fits_data) {
            (false, _) => WAVES_FOR_DEAR_MODELS,
            (true, true) if spans.is_empty() && oracle.problem.form.has_absolute_scale() => {
                WAVES_FOR_LIKELIHOODS
            }
            (true, true) => WAVES_FOR_DATA,
            (true, false) => WAVES_FOR_SCALARS,
        };
        let steps = if fits_data { STEPS_TO_SETTLE } else { STEPS_FOR_SCALARS };
        Exploration { scout, waves, steps, spans, minima: Vec::new(), fits_begun: 0, chance_objective: None }
    }

    /// Whether the best minimum was confirmed. It is left as the oracle's best point.
    pub(super) async fn run(
        mut self,
        oracle: &mut Oracle,
        first: &[f64],
        stream: &mut Stream,
    ) -> Result<bool, Exhausted> {
        oracle.scores(&[first.to_vec()]).await?;
        let mut informed = self.estimates(oracle, first).await;
        // A random first point would only hold up fits that have better beginnings.
        if informed.len() < 2 || oracle.axes.iter().any(|axis| axis.start().is_some()) {
            informed.push(first.to_vec());
        }
        self.fit(oracle, &[], informed.clone()).await;
        for (wave, &size) in self.waves.iter().enumerate() {
            if self.is_settled(oracle, wave).await? {
                return Ok(true);
            }
            let spans = self.spans_of(wave).to_vec();
            let cost = DRAWS_PER_FIT as u64 + FEWEST_STEPS * step_cost(oracle) * (spans.len() as u64 + 1);
            let size = (size as u64).min(oracle.remaining() / cost) as usize;
            if size == 0 {
                return Err(Exhausted);
            }
            oracle.record.mention("multistart");
            let mut points = self.draw(oracle, spans.first().copied(), size, stream).await;
            if !spans.is_empty() {
                oracle.record.mention("growing-spans");
                points.append(&mut informed);
            }
            self.fit(oracle, &spans, points).await;
        }
        self.is_settled(oracle, self.waves.len()).await
    }

    async fn estimates(&self, oracle: &mut Oracle, first: &[f64]) -> Vec<Vec<f64>> {
        let mut estimates = Vec::new();
        for (view, name) in SHORTCUTS {
            if oracle.problem.views.offers(view) {
                oracle.record.mention(name);
                let budget = oracle.remaining() / 4;
                let ends = self.scout.fit(oracle, view, vec![(first.to_vec(), 1)], self.steps, budget).await;
                estimates.extend(ends.into_iter().map(|end| end.point));
            }
        }
        estimates
    }

    fn spans_of(&self, wave: usize) -> &[View] {
        &self.spans[FIRST_SPAN_BY_WAVE[wave % FIRST_SPAN_BY_WAVE.len()] % (self.spans.len() + 1)..]
    }

    /// The best `count` of many random points.
    async fn draw(
        &mut self,
        oracle: &mut Oracle,
        span: Option<View>,
        count: usize,
        stream: &mut Stream,
    ) -> Vec<Vec<f64>> {
        let draw = |_| random_point(&oracle.axes, stream);
        let points: Vec<Vec<f64>> = (0..count * DRAWS_PER_FIT).map(draw).collect();
        let view = span.unwrap_or(View::Whole);
        let is_comparable =
            oracle.problem_of(view).form.has_residual_terms() == oracle.problem.form.has_residual_terms();
        let scores = oracle.scores_aside(view, points.clone()).await;
        let mut scored: Vec<(Score, Vec<f64>)> =
            scores.into_iter().zip(points).filter_map(|(score, point)| Some((score?, point))).collect();
        scored.sort_by(|a, b| a.0.rank(&b.0));
        let lowest = scored.first().filter(|_| is_comparable).map(|(score, _)| score.objective);
        self.chance_objective = self.chance_objective.into_iter().chain(lowest).reduce(f64::min);
        scored.into_iter().take(count).map(|(_, point)| point).collect()
    }

    async fn fit(&mut self, oracle: &mut Oracle, spans: &[View], points: Vec<Vec<f64>>) {
        self.fits_begun += points.len();
        let mut minima = self.scout.grow(oracle, spans, points, self.steps).await;
        minima.append(&mut self.minima);
        self.minima = distinct(minima, &oracle.problem.form);
    }

    async fn is_settled(&self, oracle: &mut Oracle, waves_done: usize) -> Result<bool, Exhausted> {
        let Some(best) = self.minima.first() else { return Ok(false) };
        let negligible = EXACT * self.chance_objective.unwrap_or(0.0).abs();
        if oracle.problem.form.observations().is_none() {
            let ties = self.minima.iter().filter(|minimum| {
                minimum.score.violation == 0.0 && minimum.score.objective <= best.score.objective + negligible
            });
            return Ok(waves_done > 0 && ties.map(|tie| tie.votes).sum::<usize>() == self.fits_begun);
        }
        // A poor fit can have the widest basin, as a flat line through a wave does.
        let is_dominant = match waves_done {
            0 => false,
            1 | 2 => best.votes + 1 >= self.fits_begun,
            _ => 4 * best.votes >= 3 * self.fits_begun,
        };
        let is_exact = best.score.objective <= negligible && !oracle.problem.form.has_absolute_scale();
        if is_exact || is_dominant {
            return Ok(true);
        }
        let votes_needed = match waves_done {
            _ if self.waves == WAVES_FOR_DEAR_MODELS => 1,
            0 => self.fits_begun.max(2),
            _ => 3,
        };
        if best.votes < votes_needed {
            return Ok(false);
        }
        let terms = oracle.terms(&best.point).await?;
        Ok(terms.is_some_and(|(terms, _)| look_like_noise(&oracle.problem.ordered_residuals(&terms))))
    }
}
