//! When two objectives count as the same.

use sinodal_method::Score;

use crate::study::Study;

/// Whether `score` is as good as `best`, for any practical purpose.
pub(super) fn reaches(study: &Study, score: Score, best: Score) -> bool {
    score.violation <= best.violation && is_as_good(score.objective, best.objective, study)
}

pub(crate) fn is_as_good(found: f64, best: f64, study: &Study) -> bool {
    const SHARE: f64 = 1e-3;
    let size = if study.evaluator.is_likelihood() { 0.0 } else { best.abs() };
    found <= best + (SHARE * size + study.evaluator.negligible_objective())
}
