//! Minus a log density, in three parts: a misfit, which alone depends on the prediction; a normaliser,
//! which depends on the noise's arguments; and a constant.

use std::f64::consts::LN_2;

use super::kinds::{Family, Measurement, Noise};
use super::tails::{ln_below, ln_count_tails};
use crate::dual::Real;
use crate::special::{
    LN_ROOT_TAU, binomial_deviance_ratio, binomial_rest, deviance_ratio, log_shortfall, stirling_rest,
    student_rest,
};

/// How far a cost is above the least that any prediction could give.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Misfit<T> {
    /// Half the square of this deviance residual.
    Squared(T),
    /// The size of this residual.
    Absolute(T),
    /// This much, where the prediction can miss on one side only: a censored value, or a count at the end of
    /// its range.
    OneSided(T),
}

impl<T: Real> Misfit<T> {
    #[inline]
    pub(crate) fn cost(self) -> T {
        match self {
            Misfit::Squared(residual) => residual * residual * 0.5,
            Misfit::Absolute(residual) if residual.value() == 0.0 => T::from(0.0),
            Misfit::Absolute(residual) => residual * residual.value().signum(),
            Misfit::OneSided(cost) => cost,
        }
    }
}

/// A noise and a measurement, with what follows from them alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Density {
    pub(crate) noise: Noise,
    pub(crate) measurement: Measurement,
    /// The measurement's number, on the noise's scale.
    pub(crate) scaled: f64,
}

impl Density {
    pub(crate) fn new(noise: Noise, measurement: Measurement) -> Density {
        let number = measurement.number();
        let scaled = if noise.family.is_count() { number } else { noise.scale.apply(number) };
        Density { noise, measurement, scaled }
    }

    pub(crate) fn cost<T: Real>(&self, predicted: T, arguments: [T; 2]) -> T {
        self.misfit(predicted, arguments).cost() + self.normalizer(arguments) + self.constant()
    }

    #[inline]
    pub(crate) fn misfit<T: Real>(&self, predicted: T, arguments: [T; 2]) -> Misfit<T> {
        let Noise { family, scale } = self.noise;
        let Some(predicted) = self.noise.admit(predicted, arguments) else {
            return Misfit::OneSided(T::from(f64::NAN));
        };
        if family.is_count() {
            return self.count_misfit(predicted, arguments[0]);
        }
        let [sigma, degrees] = arguments;
        let z = (scale.of(predicted) - self.scaled) / sigma;
        match self.measurement {
            Measurement::Exact(_) => standard_misfit(family, z, degrees),
            Measurement::Below(_) => Misfit::OneSided(-ln_below(family, -z, degrees)),
            Measurement::Above(_) => Misfit::OneSided(-ln_below(family, z, degrees)),
        }
    }

    fn count_misfit<T: Real>(&self, predicted: T, argument: T) -> Misfit<T> {
        let family = self.noise.family;
        let tails = |count: f64| ln_count_tails(family, count, predicted, argument);
        let count = match self.measurement {
            Measurement::Exact(count) => count,
            Measurement::Below(limit) => return Misfit::OneSided(-tails(limit.ceil() - 1.0)[0]),
            Measurement::Above(limit) => return Misfit::OneSided(-tails(limit.floor())[1]),
        };
        let (excess, ratio) = match family {
            _ if count < 0.0 || family == Family::Binomial && count > argument.value() => {
                return Misfit::OneSided(T::from(f64::INFINITY));
            }
            Family::Binomial if argument.value() == 0.0 => return Misfit::OneSided(T::from(0.0)),
            Family::Binomial if count == 0.0 => return Misfit::OneSided(-(argument * (-predicted).log1p())),
            Family::Binomial if count == argument.value() => {
                return Misfit::OneSided(-(argument * predicted.logarithm()));
            }
            Family::Binomial => {
                let (counts, excess) = ([T::from(count), argument - count], argument * predicted - count);
                (excess, binomial_deviance_ratio(counts, [predicted, -predicted + 1.0], excess))
            }
            Family::NegativeBinomial if count == 0.0 => {
                return Misfit::OneSided(argument * (predicted / argument).log1p());
            }
            // As `count` successes and `k` failures of a binomial distribution.
            Family::NegativeBinomial => {
                let chances = [predicted, argument].map(|part| part / (predicted + argument));
                let excess = (predicted - count) * chances[1];
                (excess, binomial_deviance_ratio([T::from(count), argument], chances, excess))
            }
            _ if count == 0.0 => return Misfit::OneSided(predicted),
            _ => (predicted - count, deviance_ratio(T::from(count), predicted, predicted - count)),
        };
        Misfit::Squared(excess * (ratio * 2.0).root())
    }

    /// Whether [`Self::normalizer`] depends on the arguments.
    pub(crate) fn has_normalizer(&self) -> bool {
        let family = self.noise.family;
        !(self.measurement.is_censored()
            || family == Family::Poisson
            || family.is_count() && self.scaled == 0.0)
    }

    /// Unless the measurement is a count, this does not depend on its value.
    pub(crate) fn normalizer<T: Real>(&self, [first, second]: [T; 2]) -> T {
        let count = T::from(self.scaled);
        match self.noise.family {
            _ if !self.has_normalizer() => T::from(0.0),
            Family::Binomial if self.scaled == first.value() => T::from(0.0),
            Family::Binomial => binomial_rest([count, first - count]),
            Family::NegativeBinomial => {
                stirling_rest(first) - stirling_rest(first + count) + (count / first).log1p()
            }
            Family::Student => first.logarithm() + student_rest(second),
            _ => first.logarithm(),
        }
    }

    pub(crate) fn constant(&self) -> f64 {
        let Measurement::Exact(value) = self.measurement else { return 0.0 };
        let jacobian = || libm::log(self.noise.scale.stretch(value));
        match self.noise.family {
            Family::Normal => LN_ROOT_TAU + jacobian(),
            Family::Laplace => LN_2 + jacobian(),
            Family::Student => jacobian(),
            Family::Poisson | Family::NegativeBinomial if value > 0.0 => stirling_rest(value),
            _ => 0.0,
        }
    }
}

/// Of a miss of `z` sigmas.
#[inline]
pub(crate) fn standard_misfit<T: Real>(family: Family, z: T, degrees: T) -> Misfit<T> {
    match family {
        Family::Laplace => Misfit::Absolute(z),
        // The square is `(v + 1) ln(1 + u)`.
        Family::Student => {
            let u = z * z / degrees;
            let flattening =
                if u.value() > 0.1 { u.log1p() / u } else { -(u * log_shortfall(u, u + 1.0)) + 1.0 };
            Misfit::Squared(z * ((degrees + 1.0) / degrees * flattening).root())
        }
        _ => Misfit::Squared(z),
    }
}
