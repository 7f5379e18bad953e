//! Local methods that honour constraints.

mod augmented_lagrangian;
mod chart;
mod curvature;
mod gauge;
mod multipliers;
mod newton_cg;
mod program;
mod projected_gradient;
mod projection;
mod proximal;
mod rows;
#[cfg(test)]
mod tests;
mod vectors;
mod visit;

pub(super) use augmented_lagrangian::AugmentedLagrangian;
pub(super) use projected_gradient::ProjectedGradient;
pub(super) use proximal::Proximal;

/// Armijo's rule accepts this share of the gain that the slope promises.
const SUFFICIENT_GAIN: f64 = 1e-4;
/// A change in an objective below this share of it may be rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
const MOST_HALVINGS: usize = 60;
