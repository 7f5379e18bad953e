//! What the derivatives at an optimum say of its parameters.

use serde::{Deserialize, Serialize};

use crate::ErrorScale;

/// Parameters are given by index, and figures in natural units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LocalUncertainty {
    /// `None` where withheld.
    pub standard_errors: Vec<Option<f64>>,
    /// Row by row; `None` where either standard error is withheld, and empty where all are.
    pub correlations: Vec<Option<f64>>,
    pub at_bounds: Vec<usize>,
    /// Parameters that the objective does not respond to.
    pub without_effect: Vec<usize>,
    /// Sets of parameters that the data determine only in combination.
    pub inseparable: Vec<Vec<usize>>,
    /// Parameters that the others, bounds aside, can so nearly make up for that not even their size is known.
    pub entangled: Vec<usize>,
    /// `None` where it cannot be estimated, or the objective has no standard errors.
    pub noise: Option<ErrorScale>,
    /// For each parameter, the variance that makes its profile agree with its standard error. Empty where that of
    /// `noise` does so for all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub profile_variances: Vec<Option<f64>>,
    /// There are no more residuals than estimated parameters, so the noise cannot be estimated.
    pub no_degrees_of_freedom: bool,
    /// The model or its Jacobian could not be evaluated at the point.
    pub jacobian_failed: bool,
    pub evaluations: u64,
}

impl LocalUncertainty {
    /// What sets the threshold of this parameter's profile.
    pub fn profile_scale(&self, parameter: usize) -> Option<ErrorScale> {
        match (self.noise?, self.profile_variances.get(parameter)) {
            (ErrorScale::Estimated { degrees_of_freedom, .. }, Some(&variance)) => {
                Some(ErrorScale::Estimated { variance: variance?, degrees_of_freedom })
            }
            (noise, _) => Some(noise),
        }
    }

    /// Whether no interval can exist, because the data say nothing of this parameter alone.
    pub fn is_undetermined(&self, parameter: usize) -> bool {
        self.without_effect.contains(&parameter)
            || self.inseparable.iter().flatten().any(|&other| other == parameter)
    }
}
