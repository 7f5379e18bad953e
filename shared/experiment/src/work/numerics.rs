//! The numerics version, and what becomes of the results of an earlier one.

use std::collections::BTreeSet;

use sinodal_config::Warning;

use crate::findings::warning;

/// Two builds with the same number give the same bytes for a task, and record it the same way.
/// `tests/stores/README.md` says how to raise it.
pub const NUMERICS_VERSION: u32 = 6;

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
