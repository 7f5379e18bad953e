//! Standard errors from the Jacobian at an optimum.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Problem, Search};

/// Parameters are given by index, and figures in natural units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LocalUncertainty {
    /// `None` where withheld.
    pub standard_errors: Vec<Option<f64>>,
    /// Row by row; `None` where either standard error is withheld.
    pub correlations: Vec<Option<f64>>,
    pub at_bounds: Vec<usize>,
    /// Parameters that the objective does not respond to.
    pub without_effect: Vec<usize>,
    /// Sets of parameters that the data determine only in combination.
    pub inseparable: Vec<Vec<usize>>,
    /// There are no more residuals than parameters, so the noise cannot be estimated.
    pub no_degrees_of_freedom: bool,
    /// The model or its Jacobian could not be evaluated at the point.
    pub jacobian_failed: bool,
    pub evaluations: u64,
}

/// For a scalar objective this finds `at_bounds` and withholds every standard error.
pub fn examine(_problem: Arc<Problem>, _point: Vec<f64>, _sigma_known: bool) -> Search<LocalUncertainty> {
    todo!()
}
