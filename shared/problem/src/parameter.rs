//! A free parameter of a checked study.

use sinodal_method::{Distribution, Normal, Variable};

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub variable: Variable,
    /// The value that made the synthetic data.
    pub truth: Option<f64>,
    /// Where designs do not draw it uniformly.
    pub normal: Option<Normal>,
}

impl Parameter {
    pub fn distribution(&self) -> Distribution {
        Distribution { variable: self.variable, normal: self.normal }
    }
}
