//! The kinds of simulator that a study may name.

use sinodal_method::Failure;
use sinodal_study::SimulatorKind;

pub(crate) const SIMULATORS: &[SimulatorKind] =
    &[sinodal_program::KIND, sinodal_groundwater::KIND, sinodal_dengue::KIND];

/// A failure's code in a sentence, with what to try.
pub(crate) fn explain(failure: &Failure) -> String {
    sinodal_study::explain(failure, SIMULATORS)
}
