//! Methods ask for points and are told the results. They own no thread, clock or model.

mod covariance;
mod design;
mod distribution;
mod form;
mod interval;
mod likelihood;
mod linear;
mod methods;
mod noise;
mod oracle;
mod problem;
mod quadratic;
mod random;
mod search;
pub mod sensitivity;
mod start;
pub mod statistics;
mod stop;
#[cfg(test)]
mod testing;
mod view;

pub use covariance::{LocalUncertainty, examine};
pub use design::{Design, Sampling};
pub use distribution::{Distribution, Normal};
pub(crate) use form::FEASIBILITY_TOLERANCE;
pub use form::{Form, Score, all_finite, sum_of_squares};
pub use interval::{
    Interval, Optimum, ProfileEnd, ProfileSide, Resample, percentile_interval, profile, resample,
};
pub use likelihood::{Density, Likelihood};
pub use methods::{DeclaredOption, METHOD_NAMES, Method, OptionError, OptionShape, OptionValue};
pub use noise::Noise;
pub use problem::{Draw, Failure, Problem, Rounding, STEP_VANISHED, Variable};
pub use quadratic::{Affine, Quadratic};
pub use random::Stream;
pub use search::{Answer, Ask, Asker, Reply, Search, Step, Want};
pub use start::{FitPlan, StartOutcome, fit_start};
pub use stop::Stop;
pub use view::{Refusal, View, Views};
