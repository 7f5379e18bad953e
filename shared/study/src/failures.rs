//! Why an evaluation failed, in words.

use sinodal_method::{Failure, STEP_VANISHED};
use sinodal_problem::failure::{BAD_DATA, DERIVATIVE_NOT_FINITE, NOT_FINITE, STEP_BUDGET, STEP_TOO_SMALL};

use crate::simulator::SimulatorKind;

/// A failure's code in a sentence, with what to try.
pub fn explain(failure: &Failure, kinds: &[SimulatorKind]) -> String {
    let sentence = match failure.0.as_str() {
        NOT_FINITE => {
            "the model or the objective is infinite or not a number; look for a root or logarithm of a \
             negative value, a division by zero or an overflow, and narrow the bounds to avoid it"
        }
        DERIVATIVE_NOT_FINITE => {
            "the model has no finite derivative, as a square root has none at zero; move the start or the \
             bounds off that point, or use a method without derivatives, such as `es`"
        }
        STEP_TOO_SMALL => {
            "the solver's step shrank to nothing, as it does where a solution runs off to infinity; check \
             the signs of the rates and narrow the bounds"
        }
        STEP_BUDGET => {
            "the solver ran out of steps, or a condition on `t` changes too often to follow; narrow the \
             bounds, or under [model] raise `max_steps`, loosen `rtol` or set `solver = \"stiff\"`"
        }
        sinodal_model::NO_STEADY_STATE => {
            "the states did not settle, as where they oscillate or one grows without end; narrow the bounds, \
             or under [model] loosen `rtol` or `atol`"
        }
        sinodal_model::EVENT_CHATTER => {
            "events follow each other without end, as where a bounce dies away or two conditions undo each other; \
             leave a gap between the thresholds, or let an event bring the motion to rest"
        }
        sinodal_model::BAD_EVENT_TIME => {
            "the time of an event or of `value_at` is before the start or is no number, or a repeat has no positive \
             interval; narrow the bounds of the parameters that it reads"
        }
        BAD_DATA => {
            "the noise gave a measurement a sigma that is not positive; give `sigma` a floor, as in \
             \"max(0.1 * observed, 0.01)\""
        }
        STEP_VANISHED => {
            "a difference step vanished, as a parameter's field in a template is too narrow; widen the \
             field, raise the method's `difference_step`, or use a method without derivatives, such as `es`"
        }
        other => match kinds.iter().find_map(|kind| (kind.explain)(other)) {
            Some(sentence) => sentence,
            None => return format!("the evaluation failed with `{other}`"),
        },
    };
    sentence.to_owned()
}
