//! What the random searches share: the first generation, ranking, and when to stop.

use std::cmp::Ordering;

use super::algorithm::{MAX_ITERATIONS, Stage};
use super::options::{FRACTION, Options};
use super::slack::Slack;
use crate::oracle::{Axis, Oracle};
use crate::{Score, Stop, Stream};

pub(super) const MAX_POPULATION: usize = 1_000_000;

pub(super) struct Member<Traits> {
    pub(super) point: Vec<f64>,
    /// `None` if the evaluation failed.
    pub(super) score: Option<Score>,
    /// What is inherited besides the point.
    pub(super) traits: Traits,
}

pub(super) fn members<Traits>(
    points: Vec<Vec<f64>>,
    scores: Vec<Option<Score>>,
    traits: impl IntoIterator<Item = Traits>,
) -> impl Iterator<Item = Member<Traits>> {
    points.into_iter().zip(scores).zip(traits).map(|((point, score), traits)| Member { point, score, traits })
}

/// Best first and failures last.
pub(super) fn by_rank(a: Option<Score>, b: Option<Score>) -> Ordering {
    match (a, b) {
        (Some(a), Some(b)) => a.rank(&b),
        _ => a.is_none().cmp(&b.is_none()),
    }
}

/// Equals keep their order.
pub(super) fn rank<Traits>(members: &mut [Member<Traits>], slack: &Slack) {
    let forgiven = |member: &Member<Traits>| member.score.map(|score| slack.forgive(score));
    members.sort_by(|a, b| by_rank(forgiven(a), forgiven(b)));
}

/// From the whole region.
pub(super) fn random_point(axes: &[Axis], stream: &mut Stream) -> Vec<f64> {
    axes.iter().map(|axis| axis.draw(stream)).collect()
}

/// The incoming point, then random ones.
pub(super) fn first_generation(size: usize, axes: &[Axis], stage: &mut Stage) -> Vec<Vec<f64>> {
    let draws = (1..size).map(|_| random_point(axes, &mut stage.stream));
    std::iter::once(stage.point.clone()).chain(draws).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Survivors {
    /// The best of the offspring.
    Comma,
    /// The best of parents and offspring together.
    Plus,
}

impl Survivors {
    pub(super) fn new(options: &mut Options) -> Survivors {
        let rules = [("comma", Survivors::Comma), ("plus", Survivors::Plus)];
        options.choice("survivors", &rules).or_choice("comma")
    }
}

#[derive(Debug)]
pub(super) struct Stopping {
    generations: usize,
    patience: usize,
    tolerance: f64,
}

impl Stopping {
    pub(super) fn new(options: &mut Options) -> Stopping {
        Stopping {
            generations: options.count("generations", 1..=MAX_ITERATIONS).or(1000),
            patience: options.count("patience", 1..=MAX_ITERATIONS).or(60),
            tolerance: options.number("tolerance", FRACTION).or(1e-8),
        }
    }

    fn improves(&self, score: Score, mark: Score) -> bool {
        let lowered = |value: f64| value - self.tolerance * value.abs();
        score.rank(&Score { objective: lowered(mark.objective), violation: lowered(mark.violation) }).is_lt()
    }
}

/// Ranks each generation and follows the progress from one to the next.
pub(super) struct Judge<'a> {
    stopping: &'a Stopping,
    slack: Slack,
    generation: usize,
    /// The scores of the best and the median survivor, each at its last improvement that counted.
    marks: [Option<Score>; 2],
    marked_at: usize,
    has_seen_a_difference: bool,
}

impl<'a> Judge<'a> {
    pub(super) fn new(stopping: &'a Stopping, oracle: &Oracle, first: &[Option<Score>]) -> Judge<'a> {
        let slack = Slack::new(&oracle.problem.form, first.iter().flatten().copied());
        Judge { stopping, slack, generation: 0, marks: [None; 2], marked_at: 0, has_seen_a_difference: false }
    }

    pub(super) fn rank<Traits>(&mut self, members: &mut [Member<Traits>]) {
        rank(members, &self.slack);
        let best = self.marks[0].or(members[0].score);
        self.has_seen_a_difference = self.has_seen_a_difference
            || members.iter().any(|member| member.score.is_some() && member.score != best);
    }

    /// A score as it is ranked.
    pub(super) fn forgive(&self, score: Option<Score>) -> Option<Score> {
        score.map(|score| self.slack.forgive(score))
    }

    /// Counts a generation, given its ranked survivors, and says whether it is the last.
    pub(super) fn verdict<Traits>(
        &mut self,
        survivors: &[Member<Traits>],
        oracle: &mut Oracle,
    ) -> Option<Stop> {
        self.generation += 1;
        oracle.record.iterations += 1;
        let [best, median] = [0, survivors.len() / 2].map(|rank| survivors[rank].score);
        if self.slack.tighten(median) {
            self.marks = [None; 2];
        }
        for (mark, score) in self.marks.iter_mut().zip([best, median]) {
            let score = score.map(|score| self.slack.forgive(score));
            if score.is_some_and(|score| mark.is_none_or(|mark| self.stopping.improves(score, mark))) {
                (*mark, self.marked_at) = (score, self.generation);
            }
        }
        let is_idle = self.generation - self.marked_at >= self.stopping.patience;
        if is_idle || self.slack.is_gone() && self.has_collapsed(survivors, &oracle.axes) {
            return Some(settled(oracle, self.has_seen_a_difference));
        }
        (self.generation >= self.stopping.generations).then_some(Stop::MaxIterations)
    }

    /// Whether the better half has gathered around one point. Exact copies prove nothing, since
    /// selection and clipping at a bound make those early on.
    fn has_collapsed<Traits>(&self, survivors: &[Member<Traits>], axes: &[Axis]) -> bool {
        let [best, others @ ..] = &survivors[..=survivors.len() / 2] else { return false };
        let is_near = |member: &Member<Traits>| {
            (member.point.iter().zip(&best.point).zip(axes))
                .all(|((x, best), axis)| (x - best).abs() <= self.stopping.tolerance * axis.magnitude(*best))
        };
        others.iter().all(is_near) && others.iter().any(|member| member.point != best.point)
    }
}

/// The reason to give when a search that only compares points has stopped improving.
pub(super) fn settled(oracle: &Oracle, has_seen_a_difference: bool) -> Stop {
    match &oracle.record.best {
        None => Stop::Failed,
        Some((_, best)) if best.violation > 0.0 => Stop::Stalled,
        Some(_) if has_seen_a_difference => Stop::Converged,
        Some(_) => Stop::ZeroJacobian,
    }
}
