//! Methods ask for points and are told the results. They own no thread, clock or model.

mod covariance;
mod design;
mod distribution;
mod draw;
mod interval;
mod likelihood;
mod linear;
mod methods;
mod oracle;
mod problem;
mod quadratic;
mod random;
mod search;
pub mod sensitivity;
mod start;
pub mod statistics;
#[cfg(test)]
mod testing;
mod view;

pub use covariance::{LocalUncertainty, examine};
pub use design::{Design, Sampling};
pub use distribution::{Distribution, Normal};
pub use draw::Draw;
pub use interval::{
    Interval, Noise, Optimum, ProfileEnd, ProfileSide, Resample, percentile_interval, profile, resample,
};
pub use likelihood::{Density, Likelihood};
pub use methods::{METHOD_NAMES, Method, OptionError, OptionValue};
pub use problem::{
    FEASIBILITY_TOLERANCE, Failure, Form, Problem, Rounding, STEP_VANISHED, Score, Variable, all_finite,
    sum_of_squares,
};
pub use quadratic::{Affine, Quadratic};
pub use random::Stream;
pub use search::{Answer, Ask, Asker, Reply, Search, Step, Want};
pub use start::{FitPlan, StartOutcome, Stop, fit_start};
pub use view::{Refusal, View, Views};
