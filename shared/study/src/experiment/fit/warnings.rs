//! What a reader of a fit must be told.

use sinodal_method::Stop;

use crate::experiment::FitFindings;
use crate::experiment::findings::{INFEASIBLE, warning};
use crate::{Study, Warning};

pub(super) fn about(study: &Study, fit: &FitFindings, evaluations: u64, failed: u64) -> Vec<Warning> {
    let (Some(best), Some(start)) = (&fit.best, fit.best_start()) else { return Vec::new() };
    let uncertainty = &fit.uncertainty;
    let names = |indices: &[usize]| {
        let names = indices.iter().filter_map(|&index| study.parameters.get(index));
        names.map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    let mut warnings = Vec::new();
    let mut warn = |code, message| warnings.push(warning(code, message));

    if failed > 0 {
        warn(
            "failed-evaluations",
            format!("{failed} of {evaluations} evaluations failed; the methods ranked those points last."),
        );
    }
    if best.violation > 0.0 {
        warn(
            INFEASIBLE,
            format!("No start met the constraints; the best misses them by {:.3e}.", best.violation),
        );
    }
    if let Some(reason) = unconverged_because(start.stop) {
        warn("not-converged", format!("The best start did not converge: {reason}."));
    }
    for &index in &uncertainty.at_bounds {
        let (Some(parameter), Some(&value)) = (study.parameters.get(index), best.point.get(index)) else {
            continue;
        };
        let variable = parameter.variable;
        let side = if value - variable.min <= variable.max - value { "lower" } else { "upper" };
        warn(
            "at-bound",
            format!(
                "{} is on its {side} bound, so the bound sets its value and its standard error is withheld.",
                parameter.name
            ),
        );
    }
    if !uncertainty.without_effect.is_empty() {
        warn(
            "no-effect",
            format!(
                "The objective does not respond to {} at the best point, so the data do not determine it.",
                names(&uncertainty.without_effect)
            ),
        );
    }
    for set in &uncertainty.inseparable {
        warn(
            "not-identifiable",
            format!(
                "The data do not determine {} separately, only in combination; standard errors are withheld.",
                names(set)
            ),
        );
    }
    if uncertainty.no_degrees_of_freedom {
        warn(
            "no-degrees-of-freedom",
            "There are no more observations than parameters, so standard errors are withheld.".into(),
        );
    }
    if uncertainty.jacobian_failed {
        warn(
            "no-jacobian",
            "The model has no finite derivatives at the best point, so standard errors are withheld.".into(),
        );
    }
    warnings
}

fn unconverged_because(stop: Stop) -> Option<&'static str> {
    match stop {
        Stop::Converged => None,
        Stop::MaxEvaluations => Some("it used up its evaluations; raise `max_evaluations`"),
        Stop::MaxIterations => {
            Some("it used up its iterations; raise the method's limit, or follow it with a local method")
        }
        Stop::Stalled => {
            Some("no step improved it, though it is not at a minimum; try more starts or a smaller `rtol`")
        }
        Stop::ZeroJacobian => {
            Some("the objective responds to no parameter there; try other starts or a global method")
        }
        Stop::Failed => Some("its last method could not evaluate the model"),
    }
}
