//! Methods ask for points and are told the results. They own no thread, clock or model.

mod covariance;
mod design;
mod discrete;
mod distribution;
mod domain;
mod error_scale;
mod form;
mod gauss_newton;
mod inputs;
mod interval;
mod linear;
mod methods;
mod oracle;
mod problem;
mod quadratic;
mod residuals;
mod search;
pub mod sensitivity;
mod start;
mod stop;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod view;

pub use covariance::{Flat, Linearised, LocalUncertainty, SerialCorrelation, examine};
pub use design::{Design, SOBOL_IN_WORDS, Sampling};
pub use discrete::{
    DISCRETE_METHODS, examine_mixed, fit_mixed_start, fit_reals, linearise_mixed, profile_derived_mixed,
    profile_mixed, resample_mixed,
};
pub use distribution::{Distribution, Draws, Normal, Shape, normal_quantile};
pub use domain::{Domain, Spelled};
pub use error_scale::ErrorScale;
pub(crate) use form::FEASIBILITY_TOLERANCE;
pub use form::{Form, Score, all_finite, sum_of_squares};
pub use inputs::Inputs;
pub use interval::{
    Interval, Optimum, ProfileEnd, ProfileSide, Resample, percentile_interval, profile, resample,
};
pub use methods::{DeclaredOption, METHOD_NAMES, Method, OptionError, OptionShape, OptionValue, WIDE_SEARCH};
pub use problem::{Draw, Failure, Minimization, Rounding, STEP_VANISHED, Structure, Variable};
pub use quadratic::{Affine, Quadratic};
pub use search::{Answer, Ask, Asker, Reply, Search, Step, Want};
pub use sinodal_stats::{Argument, Datum, Kge, Likelihood, PriorDensity, Stream, statistics};
pub use start::{FitPlan, StartOutcome, fit_start};
pub use stop::Stop;
pub use view::{Refusal, UNDEFINED, View, Views};
