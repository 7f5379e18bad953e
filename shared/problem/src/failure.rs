//! The codes of failed evaluations. Users' scripts read them in `results.csv`, so they never change.

use sinodal_method::Failure;

pub const NOT_FINITE: &str = "not-finite";
pub const DERIVATIVE_NOT_FINITE: &str = "derivative-not-finite";
pub const STEP_TOO_SMALL: &str = "step-too-small";
pub const STEP_BUDGET: &str = "step-budget";
pub const BAD_DATA: &str = "bad-data";

pub(crate) fn bad_data() -> Failure {
    Failure(BAD_DATA.to_owned())
}

pub fn not_finite() -> Failure {
    Failure(NOT_FINITE.to_owned())
}

pub(crate) fn derivative_not_finite() -> Failure {
    Failure(DERIVATIVE_NOT_FINITE.to_owned())
}

pub fn of_model(failure: sinodal_model::Failure) -> Failure {
    let code = match failure {
        sinodal_model::Failure::NotFinite => NOT_FINITE,
        sinodal_model::Failure::StepTooSmall => STEP_TOO_SMALL,
        sinodal_model::Failure::StepBudget => STEP_BUDGET,
        sinodal_model::Failure::Other(code) => code,
    };
    Failure(code.to_owned())
}
