//! One start of a fit that has discrete variables.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::held::{Beginning, Held};
use super::{DISCRETE_METHODS, moved, rounded};
use crate::search::side_by_side;
use crate::{
    Ask, Asker, Failure, FitPlan, Method, Minimization, Search, StartOutcome, Stop, Stream, fit_start,
};

/// What `auto` is reported to have ended with.
const NAME: &str = "discrete-search";
/// `auto` tries every combination up to so many, for a cheap model and for a dear one: where each takes a fit of the
/// real variables, and where there are none.
const MOST_FITTED: [u64; 2] = [64, 12];
const MOST_SCORED: [u64; 2] = [4096, 256];
/// A fit of the real variables is not worth beginning with fewer evaluations for each of them.
const LEAST_BUDGET_PER_REAL: u64 = 20;
/// With more discrete variables, the pairs of them are too many to try.
const MOST_PAIRED: usize = 12;
const MOST_ROUNDS: usize = 1000;

pub fn fit_mixed_start(
    problem: Arc<Minimization>,
    plan: Arc<FitPlan>,
    seed: u64,
    index: u64,
) -> Search<StartOutcome> {
    if problem.domains.is_empty() {
        return fit_start(problem, plan, seed, index);
    }
    Search::new(move |asker| async move {
        let so_far = StartOutcome {
            // A first stage reads only its length.
            point: problem.variables.iter().map(|variable| variable.min).collect(),
            score: Err(Failure("not-evaluated".into())),
            stop: Stop::Failed,
            iterations: 0,
            evaluations: 0,
            failed: 0,
            history: Vec::new(),
            methods: Vec::new(),
        };
        let mut start =
            Start { asker, problem, limit: None, so_far, stream: Stream::new(seed, "discrete", index) };
        for (position, method) in plan.pipeline.iter().enumerate() {
            let (spent, stages_left) = (start.so_far.evaluations, (plan.pipeline.len() - position) as u64);
            // As among real variables, a search gets four parts, and each stage after it one.
            start.limit =
                plan.max_evaluations.map(|all| all - (all - spent) / (stages_left + 3) * (stages_left - 1));
            let beginning = if position == 0 { Beginning::AsStart { seed, index } } else { start.at_best() };
            start.stage(method, beginning).await;
        }
        start.so_far
    })
}

/// A fit of the real variables alone, from every variable's `start`. The problem has at least one.
pub fn fit_reals(problem: Arc<Minimization>, plan: Arc<FitPlan>, seed: u64) -> Search<StartOutcome> {
    if problem.domains.is_empty() {
        return fit_start(problem, plan, seed, 0);
    }
    let held = Held::at(&problem, problem.variables.iter().map(|own| own.start.unwrap_or(own.min)).collect());
    Search::new(move |asker| async move {
        let end = held.run(&asker, fit_start(Arc::new(held.problem()), plan, seed, 0)).await;
        StartOutcome { point: held.whole_point(end.point), ..end }
    })
}

struct Start {
    asker: Asker,
    problem: Arc<Minimization>,
    /// The count of evaluations that the running stage may reach.
    limit: Option<u64>,
    so_far: StartOutcome,
    stream: Stream,
}

impl Start {
    fn remaining(&self) -> Option<u64> {
        self.limit.map(|limit| limit - self.so_far.evaluations)
    }

    fn half_remaining(&self) -> Option<u64> {
        self.remaining().map(|remaining| remaining.div_ceil(2))
    }

    fn at_best(&mut self) -> Beginning {
        Beginning::AtPoint(self.stream.bits())
    }

    async fn stage(&mut self, method: &Method, beginning: Beginning) {
        let held = Held::at(&self.problem, self.so_far.point.clone());
        if let Some((local, global)) = method.delegates(&held.problem()) {
            self.choose([method, local.as_ref().unwrap_or(method), &global], beginning).await;
            self.so_far.methods.push(NAME.into());
        } else if DISCRETE_METHODS.contains(&method.name()) {
            self.search_rounded(method, beginning, self.remaining()).await;
        } else if self.remaining() != Some(0) {
            self.run(vec![held.fit(method, beginning, self.half_remaining())]).await;
            self.descend(method).await;
        }
    }

    /// Every combination where there are few, and else a global search. Then steps to neighbours, while one is better.
    async fn choose(&mut self, [auto, local, global]: [&Method; 3], beginning: Beginning) {
        let has_reals = self.problem.discrete().count() < self.problem.variables.len();
        let most = if has_reals { MOST_FITTED } else { MOST_SCORED }[usize::from(self.problem.is_dear())];
        let count = self.problem.discrete().fold(1, |all: u64, (_, count)| all.saturating_mul(count));
        let budget = if has_reals { self.half_remaining() } else { self.remaining() };
        if count <= most.min(self.affordable(budget)) {
            let points = (0..count).map(|combination| self.combination(combination)).collect();
            self.fit_each(points, auto, beginning, budget).await;
            if !has_reals {
                return;
            }
        } else {
            self.search_rounded(global, beginning, self.half_remaining()).await;
            let beginning = self.at_best();
            self.fit_each(vec![self.so_far.point.clone()], auto, beginning, self.half_remaining()).await;
        }
        self.descend(local).await;
    }

