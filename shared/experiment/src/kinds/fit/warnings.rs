//! What a reader of a fit must be told.

use sinodal_config::Warning;
use sinodal_method::{Form, ProfileEnd, Score, SerialCorrelation, Stop, WIDE_SEARCH};
use sinodal_report::wording::significant;

use super::closeness::reaches;
use super::findings::FitFindings;
use super::undetermined;
use crate::findings::{Best, INFEASIBLE, warning};
use crate::study::Study;
use crate::values::shown;

/// A large program can have thousands of parameters on their bounds.
const MOST_NAMED: usize = 10;
/// A search that converges may well try a few points at which the model fails.
const EVALUATIONS_PER_FAILURE: u64 = 10;

pub(super) fn about(study: &Study, fit: &FitFindings, evaluations: u64, failed: u64) -> Vec<Warning> {
    let (Some(best), Some(start)) = (&fit.best, fit.best_start()) else { return Vec::new() };
    let uncertainty = &fit.uncertainty;

    let mut warnings = Vec::new();
    let mut warn = |code, message| warnings.push(warning(code, message));

    let strays_on_purpose =
        start.methods.iter().any(|method| method == WIDE_SEARCH) && !uncertainty.has_pattern;
    // A program's failures cost time and leave files, so they are always told.
    let are_few = (strays_on_purpose || failed <= evaluations / EVALUATIONS_PER_FAILURE)
        && start.stop == Stop::Converged
        && !study.has_program();
    if failed > 0 && !are_few {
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
    let (named, unnamed) = uncertainty.at_bounds.split_at(uncertainty.at_bounds.len().min(MOST_NAMED));
    if !unnamed.is_empty() {
        let count = uncertainty.at_bounds.len();
        warn("at-bound", format!("{count} parameters are on a bound: those below, and more in `at_bounds`."));
    }
    for &index in named {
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
    for (code, message) in undetermined::about(study, fit, start) {
        warn(code, message);
    }

    if let Some(serial) = &uncertainty.serial_correlation {
        warn("correlated-residuals", about_correlation(serial, &uncertainty.standard_errors));
    }
    if fit.starts_at_best == 1 && fit.starts.len() > 1 {
        let count = fit.starts.len();
        warn(
            "best-reached-once",
            format!(
                "Only 1 of {count} starts reached the best objective, so a better one may exist; try more starts."
            ),
        );
    }
    if matches!(study.evaluator.minimization().map(|problem| &problem.form), Some(Form::Norm { .. })) {
        warn(
            "no-standard-errors",
            "Standard errors are withheld, since they hold only for a sum of squares.".into(),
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
    warnings.extend(about_rivals(study, fit, best));
    warnings.extend(about_intervals(study, fit, best));
    warnings
}

fn about_rivals(study: &Study, fit: &FitFindings, best: &Best) -> Vec<Warning> {
    let setting = |index: usize, value| {
        format!("{} = {}", study.parameters[index].name, shown(&study.parameters[index], value, 6))
    };
    if let Some((index, value)) = fit.uncertainty.better_rival {
        let message = format!(
            "With {} the fit is better, so this is not the optimum; use `auto`, or follow the method with `lm`.",
            setting(index, value)
        );
        return vec![warning("better-optimum", message)];
    }
    let about = |rivals: &[(usize, f64)]| {
        let index = rivals[0].0;
        let message = format!(
            "The data do not single out {}: within their noise, it may as well be {}. The other parameters' errors \
             and intervals hold only for the estimate.",
            setting(index, best.point[index]),
            rivals
                .iter()
                .take(MOST_NAMED)
                .map(|&(_, value)| shown(&study.parameters[index], value, 6))
                .collect::<Vec<_>>()
                .join(" or ")
        );
        warning("rival-values", message)
    };
    fit.uncertainty.rivals.chunk_by(|a, b| a.0 == b.0).take(MOST_NAMED).map(about).collect()
}

fn about_correlation(serial: &SerialCorrelation, usual: &[Option<f64>]) -> String {
    let ratios =
        serial.standard_errors.iter().zip(usual).filter_map(|(wider, usual)| Some((*wider)? / (*usual)?));
    let remedy = ratios.reduce(f64::max).map_or_else(String::new, |ratio| {
        format!(" Errors that allow for it are up to {} times as large; report those.", significant(ratio, 2))
    });
    format!(
        "Neighbouring residuals are alike (correlation {}): the model misses something, or the noise has a memory. \
         The standard errors and the intervals assume that they are independent.{remedy}",
        significant(serial.lag_one, 2)
    )
}

fn about_intervals(study: &Study, fit: &FitFindings, best: &Best) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let determined = fit.profiles.iter().enumerate().filter(|&(index, _)| {
        !fit.uncertainty.is_undetermined(index) && !study.parameters[index].domain.is_discrete()
    });
    for (index, sides) in determined {
        let name = &study.parameters[index].name;
        for (side, word) in sides.iter().zip(["lower", "upper"]) {
            let pressed: Vec<_> =
                side.pressed.iter().map(|&other| study.parameters[other].name.as_str()).collect();
            let (code, reason) = match side.end {
                ProfileEnd::Crossing(_) if pressed.is_empty() => continue,
                ProfileEnd::Crossing(_) => {
                    ("interval-narrowed", format!("is narrowed by the bounds of {}", pressed.join(", ")))
                }
                ProfileEnd::Bound => {
                    ("interval-open", "is cut off by its bound: the data allow values beyond it".into())
                }
                ProfileEnd::Open if side.points.is_empty() => (
                    "interval-open",
                    "was not sought: without a standard error, a score has no threshold".into(),
                ),
                ProfileEnd::Open => {
                    ("interval-open", "was not found: the objective levels off below the threshold".into())
                }
                ProfileEnd::Failed => ("interval-open", "was not found: the model fails on the way".into()),
            };
            warnings.push(warning(code, format!("The {word} end of {name}'s profile interval {reason}.")));
        }
    }
    let profiled = fit.profiles.iter().flatten().flat_map(|side| &side.points);
    let lowest = profiled.map(|&(_, objective)| objective).fold(best.objective, f64::min);
    let score = |objective| Score { objective, violation: 0.0 };
    if !reaches(study, score(best.objective), score(lowest)) {
        let message = format!(
            "A profile found an objective of {lowest:.6e}, below the fit's, so the fit is not the optimum and its \
             intervals do not hold; try more starts."
        );
        warnings.push(warning("better-optimum", message));
    }
    let failed = fit.resamples.iter().filter(|resample| resample.objective.is_err()).count();
    if failed > 0 {
        let message = format!(
            "{failed} of {} bootstrap fits failed; the intervals rest on the others.",
            fit.resamples.len()
        );
        warnings.push(warning("failed-resamples", message));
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
        Stop::Unfinished => Some("it has not ended yet"),
    }
}
