//! The `max_step` option.

use crate::oracle::Axis;

/// The share of `step` that moves no coordinate by more than `max_step`: in decades on a log scale,
/// and otherwise as a fraction of its range.
pub(super) fn allowed_fraction(max_step: Option<f64>, step: &[f64], axes: &[Axis]) -> f64 {
    let Some(max_step) = max_step else { return 1.0 };
    let allowed =
        |(change, axis): (&f64, &Axis)| max_step * if axis.log { 1.0 } else { axis.extent() } / change.abs();
    step.iter().zip(axes).map(allowed).fold(1.0, f64::min)
}
