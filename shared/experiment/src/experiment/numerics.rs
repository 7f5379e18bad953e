//! The numerics version, and what becomes of the results of an earlier one.

use std::collections::BTreeSet;

use sinodal_config::Warning;
use sinodal_method::Want;

use super::findings::warning;
use super::job::Job;
use crate::Study;

/// Two builds with the same number give the same bytes for a task, and record it the same way.
/// `tests/stores/README.md` says how to raise it.
pub const NUMERICS_VERSION: u32 = 2;

/// A stored result is used if it still decodes and has the right shape, even where its last bits would now differ.
/// A job is listed here when the same shape takes on another meaning, which no check of the bytes could notice.
/// That includes a change in the point that an index stands for, since a sweep stores only its responses.
pub(super) fn oldest_usable_version(job: &Job, study: &Study) -> u32 {
    match job {
        // In version 1, a likelihood's terms were residuals and the logs of their normalising constants.
        Job::Evaluate { want: Want::Terms | Want::Jacobian, .. } if study.evaluator.is_likelihood() => 2,
        _ => 1,
    }
}

/// The warning for findings that rest on results of these earlier versions, if there are any.
pub fn mixed_numerics(earlier: &BTreeSet<u32>) -> Option<Warning> {
    let versions: Vec<String> = earlier.iter().map(u32::to_string).collect();
    let message = format!(
        "This run was resumed with results from an earlier release (numerics version {}, and now \
         {NUMERICS_VERSION}), so its numbers may differ from those of a fresh run. `run --overwrite` computes \
         them all anew.",
        versions.join(" and ")
    );
    (!earlier.is_empty()).then(|| warning("mixed-numerics", message))
}
