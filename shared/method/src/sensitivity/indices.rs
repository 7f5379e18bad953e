//! What each kind of analysis says of one response. Every list is in the order of the factors.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: f64,
    /// At 95%.
    pub interval: [f64; 2],
}

/// Shares of the variance. None is clipped to [0, 1].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SobolIndices {
    pub first: Vec<Estimate>,
    pub total: Vec<Estimate>,
    /// By pair of parameters, the lower first. Empty unless asked for.
    pub second: Vec<([usize; 2], Estimate)>,
}

/// Elementary effects: the change in the response for a step as long as the parameter's whole range.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MorrisEffects {
    /// NaN, as `sigma` is, for a factor whose steps have no direction.
    pub mu: Vec<f64>,
    pub mu_star: Vec<Estimate>,
    pub sigma: Vec<f64>,
    /// The standard deviation that the seed alone gives an effect. Empty where it gives none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub noise: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LocalSlopes {
    /// The response at the point.
    pub value: f64,
    /// `None` where too many of the steps failed.
    pub derivatives: Vec<Option<f64>>,
    /// The derivative times the parameter, over the response. `None` too where the response is zero.
    pub elasticities: Vec<Option<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Indices {
    Sobol(SobolIndices),
    Morris(MorrisEffects),
    Local(LocalSlopes),
    /// Partial rank correlation coefficients.
    Prcc(Vec<Estimate>),
}
