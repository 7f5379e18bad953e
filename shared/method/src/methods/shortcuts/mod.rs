//! Estimates that need no simulation: the model's equations are fitted with the data put in for its states.

mod bounded;
mod linear_ls;

pub(super) use linear_ls::LinearLeastSquares;

use super::algorithm::{Algorithm, Method, Role, Running, Stage};
use super::options::Options;
use crate::oracle::{Estimate, Exhausted, Oracle};
use crate::{Minimization, Refusal, Search, Stop, View};

/// Breton's (2014) differentiation or integration of the data, minimised by `lm`.
#[derive(Debug)]
pub(super) struct Shortcut {
    view: View,
    lm: Method,
}

impl Shortcut {
    pub(super) fn new(view: View, options: &Options) -> Shortcut {
        Shortcut { view, lm: Method::run_by(options, "lm") }
    }

    async fn estimate(&self, oracle: &mut Oracle, stage: Stage) -> Result<Stop, Exhausted> {
        let first = stage.point.clone();
        if !oracle.problem.views.offers(self.view) {
            return hand_over(oracle, first, f64::INFINITY, Stop::Stalled).await;
        }
        let (problem, lm, limit) = (oracle.problem_of(self.view), self.lm.clone(), all_but_one(oracle));
        let search = Search::new(move |asker| async move {
            let mut inner = Oracle::new(asker, problem, limit);
            let stop = lm.algorithm.run(&mut inner, stage).await.unwrap_or(Stop::MaxEvaluations);
            (inner.record.best, inner.record.iterations, stop)
        });
        let (best, iterations, stop) = oracle.in_step(self.view, vec![search]).await.remove(0);
        oracle.record.iterations += iterations;
        let (point, promised) =
            best.map_or((first, f64::INFINITY), |(point, score)| (point, score.objective));
        hand_over(oracle, point, promised, stop).await
    }
}

impl Algorithm for Shortcut {
    fn role(&self) -> Role {
        Role::Local
    }

    fn may_run(&self, method: &str) -> bool {
        method == "lm"
    }

    fn objection_to_model(&self, problem: &Minimization) -> Option<Refusal> {
        (!problem.views.offers(self.view)).then(|| problem.views.no_rates.clone())
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.estimate(oracle, stage))
    }
}

/// The budget of an estimate, which leaves an evaluation for [`hand_over`].
fn all_but_one(oracle: &Oracle) -> Option<u64> {
    oracle.limit.map(|_| oracle.remaining().saturating_sub(1))
}

/// Ends a stage by evaluating its estimate on the real objective.
async fn hand_over(
    oracle: &mut Oracle,
    point: Vec<f64>,
    promised: f64,
    stop: Stop,
) -> Result<Stop, Exhausted> {
    oracle.record.estimate = Some(Estimate { point: point.clone(), promised });
    Ok(match (oracle.scores(&[point]).await?[0], stop) {
        (None, _) => Stop::Failed,
        (Some(_), Stop::Failed) => Stop::Stalled,
        (Some(_), stop) => stop,
    })
}
