//! Why some parameters have no standard error, or a huge one. The data are blamed only where nothing else can be.

use sinodal_method::{Flat, StartOutcome, Stop, WIDE_SEARCH};
use sinodal_report::wording::significant;
use sinodal_study::LATE_DATA;

use super::findings::FitFindings;
use crate::study::Study;

/// So many starts that agree are evidence that the search did its work.
const CONVINCING_STARTS: u64 = 3;

/// Codes and messages. `best` is the best start.
pub(super) fn about(study: &Study, fit: &FitFindings, best: &StartOutcome) -> Vec<(&'static str, String)> {
    let found = &fit.uncertainty;
    let names = |indices: &[usize]| {
        let names = indices.iter().filter_map(|&index| study.parameters.get(index));
        names.map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    let is_thorough =
        fit.starts_at_best >= CONVINCING_STARTS || best.methods.iter().any(|method| method == WIDE_SEARCH);
    let other_cause = other_cause(study, found.has_pattern && !is_thorough, best.stop);
    let saddle = (found.is_separable_nearby && !is_thorough).then_some("They have separate effects nearby, so the search may have stopped on a saddle; try unequal starts, or `auto`.");
    let mut warnings = Vec::new();
    for flat in &found.flats {
        warnings.push(about_flat(flat, &names(&[flat.parameter]), other_cause));
    }
    let mut idle = found.without_effect.clone();
    idle.retain(|&index| found.flats.iter().all(|flat| flat.parameter != index));
    if !idle.is_empty() {
        let ending =
            other_cause.map_or(", so the data do not determine it.".into(), |cause| format!(". {cause}"));
        warnings.push((
            "no-effect",
            format!("The objective does not respond to {} at the best point{ending}", names(&idle)),
        ));
    }
    for set in found.inseparable.iter().map(|set| names(set)) {
        let message = match saddle.or(other_cause) {
            None => format!(
                "The data do not determine {set} separately, only in combination; standard errors are withheld."
            ),
            Some(cause) => format!(
                "At the best point {set} act only in combination, so standard errors are withheld. {cause}"
            ),
        };
        warnings.push(("not-identifiable", message));
    }
    if !found.entangled.is_empty() {
        let (set, reason) = (names(&found.entangled), "since a change in one can be made up by others");
        let message = match other_cause {
            None => format!(
                "The data do not determine {set}: very different values fit almost as well, {reason}."
            ),
            Some(cause) => format!(
                "Near the best point, very different values of {set} fit almost as well, {reason}. {cause}"
            ),
        };
        warnings.push(("poorly-determined", message));
    }
    warnings
}

fn other_cause(study: &Study, has_pattern: bool, stop: Stop) -> Option<&'static str> {
    if study.warnings.iter().any(|warning| warning.code == LATE_DATA) {
        Some("The cause may be that the data begin long after the model's `start`.")
    } else if has_pattern {
        Some(
            "The residuals show a pattern, so the cause may be a search that missed the optimum; try other starts.",
        )
    } else {
        (stop != Stop::Converged).then_some("The cause may be that the search did not converge.")
    }
}

fn about_flat(flat: &Flat, name: &str, other_cause: Option<&str>) -> (&'static str, String) {
    let side = match flat.ends {
        _ if flat.is_lower_beyond => {
            let message = format!(
                "The objective is level in {name} at the best point, but lower further away, so the search stopped \
                 short. Use `auto`, with bounds or a better start."
            );
            return ("no-effect", message);
        }
        [Some(low), Some(high)] => {
            let digits = 3 + libm::log10(low.abs().max(high.abs()) / (high - low)).clamp(0.0, 12.0) as usize;
            let message = format!(
                "The objective is level in {name} between {} and {}, and higher outside, as for the position of a step. \
                 Any value between fits alike, so it has no standard error.",
                significant(low, digits),
                significant(high, digits)
            );
            return ("level-optimum", message);
        }
        [Some(_), None] => "higher",
        _ => "lower",
    };
    let cause = other_cause.unwrap_or("The data limit it on one side only.");
    (
        "no-effect",
        format!("The objective does not respond to {name} at the best point, nor at {side} values. {cause}"),
    )
}
