//! One start of a fit: a pipeline of methods, each beginning where the last ended.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::methods::{Stage, run_pipeline};
use crate::oracle::Oracle;
use crate::{Failure, Method, Minimization, STEP_VANISHED, Score, Search, Stop, Stream};

#[derive(Clone, Debug)]
pub struct FitPlan {
    pub pipeline: Vec<Method>,
    /// For each start, over all its stages. `None` leaves it to the methods.
    pub max_evaluations: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StartOutcome {
    /// The best point. If none could be evaluated, a shortcut's estimate or else the first one tried.
    pub point: Vec<f64>,
    /// The failure is the commonest of this start.
    pub score: Result<Score, Failure>,
    /// Of the last stage.
    pub stop: Stop,
    pub iterations: u64,
    /// Points asked for; an exact Jacobian counts as one.
    pub evaluations: u64,
    pub failed: u64,
    /// Evaluations spent and best objective, at improvements, thinned to a bounded length.
    pub history: Vec<(u64, f64)>,
    /// The methods that ran, which for `auto` says what it chose.
    pub methods: Vec<String>,
}

/// Start 0 begins at the `start` values that are given; all else is drawn from the bounds.
pub fn fit_start(
    problem: Arc<Minimization>,
    plan: Arc<FitPlan>,
    seed: u64,
    index: u64,
) -> Search<StartOutcome> {
    Search::new(|asker| async move {
        let mut oracle = Oracle::new(asker, problem, plan.max_evaluations);
        let mut draws = Stream::new(seed, "start", index);
        let first: Vec<f64> = (oracle.axes.iter())
            .map(|axis| axis.start().filter(|_| index == 0).unwrap_or_else(|| axis.draw(&mut draws)))
            .collect();
        let stage = Stage { point: first.clone(), stream: Stream::new(seed, "stages", index) };
        let stop = run_pipeline(&plan.pipeline, &mut oracle, stage).await;
        outcome(oracle, &first, stop)
    })
}

fn outcome(oracle: Oracle, first: &[f64], stop: Stop) -> StartOutcome {
    let (point, score, stop) = match &oracle.record.best {
        Some((point, _)) if oracle.record.has_lost_a_step => {
            (oracle.natural(point), Err(Failure(STEP_VANISHED.into())), Stop::Failed)
        }
        Some((point, score)) => (oracle.natural(point), Ok(*score), stop),
        None => {
            let cause = oracle.record.commonest_failure().cloned();
            (
                oracle.natural(oracle.record.estimate.as_ref().map_or(first, |estimate| &estimate.point)),
                Err(cause.unwrap_or_else(|| Failure("not-evaluated".into()))),
                Stop::Failed,
            )
        }
    };
    let record = oracle.record;
    StartOutcome {
        point,
        score,
        stop,
        iterations: record.iterations,
        evaluations: record.evaluations,
        failed: record.failed(),
        history: record.history,
        methods: record.methods,
    }
}
