//! Methods one after another, sharing a budget.

use super::algorithm::{Method, Role, Stage};
use super::recovery;
use crate::oracle::Oracle;
use crate::{Stop, Stream};

/// Runs each method from the best point so far, and gives the reason that the last one stopped.
pub(crate) async fn run_pipeline(pipeline: &[Method], oracle: &mut Oracle, mut first: Stage) -> Stop {
    let limit = oracle.limit;
    let mut stop = Stop::Failed;
    for (position, method) in pipeline.iter().enumerate() {
        let role = method.algorithm.role();
        if position > 0 && role != Role::Chooser {
            oracle.limit = limit.map(|limit| limit - oracle.remaining() / 2);
            // Running out here leaves the stage its own half of the budget.
            recovery::recover(oracle, &first.point, method).await.ok();
            oracle.limit = limit;
        }
        if limit.is_some() && role != Role::Local {
            let weights: u64 = pipeline[position..].iter().map(Method::budget_weight).sum();
            let for_later = oracle.remaining() / weights * (weights - method.budget_weight());
            oracle.limit = limit.map(|limit| limit - for_later);
        }
        if role != Role::Chooser && oracle.record.methods.last().is_none_or(|last| last != method.name) {
            oracle.record.methods.push(method.name.into());
        }
        let point = oracle.record.best.as_ref().map_or(&first.point, |(best, _)| best).clone();
        let stream = Stream::new(first.stream.bits(), method.name, 0);
        stop = method.algorithm.run(oracle, Stage { point, stream }).await.unwrap_or(Stop::MaxEvaluations);
        oracle.limit = limit;
    }
    stop
}

impl Method {
    fn budget_weight(&self) -> u64 {
        if self.algorithm.role() == Role::Local { 1 } else { 4 }
    }
}
