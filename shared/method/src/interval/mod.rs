//! 95% intervals that do not assume a linear model: profile likelihood and the bootstrap.

mod bootstrap;
mod derived;
mod profile;
mod refit;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use bootstrap::{Resample, percentile_interval, resample};
pub(crate) use derived::profile_derived;
pub use profile::{ProfileEnd, ProfileSide, profile};
pub(crate) use refit::terms_at;

use crate::{ErrorScale, LocalUncertainty, Method, Minimization};

/// A finished fit, with the means to repeat it from its optimum.
#[derive(Clone, Debug)]
pub struct Optimum {
    pub problem: Arc<Minimization>,
    pub point: Vec<f64>,
    pub noise: ErrorScale,
    /// A local method.
    pub refit: Method,
}

/// An end is `None` where the data do not set it.
pub type Interval = [Option<f64>; 2];

impl LocalUncertainty {
    /// The estimate plus and minus some standard errors, on the parameter's own scale.
    pub fn wald_interval(&self, problem: &Minimization, point: &[f64], parameter: usize) -> Interval {
        let (Some(Some(error)), Some(noise)) = (self.standard_errors.get(parameter), self.noise) else {
            return [None, None];
        };
        let (variable, estimate) = (problem.variables[parameter], point[parameter]);
        let reach = noise.critical_value() * error;
        [-reach, reach].map(|reach| {
            let end = if variable.log { estimate * libm::exp(reach / estimate) } else { estimate + reach };
            (end.is_finite() && (variable.min..=variable.max).contains(&end)).then_some(end)
        })
    }
}
