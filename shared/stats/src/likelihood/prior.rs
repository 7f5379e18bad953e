//! A prior's share of the objective.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, SQRT_2};

use crate::dual::Real;
use crate::noise::{Misfit, Scale};
use crate::quantiles::gamma_tails;
use crate::random::Stream;
use crate::special::{LN_ROOT_TAU, log_shortfall};

/// Each says what its two numbers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PriorFamily {
    /// The two ends, which it leaves the parameter's bounds to keep.
    Uniform,
    /// The location and the scale, as for the next two.
    Normal,
    Laplace,
    Cauchy,
    /// The shape and the scale.
    Gamma,
    /// Zero and the scale.
    Rayleigh,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PriorDensity {
    pub family: PriorFamily,
    /// On `scale`.
    pub numbers: [f64; 2],
    pub scale: Scale,
    /// Whether it is a density of the value itself, and not of the value on `scale`.
    pub is_of_value: bool,
    /// The share of the distribution that is left by truncation, which the density is divided by.
    pub mass: f64,
}

impl PriorDensity {
    /// Whole, and of the value on `scale`.
    pub fn new(family: PriorFamily, numbers: [f64; 2], scale: Scale) -> PriorDensity {
        PriorDensity { family, numbers, scale, is_of_value: false, mass: 1.0 }
    }

    /// With no density outside these values. Its mass is zero if it had none inside.
    pub fn truncated(self, ends: [f64; 2]) -> PriorDensity {
        let is_logarithm = self.scale != Scale::Linear;
        let [low, high] =
            ends.map(|end| self.tails(self.scale.apply(if is_logarithm { end.max(0.0) } else { end })));
        // The smaller tails have more digits.
        PriorDensity { mass: if low[0] < high[1] { high[0] - low[0] } else { low[1] - high[1] }, ..self }
    }

    /// The shares below and above a value on its scale.
    fn tails(&self, value: f64) -> [f64; 2] {
        let [first, second] = self.numbers;
        let z = (value - first) / second;
        match self.family {
            PriorFamily::Uniform => {
                [value - first, second - value].map(|part| (part / (second - first)).clamp(0.0, 1.0))
            }
            PriorFamily::Normal => [-z, z].map(|z| 0.5 * libm::erfc(z / SQRT_2)),
            PriorFamily::Laplace => {
                [-z, z].map(|z| if z > 0.0 { 0.5 * libm::exp(-z) } else { 1.0 - 0.5 * libm::exp(z) })
            }
            PriorFamily::Cauchy => [-z, z].map(|z| libm::atan2(1.0, z) / PI),
            PriorFamily::Gamma => gamma_tails(first, value / second),
            PriorFamily::Rayleigh => gamma_tails(1.0, 0.5 * z * z.max(0.0)),
        }
    }

    pub(super) fn cost(&self, value: f64) -> f64 {
        let [first, second] = self.numbers;
        let constant = match self.family {
            PriorFamily::Uniform => libm::log(second - first),
            PriorFamily::Normal => LN_ROOT_TAU + libm::log(second),
            PriorFamily::Laplace => LN_2 + libm::log(second),
            PriorFamily::Cauchy => libm::log(PI * second),
            PriorFamily::Gamma if first > 1.0 => {
                libm::lgamma(first) + libm::log(second) + (first - 1.0) * (1.0 - libm::log(first - 1.0))
            }
            PriorFamily::Gamma => libm::lgamma(first) + first * libm::log(second),
            PriorFamily::Rayleigh => 0.5 + libm::log(second),
        };
        self.misfit(value).cost() + self.ln_jacobian(value).unwrap_or(0.0) + constant + libm::log(self.mass)
    }

    /// It is zero at the mode.
    pub(super) fn misfit<T: Real>(&self, value: T) -> Misfit<T> {
        let [first, second] = self.numbers;
        let residual = || (self.scale.of(value) - first) / second;
        // Costs `weight * (ratio - 1 - ln(ratio))`.
        let deviance = |ratio: T, weight: f64| {
            Misfit::Squared((ratio - 1.0) * (log_shortfall(ratio - 1.0, ratio) * (2.0 * weight)).root())
        };
        match self.family {
            PriorFamily::Uniform => Misfit::Squared(T::from(0.0)),
            PriorFamily::Normal => Misfit::Squared(residual()),
            PriorFamily::Laplace => Misfit::Absolute(residual()),
            PriorFamily::Cauchy => {
                let (z, square) = (residual(), residual() * residual());
                let flattening =
                    if square.value() < f64::EPSILON { T::from(1.0) } else { square.log1p() / square };
                Misfit::Squared(z * (flattening * 2.0).root())
            }
            PriorFamily::Gamma if first > 1.0 => deviance(value / ((first - 1.0) * second), first - 1.0),
            PriorFamily::Gamma => Misfit::OneSided(value / second),
            PriorFamily::Rayleigh => deviance(residual() * residual(), 0.5),
        }
    }

    /// The part of the cost that is a logarithm of the value, and so has no least.
    pub(super) fn ln_jacobian<T: Real>(&self, value: T) -> Option<T> {
        if self.family == PriorFamily::Gamma && self.numbers[0] < 1.0 {
            return Some(value.logarithm() * (1.0 - self.numbers[0]));
        }
        (self.is_of_value && self.scale != Scale::Linear).then(|| self.scale.stretch(value).logarithm())
    }

    /// On its scale. Cauchy's has none, and gets that of the normal distribution that tells as much of a location.
    fn standard_deviation(&self) -> Option<f64> {
        let [shape, spread] = self.numbers;
        Some(match self.family {
            PriorFamily::Uniform => return None,
            PriorFamily::Normal => spread,
            PriorFamily::Laplace | PriorFamily::Cauchy => spread * SQRT_2,
            PriorFamily::Gamma => spread * shape.sqrt(),
            PriorFamily::Rayleigh => spread * (2.0 - FRAC_PI_2).sqrt(),
        })
    }

    /// A prior informs as a normal distribution with its variance does.
    pub(super) fn root_of_information(&self, value: f64) -> Option<f64> {
        Some(1.0 / (self.standard_deviation()? * self.scale.stretch(value)))
    }

    /// As if its location were a new measurement of `value`. The scale's Jacobian is dropped, since it
    /// would pull every refit the same way a second time.
    pub(super) fn resampled(&self, value: f64, stream: &mut Stream) -> PriorDensity {
        let (family, spread, error) = match (self.family, self.standard_deviation()) {
            (_, None) => return PriorDensity { is_of_value: false, ..*self },
            (PriorFamily::Laplace, _) => (PriorFamily::Laplace, self.numbers[1], stream.laplace()),
            (_, Some(sd)) => (PriorFamily::Normal, sd, stream.normal()),
        };
        PriorDensity::new(family, [self.scale.apply(value) + spread * error, spread], self.scale)
    }
}
