//! The codes of failed evaluations. Users' scripts read them in `results.csv`, so they never change.

use sinodal_method::{Failure, STEP_VANISHED};

use crate::dengue;
use crate::program::Status;

const NOT_FINITE: &str = "not-finite";
const DERIVATIVE_NOT_FINITE: &str = "derivative-not-finite";
const STEP_TOO_SMALL: &str = "step-too-small";
const STEP_BUDGET: &str = "step-budget";
const BAD_DATA: &str = "bad-data";

pub(super) fn bad_data() -> Failure {
    Failure(BAD_DATA.to_owned())
}

pub(crate) fn not_finite() -> Failure {
    Failure(NOT_FINITE.to_owned())
}

pub(super) fn derivative_not_finite() -> Failure {
    Failure(DERIVATIVE_NOT_FINITE.to_owned())
}

pub(crate) fn of_model(failure: sinodal_model::Failure) -> Failure {
    let code = match failure {
        sinodal_model::Failure::NotFinite => NOT_FINITE,
        sinodal_model::Failure::StepTooSmall => STEP_TOO_SMALL,
        sinodal_model::Failure::StepBudget => STEP_BUDGET,
        sinodal_model::Failure::Other(code) => code,
    };
    Failure(code.to_owned())
}

/// A failure's code in a sentence, with what to try.
pub(crate) fn explain(failure: &Failure) -> String {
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
        dengue::BAD_COEFFICIENT => {
            "a coefficient of the model is out of its range, such as a negative rate or a chance above 1; \
             narrow the bounds of the parameters in it"
        }
        dengue::UNSTABLE_STEP => {
            "the step is too long to keep every compartment non-negative; raise `steps_per_day`, or leave it out"
        }
        dengue::TOO_MANY_STEPS => {
            "the model needs more steps than can be taken or held; write the wind as a drift of tens of \
             metres a day, narrow the bounds, or use larger cells"
        }
        sinodal_model::NO_STEADY_STATE => {
            "the states did not settle, as where they oscillate or one grows without end; narrow the bounds, \
             or under [model] loosen `rtol` or `atol`"
        }
        BAD_DATA => {
            "the noise gave a measurement a sigma that is not positive; give `sigma` a floor, as in \
             \"max(0.1 * observed, 0.01)\""
        }
        "unphysical-aquifer" => {
            "a transmissivity is not positive, or a storage or a conductance is negative; give such parameters \
             `scale = \"log\"` or a `min`, and keep xy * xy below xx * yy"
        }
        "singular-aquifer" => {
            "nothing holds the head in some part of the aquifer; keep its conductance or its storage above zero, \
             and narrow the bounds of the transmissivities"
        }
        "too-many-time-steps" => {
            "the model needs over a million steps; under [model] raise `step` or `max_step`"
        }
        STEP_VANISHED => {
            "a difference step vanished, as a parameter's field in a template is too narrow; widen the \
             field, raise the method's `difference_step`, or use a method without derivatives, such as `es`"
        }
        other => match Status::ALL.into_iter().find(|status| status.code() == other) {
            Some(status) => status.explanation(),
            None => return format!("the evaluation failed with `{other}`"),
        },
    };
    sentence.to_owned()
}
