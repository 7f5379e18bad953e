//! Guerra's (1982) linear least squares, on whichever view is linear in the parameters.

use std::sync::Arc;

use super::{all_but_one, bounded, hand_over};
use crate::methods::algorithm::{Algorithm, Role, Running, Stage};
use crate::oracle::{DIFFERENCE_STEP, Exhausted, Oracle};
use crate::{Minimization, Refusal, Search, Stop, Variable, View};

#[derive(Debug)]
pub(crate) struct LinearLeastSquares;

impl Algorithm for LinearLeastSquares {
    fn role(&self) -> Role {
        Role::Local
    }

    fn needs_start(&self) -> bool {
        false
    }

    fn objection_to_model(&self, problem: &Minimization) -> Option<Refusal> {
        let view = match &problem.views.linear {
            Ok(view) => *view,
            Err(refusal) => return Some(refusal.clone()),
        };
        problem.form_of(view).is_some_and(|form| !form.has_residual_terms()).then(|| {
            let reason = "`linear-ls` solves least squares, and cannot minimise a likelihood or the KGE";
            (reason.into(), "use `auto` or `lm`".into())
        })
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(estimate(oracle, stage.point))
    }
}

async fn estimate(oracle: &mut Oracle, first: Vec<f64>) -> Result<Stop, Exhausted> {
    let view = oracle.problem.views.linear.clone().unwrap_or(View::Whole);
    let mut problem = Arc::unwrap_or_clone(oracle.problem_of(view));
    // The terms are linear in the values, not in their logarithms.
    for variable in problem.variables.iter_mut().filter(|variable| variable.log) {
        *variable = Variable { log: false, min: variable.min.max(f64::MIN_POSITIVE), ..*variable };
    }
    let (values, limit) = (oracle.natural(&first), all_but_one(oracle));
    let search = Search::new(move |asker| async move {
        solve(&mut Oracle::new(asker, Arc::new(problem), limit), values).await
    });
    match oracle.in_step(view, vec![search]).await.remove(0).unwrap_or(Err(Stop::MaxEvaluations)) {
        Ok((values, promised)) => {
            oracle.record.iterations += 1;
            let point = oracle.axes.iter().zip(values).map(|(axis, value)| axis.coordinate(value)).collect();
            hand_over(oracle, point, promised, Stop::Converged).await
        }
        Err(stop) => hand_over(oracle, first, f64::INFINITY, stop).await,
    }
}

/// Gives the solution and its objective.
///
/// Solves twice with one matrix: the second time removes the rounding that a distant first point leaves.
async fn solve(oracle: &mut Oracle, first: Vec<f64>) -> Result<Result<(Vec<f64>, f64), Stop>, Exhausted> {
    let Some((terms, _)) = oracle.terms(&first).await? else { return Ok(Err(Stop::Failed)) };
    let Some(matrix) = oracle.jacobian(&first, &terms, DIFFERENCE_STEP).await? else {
        return Ok(Err(Stop::Stalled));
    };
    if matrix.iter().all(|&entry| entry == 0.0) {
        return Ok(Err(Stop::ZeroJacobian));
    }
    let rough = bounded::least_squares(&matrix, &terms, first, &oracle.axes);
    Ok(Ok(match oracle.terms(&rough).await? {
        Some((terms, score)) => {
            (bounded::least_squares(&matrix, &terms, rough, &oracle.axes), score.objective)
        }
        None => (rough, f64::INFINITY),
    }))
}
