//! A fit as its study sets it up.

use std::sync::Arc;

use sinodal_method::{FitPlan, Method};

pub(crate) struct Fit {
    pub(crate) plan: Arc<FitPlan>,
    pub(crate) starts: u64,
    /// The seeds that a stochastic program is averaged over.
    pub(super) repeats: Option<u64>,
    pub(super) uncertainty: Uncertainty,
}

/// The intervals to find after a fit, besides those from its standard errors.
pub(super) struct Uncertainty {
    pub(super) profile: bool,
    pub(super) bootstrap_samples: Option<u64>,
    pub(super) refit: Method,
}
