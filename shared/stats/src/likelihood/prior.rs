//! A prior's share of the objective.

use std::f64::consts::{LN_2, SQRT_2};

use crate::dual::Real;
use crate::noise::{Family, Misfit, Scale};
use crate::random::Stream;
use crate::special::LN_ROOT_TAU;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PriorDensity {
    /// Normal or Laplace. `None` is uniform, and its ends are left to the parameter's bounds.
    pub family: Option<Family>,
    /// The location and the scale, or the two ends, on `scale`.
    pub numbers: [f64; 2],
    pub scale: Scale,
    /// Whether it is a density of the value itself, and not of the value on `scale`.
    pub is_of_value: bool,
}

impl PriorDensity {
    pub(super) fn cost(&self, value: f64) -> f64 {
        let [first, second] = self.numbers;
        let constant = match self.family {
            None => libm::log(second - first),
            Some(Family::Laplace) => LN_2 + libm::log(second),
            Some(_) => LN_ROOT_TAU + libm::log(second),
        };
        self.misfit(value).cost() + self.ln_jacobian(value).unwrap_or(0.0) + constant
    }

    pub(super) fn misfit<T: Real>(&self, value: T) -> Misfit<T> {
        let residual = || (self.scale.of(value) - self.numbers[0]) / self.numbers[1];
        match self.family {
            None => Misfit::Squared(T::from(0.0)),
            Some(Family::Laplace) => Misfit::Absolute(residual()),
            Some(_) => Misfit::Squared(residual()),
        }
    }

    pub(super) fn ln_jacobian<T: Real>(&self, value: T) -> Option<T> {
        (self.is_of_value && self.scale != Scale::Linear).then(|| self.scale.stretch(value).logarithm())
    }

    /// A prior informs as a normal distribution with its variance does.
    pub(super) fn root_of_information(&self, value: f64) -> Option<f64> {
        let sd = self.numbers[1] * if self.family? == Family::Laplace { SQRT_2 } else { 1.0 };
        Some(1.0 / (sd * self.scale.stretch(value)))
    }

    /// As if its location were a new measurement of `value`. The scale's Jacobian is dropped, since it
    /// would pull every refit the same way a second time.
    pub(super) fn resampled(&self, value: f64, stream: &mut Stream) -> PriorDensity {
        let error = match self.family {
            None => return PriorDensity { is_of_value: false, ..*self },
            Some(Family::Laplace) => stream.laplace(),
            Some(_) => stream.normal(),
        };
        let spread = self.numbers[1];
        PriorDensity {
            numbers: [self.scale.apply(value) + spread * error, spread],
            is_of_value: false,
            ..*self
        }
    }
}
