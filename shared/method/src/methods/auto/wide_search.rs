//! A second search, for a fit that looks wrong: on every scale, and beyond the neighbourhood of the starts.

use sinodal_order::Order;

use super::doubt::{self, Doubt};
use super::scales::Scales;
use crate::methods::scout::{Candidate, STEPS_TO_SETTLE, Scout};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Score, Stop, Stream, View};

/// As the list of a start's methods has it.
pub const WIDE_SEARCH: &str = "wide-search";
/// With more parameters, the chance is slight of drawing them all on the right scale.
const MOST_PARAMETERS: usize = 12;
/// How many times its start an unbounded parameter may be, in each round. Near places come first, since a far one
/// can fit just as well, as the alias of a frequency does.
const REACHES: [f64; 8] = [3.0, 6.0, 20.0, 100.0, 4.0, 1e3, 10.0, 1e5];
/// A fit that still looks wrong is given up after so many rounds without a gain.
const PATIENCE: usize = 4;
/// Each round has this many fits from new points, and as many from the best with some parameters drawn anew.
const FITS: usize = 16;
const FITS_FOR_DEAR_MODELS: usize = 2;
const DRAWS_PER_FIT: usize = 8;
/// So many dips in the scan of a parameter each get a fit.
const DIPS_PER_SCAN: usize = 3;
const MOST_POLISHES: usize = 12;

pub(super) struct WideSearch<'a> {
    scout: &'a Scout,
    axes: Vec<Axis>,
    /// `None` while no point can be evaluated.
    best: Option<Candidate>,
    first: &'a [f64],
    has_improved: bool,
}

impl<'a> WideSearch<'a> {
    /// Bounds on a log scale already say where to look, unless a parameter moves a step.
    pub(super) fn suits(oracle: &Oracle) -> bool {
        let hides_scales = |axis: &Axis| !axis.is_bounded() || !axis.log && axis.low <= 0.01 * axis.high;
        let is_open = oracle.axes.iter().any(hides_scales) || oracle.problem.structure.has_switches;
        is_open && oracle.axes.len() <= MOST_PARAMETERS && !oracle.record.has_lost_a_step
    }

    pub(super) fn new(scout: &'a Scout, oracle: &Oracle, first: &'a [f64]) -> Self {
        let best = oracle.record.best.clone().map(|(point, score)| Candidate { point, score, votes: 1 });
        WideSearch { scout, axes: oracle.axes.clone(), best, first, has_improved: false }
    }

    /// Whether it found a better minimum, which it leaves as the oracle's best point. `stop` is that of the first fit.
    pub(super) async fn run(mut self, oracle: &mut Oracle, stop: Stop, stream: &mut Stream) -> bool {
        // When the budget ends, what has been found stands.
        self.search(oracle, stop, stream).await.ok();
        if let (true, Some(best)) = (self.has_improved, &self.best) {
            oracle.record.set_best(&best.point, best.score);
        }
        self.has_improved
    }

    async fn search(
        &mut self,
        oracle: &mut Oracle,
        stop: Stop,
        stream: &mut Stream,
    ) -> Result<(), Exhausted> {
        let (is_dear, has_switches) = (oracle.problem.is_dear(), oracle.problem.structure.has_switches);
        let mut doubt = doubt::about(oracle, self.point()).await?;
        let is_on_bound =
            self.axes.iter().zip(self.point()).any(|(axis, &x)| x <= axis.low || x >= axis.high);
        let is_due = match doubt {
            Doubt { is_exact: true, .. } => false,
            _ if is_dear => self.best.is_some() && doubt.has_pattern && (doubt.is_degenerate || is_on_bound),
            _ => doubt.has_pattern || doubt.is_degenerate || has_switches || stop != Stop::Converged,
        };
        if !is_due {
            return Ok(());
        }
        oracle.record.mention(WIDE_SEARCH);
        let mut idle_rounds = 0;
        for (round, &reach) in REACHES.iter().enumerate() {
            let before = self.best.clone();
            self.round(oracle, round, reach, stream).await;
            let has_gained = self.best.as_ref().is_some_and(|best| {
                before.is_none_or(|before| !before.agrees_with(&best.score, &oracle.problem.form))
            });
            idle_rounds = if has_gained { 0 } else { idle_rounds + 1 };
            if is_dear || idle_rounds == PATIENCE || oracle.remaining() == 0 {
                break;
            }
            if has_gained {
                doubt = doubt::about(oracle, self.point()).await?;
            }
            if !doubt.has_pattern && (idle_rounds > usize::from(doubt.is_degenerate) || doubt.is_exact) {
                break;
            }
        }
        Ok(())
    }

    fn point(&self) -> &[f64] {
        self.best.as_ref().map_or(self.first, |best| &best.point)
    }

    async fn round(&mut self, oracle: &mut Oracle, round: usize, reach: f64, stream: &mut Stream) {
        let axes = self.axes.clone();
        let scales: Vec<Scales> = axes.iter().map(|axis| Scales::new(axis, reach)).collect();
        let fits = if oracle.problem.is_dear() { FITS_FOR_DEAR_MODELS } else { FITS };
        let fresh = (0..fits * DRAWS_PER_FIT).map(|_| scales.iter().map(|each| each.draw(stream)).collect());
        let fresh = promising(oracle, fresh.collect(), fits).await;
        let hops = (0..fits * DRAWS_PER_FIT).map(|_| hop(self.point(), &scales, stream));
        let mut starts = promising(oracle, hops.collect(), fits).await;
        starts.extend(fresh.iter().cloned());
        if !oracle.problem.is_dear() {
            for (index, scales) in scales.iter().enumerate() {
                starts.extend(
                    dips(oracle, self.point(), index, scales.scan(self.point()[index], stream)).await,
                );
            }
        }
        let mut starts: Vec<_> = starts.into_iter().map(|point| (point, 1)).collect();
        let spans = oracle.problem.views.spans();
        if !spans.is_empty() {
            // With `first`, the spans also get the chance that a fit from the starts alone has missed.
            let points = fresh.into_iter().chain([self.first.to_vec(), self.point().to_vec()]).collect();
            starts
                .extend(self.scout.through_spans(oracle, &spans[(round + 1) % spans.len()..], points).await);
        }
        self.fit(oracle, starts).await;
        if oracle.problem.structure.has_switches && !oracle.problem.is_dear() {
            self.polish(oracle, &scales, stream).await;
        }
    }

