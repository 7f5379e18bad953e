//! A problem in which each discrete variable is a real one, rounded on its way to the model.

use std::sync::Arc;

use super::held::Beginning;
use crate::{Ask, FitPlan, Method, Minimization, Search, StartOutcome, Variable, fit_start};

/// Gives the first and the last value nearly as much room as the others.
const MARGIN: f64 = 0.499;

/// `method` takes no derivatives.
pub(super) fn fit(
    whole: &Arc<Minimization>,
    method: &Method,
    (beginning, point): (Beginning, &[f64]),
    limit: Option<u64>,
) -> Search<StartOutcome> {
    let mut problem = Minimization { exact_jacobian: false, ..whole.with_form(whole.form.clone()) };
    problem.draws = whole.draws.clone();
    let (seed, start) = beginning.apply(&mut problem, point);
    for (index, count) in whole.discrete() {
        let (domain, own) = (&whole.domains[index], problem.variables[index]);
        // A choice is searched by its place, and a whole number by its value, which may be on a log scale.
        let (first, start) = match domain.is_choice() {
            true => (0.0, own.start.map(|start| domain.place_of(&own, start) as f64)),
            false => (own.min, own.start),
        };
        problem.variables[index] =
            Variable { min: first - MARGIN, max: first + (count - 1) as f64 + MARGIN, start, ..own };
    }
    let plan = Arc::new(FitPlan { pipeline: vec![method.clone()], max_evaluations: limit });
    let whole = whole.clone();
    Search::new(move |asker| async move {
        let relay = async |mut ask: Ask| {
            ask.points.iter_mut().for_each(|point| round(&whole, point));
            asker.ask(ask).await
        };
        let mut outcome = fit_start(Arc::new(problem), plan, seed, start).relayed(relay).await;
        round(&whole, &mut outcome.point);
        outcome
    })
}

fn round(problem: &Minimization, point: &mut [f64]) {
    for (index, count) in problem.discrete() {
        let (domain, variable) = (&problem.domains[index], &problem.variables[index]);
        let place = point[index].round() - if domain.is_choice() { 0.0 } else { variable.min };
        point[index] = domain.value_at(variable, (place as u64).min(count - 1));
    }
}
