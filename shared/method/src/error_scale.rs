//! How large the errors of the weighted residuals are taken to be.

use serde::{Deserialize, Serialize};

use crate::statistics;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ErrorScale {
    /// The sigmas are true standard deviations.
    Known,
    Estimated {
        variance: f64,
        degrees_of_freedom: u64,
    },
    /// The objective is a negative log-likelihood, which holds its own sigmas.
    Modelled,
}

impl ErrorScale {
    pub fn variance(self) -> f64 {
        match self {
            ErrorScale::Known | ErrorScale::Modelled => 1.0,
            ErrorScale::Estimated { variance, .. } => variance,
        }
    }

    /// How many standard errors a 95% interval reaches: Student's t where the noise was estimated.
    pub fn critical_value(self) -> f64 {
        match self {
            ErrorScale::Known | ErrorScale::Modelled => statistics::NORMAL_975,
            ErrorScale::Estimated { degrees_of_freedom, .. } => statistics::student_975(degrees_of_freedom),
        }
    }

    /// How far the objective rises from the optimum to an end of a profile interval.
    pub fn profile_rise(self) -> f64 {
        let critical = self.critical_value();
        critical * critical * if self == ErrorScale::Modelled { 0.5 } else { self.variance() }
    }
}
