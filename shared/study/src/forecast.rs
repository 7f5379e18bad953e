//! `times` in a fit: where to predict the outputs.

use sinodal_config::wording::{counted, number};
use sinodal_config::{Checked, Field};
use sinodal_problem::{Problem, SystemKind};

use crate::request::{Request, TIMES};
use crate::times::{self, Clock};

const MOST_PREDICTIONS: usize = 1_000_000;
const MOST_DERIVATIVES: usize = 10_000_000;

/// `None` unless the experiment is a fit or a posterior with `times`.
pub(crate) fn field<'a>(request: Request<'a>) -> Checked<Option<Field<'a>>> {
    if request.wants.estimates() { request.table.get(TIMES) } else { Ok(None) }
}

/// `clock` is the model's, as far as all its conditions agree.
pub(crate) fn read(request: Request, problem: &Problem, clock: Clock) -> Checked<Vec<f64>> {
    let (Some(field), system) = (field(request)?, &problem.system) else { return Ok(Vec::new()) };
    if system.coordinates.len() != 1 {
        let reason = match (&system.kind, system.coordinates.len()) {
            (SystemKind::Formula, 2..) => "to a fit of a formula with several predictors",
            _ => "to a fit of a model without time or a predictor",
        };
        field.set_aside(Some(request.kind_field), reason);
        return Ok(Vec::new());
    }
    let start = problem
        .conditions
        .iter()
        .filter_map(|condition| system.kind.start(condition))
        .fold(clock.start, f64::max);
    let times = times::distinct(&times::read(field, Ok(Clock { start, ..clock }))?);
    let count = times.len().saturating_mul(system.outputs.len() * problem.conditions.len());
    let most = MOST_PREDICTIONS.min(MOST_DERIVATIVES / problem.parameters.len().max(1));
    if count > most {
        field.late_error(
            format!("this makes {count} predictions"),
            &format!("keep to {most}, with fewer times"),
        );
        return Ok(Vec::new());
    }
    let (first, last) = (number(times[0]), number(times[times.len() - 1]));
    field.notes.describe("forecast", format!("at {} from {first} to {last}", counted(times.len(), "time")));
    Ok(times)
}
