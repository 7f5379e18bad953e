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
    /// Those of `without_effect` that the objective does respond to, further away.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flats: Vec<Flat>,
    /// The sets of `inseparable` are so only here, as on a saddle.
    #[serde(default)]
    pub is_separable_nearby: bool,
    /// The residuals are not noise, so this may not be the optimum.
    #[serde(default)]
    pub has_pattern: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial_correlation: Option<SerialCorrelation>,
    /// Other values of whole numbers and choices, by parameter, that fit the data as well, to within their noise.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rivals: Vec<(usize, f64)>,
    /// The best of them, if it fits better than the estimate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub better_rival: Option<(usize, f64)>,
    /// Where some parameters are `inseparable`, unless there are too many to keep.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub combinations: Option<Combinations>,
}

/// Which combinations of the parameters the data determine, and how well: a product, say, but not its factors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Combinations {
    /// Ascending, each with the unit that the matrices measure it in.
    pub(crate) parameters: Vec<usize>,
    pub(crate) units: Vec<f64>,
    /// Within the directions that are determined.
    pub(crate) covariance: Vec<f64>,
    /// The projection onto the others.
    pub(crate) unseen: Vec<f64>,
}

/// A stretch of one parameter's values over which the objective is level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flat {
    pub parameter: usize,
    /// The nearest values below and above at which the objective was seen to differ.
    pub ends: [Option<f64>; 2],
    /// Whether it is lower somewhere beyond them.
    pub is_lower_beyond: bool,
}

/// Of residuals that follow their neighbours more closely than chance explains.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SerialCorrelation {
    pub lag_one: f64,
    /// These allow for it. `None` where the usual one is withheld, and for the KGE.
    pub standard_errors: Vec<Option<f64>>,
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