    fn combination(&self, mut number: u64) -> Vec<f64> {
        let mut point = self.so_far.point.clone();
        for (index, count) in self.problem.discrete() {
            point[index] =
                self.problem.domains[index].value_at(&self.problem.variables[index], number % count);
            number /= count;
        }
        point
    }

    async fn descend(&mut self, local: &Method) {
        let problem = self.problem.clone();
        let key = |point: &[f64]| Vec::from_iter(problem.discrete().map(|(index, _)| point[index].to_bits()));
        let mut tried = BTreeSet::from([key(&self.so_far.point)]);
        for _ in 0..MOST_ROUNDS {
            let here = self.so_far.point.clone();
            if self.so_far.score.is_err() {
                return;
            }
            let singles = problem.single_moves(&here).into_iter().map(|step| moved(&here, &[step])).collect();
            for mut points in [singles, self.pair_moves(&here)] {
                points.retain(|point| tried.insert(key(point)));
                if points.len() as u64 > self.affordable(self.remaining()) {
                    self.so_far.stop = Stop::MaxEvaluations;
                    return;
                }
                let beginning = self.at_best();
                self.fit_each(points, local, beginning, self.remaining()).await;
                if self.so_far.point != here {
                    break;
                }
            }
            if self.so_far.point == here {
                return;
            }
        }
        self.so_far.stop = Stop::MaxIterations;
    }

    /// Two variables by one place each, as it takes to follow a valley or a constraint.
    fn pair_moves(&self, point: &[f64]) -> Vec<Vec<f64>> {
        let steps = |(index, _): (usize, u64)| {
            self.problem.values_apart(index, point[index], 1).map(move |to| (index, to))
        };
        let steps: Vec<(usize, f64)> = self.problem.discrete().take(MOST_PAIRED).flat_map(steps).collect();
        let pairs = steps.iter().flat_map(|&one| steps.iter().map(move |&other| [one, other]));
        pairs.filter(|[one, other]| one.0 < other.0).map(|pair| moved(point, &pair)).collect()
    }

    /// How many fits of the real variables a budget allows.
    fn affordable(&self, budget: Option<u64>) -> u64 {
        let reals = (self.problem.variables.len() - self.problem.discrete().count()) as u64;
        budget.map_or(u64::MAX, |budget| budget / (LEAST_BUDGET_PER_REAL * reals).max(1))
    }

    async fn fit_each(
        &mut self,
        points: Vec<Vec<f64>>,
        method: &Method,
        beginning: Beginning,
        budget: Option<u64>,
    ) {
        let share = budget.map(|budget| budget / points.len().max(1) as u64);
        if share != Some(0) {
            let fit = |point| Held::at(&self.problem, point).fit(method, beginning, share);
            self.run(points.into_iter().map(fit).collect()).await;
        }
    }

    async fn search_rounded(&mut self, method: &Method, beginning: Beginning, budget: Option<u64>) {
        self.run(vec![rounded::fit(&self.problem, method, (beginning, &self.so_far.point), budget)]).await;
    }

    async fn run(&mut self, searches: Vec<Search<StartOutcome>>) {
        for outcome in side_by_side(searches, async |ask: Ask| self.asker.ask(ask).await).await {
            self.absorb(outcome);
        }
    }

    fn absorb(&mut self, outcome: StartOutcome) {
        let so_far = &mut self.so_far;
        let (is_better, is_same) = match (&outcome.score, &so_far.score) {
            (Ok(new), Ok(old)) => (new.rank(old).is_lt(), outcome.point == so_far.point),
            (new, old) => (new.is_ok() || (old.is_err() && so_far.evaluations == 0), false),
        };
        if is_better {
            let lowest = so_far.history.last().map_or(f64::INFINITY, |&(_, objective)| objective);
            let lower = outcome.history.iter().filter(|(_, objective)| *objective < lowest);
            so_far.history.extend(lower.map(|&(spent, objective)| (so_far.evaluations + spent, objective)));
            (so_far.point, so_far.score) = (outcome.point, outcome.score);
        }
        if is_better || is_same {
            so_far.stop = outcome.stop;
            for method in outcome.methods {
                so_far.methods.extend((!so_far.methods.contains(&method)).then_some(method));
            }
        }
        so_far.evaluations += outcome.evaluations;
        so_far.iterations += outcome.iterations;
        so_far.failed += outcome.failed;
    }
}