    /// Derivatives say nothing of the position of a step. So each parameter is tried nearby, for as long as that helps.
    async fn polish(&mut self, oracle: &mut Oracle, scales: &[Scales<'_>], stream: &mut Stream) {
        for _ in 0..MOST_POLISHES {
            let mut starts = Vec::new();
            for (index, scales) in scales.iter().enumerate() {
                let mut values: Vec<f64> = scales.near(self.point()[index], stream.uniform()).collect();
                values.sort_by(f64::total_cmp);
                starts.extend(
                    dips(oracle, self.point(), index, values).await.into_iter().map(|point| (point, 1)),
                );
            }
            if !self.fit(oracle, starts).await {
                return;
            }
        }
    }

    /// Returns whether that gave a better minimum. Of ends that fit alike, the one nearest the starts is taken.
    async fn fit(&mut self, oracle: &mut Oracle, starts: Vec<(Vec<f64>, usize)>) -> bool {
        let ends = self.scout.ends(oracle, View::Whole, starts, STEPS_TO_SETTLE, u64::MAX).await;
        let form = &oracle.problem.form;
        let Some(lowest) = ends.iter().map(|end| end.score).min_by(Score::rank) else { return false };
        if self
            .best
            .as_ref()
            .is_some_and(|best| best.agrees_with(&lowest, form) || best.score.rank(&lowest).is_le())
        {
            return false;
        }
        let distance = |end: &Candidate| -> f64 {
            self.axes.iter().zip(&end.point).map(|(axis, &x)| strangeness(axis, x)).sum()
        };
        let is_gain =
            |end: &Candidate| self.best.as_ref().is_none_or(|best| end.score.rank(&best.score).is_lt());
        let alike = ends.into_iter().filter(|end| end.agrees_with(&lowest, form) && is_gain(end));
        (self.best, self.has_improved) = (alike.min_by(|a, b| distance(a).total_cmp(&distance(b))), true);
        true
    }
}

/// How far a value is from its start, or without one from zero. A change of sign counts for much.
fn strangeness(axis: &Axis, x: f64) -> f64 {
    let home = axis.start().unwrap_or(axis.clamp(0.0));
    libm::log1p((x - home).abs() / axis.extent()) + f64::from(!axis.log && x * home < 0.0)
}

/// `point` with two or so parameters drawn anew, and the others shaken, which parts any that are equal.
fn hop(point: &[f64], scales: &[Scales], stream: &mut Stream) -> Vec<f64> {
    let chance = (2.0 / point.len() as f64).min(0.6);
    let moved = |(&x, scales): (&f64, &Scales)| match stream.uniform() < chance {
        true => scales.draw(stream),
        false => scales.shaken(x, stream),
    };
    point.iter().zip(scales).map(moved).collect()
}

/// Half are the best of `points`. The best are often flat curves, so the other half are any that can be evaluated.
async fn promising(oracle: &mut Oracle, points: Vec<Vec<f64>>, count: usize) -> Vec<Vec<f64>> {
    let scores = oracle.scores_aside(View::Whole, points.clone()).await;
    let mut scored: Vec<_> =
        scores.into_iter().zip(points).filter_map(|(score, point)| Some((score?, point))).collect();
    let unranked = (count / 2).min(scored.len());
    scored[unranked..].order_by(|a, b| a.0.rank(&b.0));
    // Equal scores are one plateau.
    scored.dedup_by(|a, b| a.0 == b.0);
    scored.into_iter().take(count).map(|(_, point)| point).collect()
}

/// The lowest local minima of the objective, as one coordinate of `point` takes the ascending `values`.
async fn dips(oracle: &mut Oracle, point: &[f64], index: usize, values: Vec<f64>) -> Vec<Vec<f64>> {
    let moved = |value| [&point[..index], &[value], &point[index + 1..]].concat();
    let points: Vec<Vec<f64>> = values.into_iter().map(moved).collect();
    let scores = oracle.scores_aside(View::Whole, points.clone()).await;
    let objectives = scores.into_iter().map(|score| score.map_or(f64::INFINITY, |score| score.objective));
    let mut curve: Vec<(f64, Vec<f64>)> = objectives.zip(points).collect();
    curve.dedup_by(|a, b| a.0 == b.0);
    let is_dip = |&place: &usize| {
        let mut neighbours =
            [place.wrapping_sub(1), place + 1].into_iter().filter_map(|other| curve.get(other));
        curve[place].0.is_finite() && neighbours.all(|other| curve[place].0 < other.0)
    };
    let mut places: Vec<usize> = (0..curve.len()).filter(is_dip).collect();
    places.order_by(|&a, &b| curve[a].0.total_cmp(&curve[b].0));
    places.into_iter().take(DIPS_PER_SCAN).map(|place| curve[place].1.clone()).collect()
}
