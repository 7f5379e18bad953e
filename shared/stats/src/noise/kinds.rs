//! The families of noise, their scales and their domains.

use std::f64::consts::LN_10;

use crate::dual::Real;

/// A prediction this little outside its range is taken to be on its edge.
const SOLVER_ERROR: f64 = 1e-6;

/// Each takes up to two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Sigma.
    Normal,
    /// Sigma, which is the scale `b`: the mean distance from the prediction.
    Laplace,
    /// Sigma, and the degrees of freedom.
    Student,
    Poisson,
    /// The dispersion `k`: the variance is `m + m^2 / k`.
    NegativeBinomial,
    /// The trials. The prediction is a probability.
    Binomial,
}

impl Family {
    pub fn is_count(self) -> bool {
        matches!(self, Family::Poisson | Family::NegativeBinomial | Family::Binomial)
    }

    pub(crate) fn argument_count(self) -> usize {
        match self {
            Family::Poisson => 0,
            Family::Student => 2,
            _ => 1,
        }
    }
}

/// What the noise is added to: the prediction, or its logarithm. Counts are always linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    Log10,
}

impl Scale {
    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Scale::Linear => value,
            Scale::Log => libm::log(value),
            Scale::Log10 => libm::log10(value),
        }
    }

    /// The change in a value for a unit of change on this scale.
    pub(crate) fn stretch<T: Real>(self, value: T) -> T {
        match self {
            Scale::Linear => T::from(1.0),
            Scale::Log => value,
            Scale::Log10 => value * LN_10,
        }
    }

    #[inline]
    pub(crate) fn of<T: Real>(self, value: T) -> T {
        value.chain(self.apply(value.value()), || 1.0 / self.stretch(value.value()))
    }
}

/// Limits are strict: a count below 5 is at most 4.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    Exact(f64),
    Below(f64),
    Above(f64),
}

impl Measurement {
    /// The value, or the limit.
    pub fn number(self) -> f64 {
        let (Measurement::Exact(number) | Measurement::Below(number) | Measurement::Above(number)) = self;
        number
    }

    pub fn is_censored(self) -> bool {
        !matches!(self, Measurement::Exact(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Noise {
    pub family: Family,
    pub scale: Scale,
}

impl Noise {
    /// The prediction, inside its range. `None` if it or an argument is outside the domain.
    #[inline]
    pub(crate) fn admit<T: Real>(self, predicted: T, arguments: [T; 2]) -> Option<T> {
        let is_positive =
            |index: usize| arguments[index].value() > 0.0 && arguments[index].value().is_finite();
        let (lowest, highest, has_arguments) = match self.family {
            Family::Poisson => (0.0, f64::MAX, true),
            Family::NegativeBinomial => (0.0, f64::MAX, is_positive(0)),
            Family::Binomial => (0.0, 1.0, is_positive(0) || arguments[0].value() == 0.0),
            family => (
                if self.scale == Scale::Linear { f64::MIN } else { 0.0 },
                f64::MAX,
                is_positive(0) && (family != Family::Student || is_positive(1)),
            ),
        };
        let value = predicted.value();
        match value {
            _ if !has_arguments => None,
            _ if value >= lowest && value <= highest => Some(predicted),
            _ if value >= lowest - SOLVER_ERROR && value <= highest + SOLVER_ERROR => {
                Some(T::from(value.clamp(lowest, highest)))
            }
            _ => None,
        }
    }

    /// The mean and variance of a count.
    pub(crate) fn count_moments(self, predicted: f64, [argument, _]: [f64; 2]) -> (f64, f64) {
        /// Keeps what is divided by a variance finite where the count is certain.
        const LEAST_VARIANCE: f64 = 1e-9;
        let (mean, variance) = match self.family {
            Family::NegativeBinomial => (predicted, predicted * (1.0 + predicted / argument)),
            Family::Binomial => (argument * predicted, argument * predicted * (1.0 - predicted)),
            _ => (predicted, predicted),
        };
        (mean, variance.max(LEAST_VARIANCE))
    }
}
