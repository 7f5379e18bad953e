//! 95% intervals that do not assume a linear model: profile likelihood and the bootstrap.

mod bootstrap;
mod profile;
mod refit;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use bootstrap::{Resample, percentile_interval, resample};
pub use profile::{ProfileEnd, ProfileSide, profile};
use serde::{Deserialize, Serialize};

use crate::{LocalUncertainty, Method, Problem, statistics};

/// A finished fit, with the means to repeat it from its optimum.
#[derive(Clone, Debug)]
pub struct Optimum {
    pub problem: Arc<Problem>,
    pub point: Vec<f64>,
    pub noise: Noise,
    /// A local method.
    pub refit: Method,
}

/// How large the errors of the weighted residuals are taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Noise {
    /// The sigmas are true standard deviations.
    Known,
    Estimated {
        variance: f64,
        degrees_of_freedom: u64,
    },
    /// The objective is a negative log-likelihood, which holds its own sigmas.
    Modelled,
}

impl Noise {
    pub fn variance(self) -> f64 {
        match self {
            Noise::Known | Noise::Modelled => 1.0,
            Noise::Estimated { variance, .. } => variance,
        }
    }

    /// How many standard errors a 95% interval reaches: Student's t where the noise was estimated.
    pub fn critical_value(self) -> f64 {
        match self {
            Noise::Known | Noise::Modelled => statistics::NORMAL_975,
            Noise::Estimated { degrees_of_freedom, .. } => statistics::student_975(degrees_of_freedom),
        }
    }

    /// How far the objective rises from the optimum to an end of a profile interval.
    pub fn profile_rise(self) -> f64 {
        let critical = self.critical_value();
        critical * critical * if self == Noise::Modelled { 0.5 } else { self.variance() }
    }
}

/// An end is `None` where the data do not set it.
pub type Interval = [Option<f64>; 2];

impl LocalUncertainty {
    /// The estimate plus and minus some standard errors, on the parameter's own scale.
    pub fn wald_interval(&self, problem: &Problem, point: &[f64], parameter: usize) -> Interval {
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

    /// Whether no interval can exist, because the data say nothing of this parameter alone.
    pub fn is_undetermined(&self, parameter: usize) -> bool {
        self.without_effect.contains(&parameter)
            || self.inseparable.iter().flatten().any(|&other| other == parameter)
    }
}
