//! Many short local fits, advanced in step, on a view or on ever longer spans of the data.

use sinodal_order::Order;

use super::algorithm::{Method, Stage};
use super::options::{OptionValue, Options, RELATIVE_STEP};
use crate::oracle::Oracle;
use crate::{Form, Score, Search, Stream, View};

/// Enough to tell minima apart. The last digits are left to a later fit.
const TOLERANCE: f64 = 3e-3;
/// Objectives within this share of each other are the same minimum.
const AGREEMENT: f64 = 1e-3;
const STEPS_ON_A_SPAN: u64 = 12;
pub(super) const STEPS_TO_SETTLE: u64 = 40;
/// So many candidates go on to the next span however they rank.
const FEWEST_KEPT: usize = 4;

/// Where some fits ended.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub(super) point: Vec<f64>,
    pub(super) score: Score,
    /// How many starts led here.
    pub(super) votes: usize,
}

impl Candidate {
    pub(super) fn agrees_with(&self, other: &Score, form: &Form) -> bool {
        self.score.violation == other.violation
            && form.are_alike(self.score.objective, other.objective, AGREEMENT)
    }
}

/// A local method for short fits.
#[derive(Clone, Debug)]
pub(super) struct Scout(pub(super) Method);

impl Scout {
    /// `lm` with a loose tolerance. Of the study's options, only the one that describes the model applies.
    pub(super) fn least_squares(difference_step: Option<f64>) -> Scout {
        let table = |_: &str| {
            let options = [("tolerance", Some(TOLERANCE)), ("difference_step", difference_step)];
            let given =
                |(key, value): (&str, Option<f64>)| Some((key.to_owned(), OptionValue::Number(value?)));
            options.into_iter().filter_map(given).collect()
        };
        Scout(Method::run_by(&Options::of("lm", &table), "lm"))
    }

    pub(super) fn difference_step(options: &Options) -> Option<f64> {
        options.of_other("lm").number("difference_step", RELATIVE_STEP).given()
    }

    /// Fits from each point, with its votes, for about `steps` steps and within `budget` in all.
    /// Gives the distinct ends, best first.
    pub(super) async fn fit(
        &self,
        oracle: &mut Oracle,
        view: View,
        starts: Vec<(Vec<f64>, usize)>,
        steps: u64,
        budget: u64,
    ) -> Vec<Candidate> {
        let ends = self.ends(oracle, view, starts, steps, budget).await;
        let ends = distinct(ends, &oracle.problem_of(view).form);
        if let (View::Whole, Some(best)) = (view, ends.first()) {
            oracle.record.note(&best.point, best.score);
        }
        ends
    }

    /// Every end of [`Self::fit`], none of which becomes the oracle's best point.
    pub(super) async fn ends(
        &self,
        oracle: &mut Oracle,
        view: View,
        starts: Vec<(Vec<f64>, usize)>,
        steps: u64,
        budget: u64,
    ) -> Vec<Candidate> {
        let problem = oracle.problem_of(view);
        let share = budget.min(oracle.remaining()) / starts.len().max(1) as u64;
        let limit = share.min(steps.saturating_mul(step_cost(oracle)));
        let begin = |(point, votes): (Vec<f64>, usize)| {
            let (problem, method) = (problem.clone(), self.0.clone());
            Search::new(move |asker| async move {
                let mut inner = Oracle::new(asker, problem, Some(limit));
                let stage = Stage { point, stream: Stream::new(0, "scout", 0) };
                // However it stopped, its best point is what counts.
                method.algorithm.run(&mut inner, stage).await.ok();
                let end = inner.record.best.map(|(point, score)| Candidate { point, score, votes });
                (end, inner.record.iterations)
            })
        };
        let (ends, iterations): (Vec<_>, Vec<u64>) =
            oracle.in_step(view, starts.into_iter().map(begin).collect()).await.into_iter().unzip();
        oracle.record.iterations += iterations.iter().sum::<u64>();
        ends.into_iter().flatten().collect()
    }

    /// Fits each of `spans` from the better ends of the one before, and then the whole.
    ///
    /// Over a short span a wrong frequency is not yet out of phase and an unstable model has not
    /// yet overflowed, so the objective has one wide basin where the whole has many narrow ones.
    pub(super) async fn grow(
        &self,
        oracle: &mut Oracle,
        spans: &[View],
        points: Vec<Vec<f64>>,
        last_steps: u64,
    ) -> Vec<Candidate> {
        let starts = self.through_spans(oracle, spans, points).await;
        self.fit(oracle, View::Whole, starts, last_steps, u64::MAX).await
    }

    /// The points, with their votes, from which [`Self::grow`] fits the whole.
    pub(super) async fn through_spans(
        &self,
        oracle: &mut Oracle,
        spans: &[View],
        points: Vec<Vec<f64>>,
    ) -> Vec<(Vec<f64>, usize)> {
        let mut starts: Vec<_> = points.into_iter().map(|point| (point, 1)).collect();
        for (done, &span) in spans.iter().enumerate() {
            let budget = oracle.remaining() / (spans.len() + 1 - done) as u64;
            let kept = (starts.len() * 2 / 3).max(FEWEST_KEPT);
            let ends = self.fit(oracle, span, starts, STEPS_ON_A_SPAN, budget).await;
            starts = ends.into_iter().take(kept).map(|end| (end.point, end.votes)).collect();
        }
        starts
    }
}

/// The evaluations in one step of a local method: two trials and a Jacobian.
pub(super) fn step_cost(oracle: &Oracle) -> u64 {
    2 + if oracle.problem.exact_jacobian { 1 } else { 2 * oracle.axes.len() as u64 }
}

/// Best first, with those that agree made one.
pub(super) fn distinct(mut candidates: Vec<Candidate>, form: &Form) -> Vec<Candidate> {
    candidates.order_by(|a, b| a.score.rank(&b.score));
    candidates.dedup_by(|worse, better| {
        let agrees = better.agrees_with(&worse.score, form);
        if agrees {
            better.votes += worse.votes;
        }
        agrees
    });
    candidates
}
