//! Fitting again from a given point, to a problem that differs a little from the study's.

use std::sync::Arc;

use crate::search::Asker;
use crate::{Answer, Ask, Failure, FitPlan, Method, Minimization, Reply, StartOutcome, Want, fit_start};

/// Runs `method` on `problem` from `point`. Each ask goes through `relay`, which answers it from the study's own problem.
pub(super) async fn refit(
    mut problem: Minimization,
    method: &Method,
    point: &[f64],
    relay: impl AsyncFn(Ask) -> Vec<Reply>,
) -> StartOutcome {
    for (variable, &value) in problem.variables.iter_mut().zip(point) {
        variable.start = Some(value);
    }
    let plan = FitPlan { pipeline: vec![method.clone()], max_evaluations: None };
    fit_start(Arc::new(problem), Arc::new(plan), 0, 0).relayed(relay).await
}

/// The terms at one point, or why there are none.
pub(crate) async fn terms_at(asker: &Asker, point: Vec<f64>) -> Result<Vec<f64>, Failure> {
    let Answer::Terms(terms) = asker.ask(Ask::new(Want::Terms, vec![point])).await.remove(0)? else {
        panic!("terms were asked for")
    };
    Ok(terms)
}
