//! A model's `start` and `end` where they do not suit its data.

use sinodal_config::wording::number;
use sinodal_problem::{Objective, Problem};

use crate::model::{END, Model, START};

pub const LATE_DATA: &str = "late-data";
/// Data that begin this many times their own length after the start are probably counted from another origin.
const LONGEST_WAIT: f64 = 10.0;

pub(crate) fn check(problem: &Problem, model: &Model, is_fit: bool) {
    let (notes, Ok(clock)) = (model.table.notes, model.clock) else { return };
    let times = || problem.observations.iter().filter_map(|observation| observation.at.time());
    let (Some(first), Some(last)) = (times().reduce(f64::min), times().reduce(f64::max)) else { return };
    let has_states = !model.states.is_empty();
    if has_states
        && matches!(problem.objective, Objective::Data { .. })
        && is_fit
        && model.derived.is_empty()
        && let Some(end) = model.table.peek(END)
    {
        let message =
            format!("{} is ignored: a fit runs the model through the times of its data", end.name());
        end.warn_unless_inherited("unused-key", message);
    }
    if has_states
        && model.table.peek(START).is_none()
        && last > first
        && first - clock.start > LONGEST_WAIT * (last - first)
    {
        let [first, start] = [first, clock.start].map(number);
        let message = format!(
            "The data begin at {first}, long after the model's start at {start}. If the initial values are those of \
             {first}, write `start = {first}` under [model]; otherwise write `start = {start}`."
        );
        notes.warn(LATE_DATA, message);
    }
}
