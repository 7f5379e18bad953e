//! A problem in its real variables alone, with the discrete ones held at a point.

use std::sync::Arc;

use crate::{
    Affine, Answer, Ask, Asker, FitPlan, Method, Minimization, Quadratic, Search, StartOutcome, Stop, Want,
    fit_start,
};

pub(super) struct Held {
    whole: Arc<Minimization>,
    pub(super) point: Vec<f64>,
    /// The real variables, by their index in the whole problem.
    pub(super) reals: Vec<usize>,
}

/// Where the real variables of a fit begin.
#[derive(Clone, Copy)]
pub(super) enum Beginning {
    /// As that start of a fit would, with its seed.
    AsStart { seed: u64, index: u64 },
    /// At the point, with this seed.
    AtPoint(u64),
}

impl Held {
    pub(super) fn at(whole: &Arc<Minimization>, point: Vec<f64>) -> Held {
        let reals = (0..point.len()).filter(|&index| !whole.domains[index].is_discrete()).collect();
        Held { whole: whole.clone(), point, reals }
    }

    /// The entries of the real variables, from a list that has one for each variable or is empty.
    pub(super) fn of_reals<T: Clone>(&self, all: &[T]) -> Vec<T> {
        self.reals.iter().filter_map(|&index| all.get(index).cloned()).collect()
    }

    /// `all`, with the entries of the real variables replaced.
    pub(super) fn among<T>(&self, mut all: Vec<T>, of_reals: Vec<T>) -> Vec<T> {
        self.reals.iter().zip(of_reals).for_each(|(&index, entry)| all[index] = entry);
        all
    }

    pub(super) fn whole_point(&self, reals: Vec<f64>) -> Vec<f64> {
        self.among(self.point.clone(), reals)
    }

    /// The held variables' part joins its constant.
    fn in_reals(&self, whole: &Affine) -> Affine {
        let mut own = Affine { constant: whole.constant, weights: Vec::new() };
        for &(index, weight) in &whole.weights {
            match self.reals.binary_search(&index) {
                Ok(place) => own.weights.push((place, weight)),
                Err(_) => own.constant += weight * self.point[index],
            }
        }
        own
    }

    pub(super) fn problem(&self) -> Minimization {
        let whole = &*self.whole;
        // Some methods need the linear constraints as formulas. The objective comes first.
        let constraint = |(term, known): (usize, &Option<Quadratic>)| {
            let linear = self.in_reals(known.as_ref().filter(|_| term > 0)?.as_affine()?);
            Some(Quadratic { linear, ..Quadratic::default() })
        };
        Minimization {
            variables: self.of_reals(&whole.variables),
            draws: self.of_reals(&whole.draws),
            roundings: self.of_reals(&whole.roundings),
            quadratics: whole.quadratics.iter().enumerate().map(constraint).collect(),
            domains: Vec::new(),
            multipliers: Vec::new(),
            ..whole.clone()
        }
    }

    /// Runs a search of [`Self::problem`] on the whole problem.
    pub(super) async fn run<T>(&self, asker: &Asker, search: Search<T>) -> T {
        let relay = async |ask: Ask| {
            let points = ask.points.into_iter().map(|reals| self.whole_point(reals)).collect();
            let mut replies = asker.ask(Ask { points, ..ask }).await;
            for reply in &mut replies {
                if let Ok(Answer::Jacobian(entries) | Answer::Gradient(entries)) = reply {
                    let rows = entries.len() / self.point.len();
                    *entries = self
                        .reals
                        .iter()
                        .flat_map(|index| &entries[index * rows..][..rows])
                        .copied()
                        .collect();
                }
            }
            replies
        };
        search.relayed(relay).await
    }

    /// Fits the real variables. Without any, it scores the point.
    pub(super) fn fit(
        self,
        method: &Method,
        beginning: Beginning,
        limit: Option<u64>,
    ) -> Search<StartOutcome> {
        let plan = Arc::new(FitPlan { pipeline: vec![method.clone()], max_evaluations: limit });
        Search::new(move |asker| async move {
            if self.reals.is_empty() {
                return score(&asker, self.point).await;
            }
            let mut problem = self.problem();
            let (seed, index) = beginning.apply(&mut problem, &self.of_reals(&self.point));
            let outcome = self.run(&asker, fit_start(Arc::new(problem), plan, seed, index)).await;
            StartOutcome { point: self.whole_point(outcome.point), ..outcome }
        })
    }
}

impl Beginning {
    /// Gives the seed and the index of the start of `problem` that begins so.
    pub(super) fn apply(self, problem: &mut Minimization, point: &[f64]) -> (u64, u64) {
        match self {
            Beginning::AsStart { seed, index } => (seed, index),
            Beginning::AtPoint(seed) => {
                problem
                    .variables
                    .iter_mut()
                    .zip(point)
                    .for_each(|(variable, &value)| variable.start = Some(value));
                (seed, 0)
            }
        }
    }
}

async fn score(asker: &Asker, point: Vec<f64>) -> StartOutcome {
    let reply = asker.ask(Ask::new(Want::Score, vec![point.clone()])).await.remove(0);
    let score =
        reply.map(
            |answer| if let Answer::Score(score) = answer { score } else { panic!("a score was asked for") },
        );
    StartOutcome {
        point,
        stop: if score.is_ok() { Stop::Converged } else { Stop::Failed },
        iterations: 0,
        evaluations: 1,
        failed: u64::from(score.is_err()),
        history: score.iter().map(|score| (1, score.objective)).collect(),
        methods: Vec::new(),
        score,
    }
}
