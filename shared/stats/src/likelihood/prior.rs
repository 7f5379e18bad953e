//! A prior's share of the objective.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, SQRT_2};

use crate::dual::{Dual, Real};
use crate::noise::{Family, Misfit, Scale, ln_below, standard_misfit};
use crate::quantiles::{beta_share, gamma_tails};
use crate::random::Stream;
use crate::special::{LN_ROOT_TAU, binomial_deviance_ratio, log_shortfall, student_rest};

/// Each says what its two numbers are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PriorFamily {
    /// The two ends, which it leaves the parameter's bounds to keep.
    Uniform,
    /// The location and the scale, as for the next three.
    Normal,
    Laplace,
    Cauchy,
    /// With these degrees of freedom.
    Student(f64),
    /// The shape and the scale.
    Gamma,
    /// Zero and the scale.
    Rayleigh,
    /// The two shapes. It lies between 0 and 1.
    Beta,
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

    /// Less [`Self::ln_normaliser`], this is the log density of the value itself, on whichever scale the prior is stated.
    pub fn ln_kernel(&self, value: f64) -> f64 {
        -self.misfit(value).cost()
            - PriorDensity { is_of_value: true, ..*self }.ln_jacobian(value).unwrap_or(0.0)
    }

    pub fn ln_normaliser(&self) -> f64 {
        self.constant() + libm::log(self.mass)
    }

    /// The value that has this share of what lies between the `ends` below it, by bisection among the doubles.
    pub fn quantile(&self, share: f64, ends: [f64; 2]) -> f64 {
        // This puts doubles in the order of their values, and is its own inverse.
        let ordered = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
        let value = |rank: i64| f64::from_bits(ordered(rank) as u64);
        let goal = share * self.truncated(ends).mass;
        let [mut low, mut high] = ends.map(|end| ordered(end.to_bits() as i64));
        while high.abs_diff(low) > 1 {
            let middle = low.midpoint(high);
            *(if self.truncated([ends[0], value(middle)]).mass < goal { &mut low } else { &mut high }) =
                middle;
        }
        value(high)
    }

    /// A residual and its slope. Its square is twice the misfit, plus one where that is absolute or one-sided.
    pub fn residual(&self, value: f64) -> [f64; 2] {
        let root = |cost: Dual| (cost * 2.0 + 1.0).root();
        let residual = match self.misfit(Dual::variables(value, [0.0; 2]).0) {
            Misfit::Squared(residual) => residual,
            // The constant under the root keeps the slope finite.
            other => root(other.cost()),
        };
        [residual.value, residual.slopes[0]]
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
            PriorFamily::Student(_) if (z * z).is_infinite() => [f64::from(z > 0.0), f64::from(z < 0.0)],
            PriorFamily::Student(degrees) => {
                [z, -z].map(|z| libm::exp(ln_below(Family::Student, z, degrees)))
            }
            PriorFamily::Beta => {
                [beta_share([first, second], value), beta_share([second, first], 1.0 - value)]
            }
            PriorFamily::Gamma => gamma_tails(first, value / second),
            PriorFamily::Rayleigh => gamma_tails(1.0, 0.5 * z * z.max(0.0)),
        }
    }

    pub(super) fn cost(&self, value: f64) -> f64 {
        self.misfit(value).cost()
            + self.ln_jacobian(value).unwrap_or(0.0)
            + self.constant()
            + libm::log(self.mass)
    }

    fn constant(&self) -> f64 {
        let [first, second] = self.numbers;
        match self.family {
            PriorFamily::Uniform => libm::log(second - first),
            PriorFamily::Normal => LN_ROOT_TAU + libm::log(second),
            PriorFamily::Laplace => LN_2 + libm::log(second),
            PriorFamily::Cauchy => libm::log(PI * second),
            PriorFamily::Gamma if first > 1.0 => {
                libm::lgamma(first) + libm::log(second) + (first - 1.0) * (1.0 - libm::log(first - 1.0))
            }
            PriorFamily::Gamma => libm::lgamma(first) + first * libm::log(second),
            PriorFamily::Rayleigh => 0.5 + libm::log(second),
            PriorFamily::Student(degrees) => student_rest(degrees) + libm::log(second),
            PriorFamily::Beta => {
                let at_mode = |shape: f64| (shape - 1.0) * libm::log((shape - 1.0) / (first + second - 2.0));
                let peak = if first.min(second) > 1.0 { at_mode(first) + at_mode(second) } else { 0.0 };
                libm::lgamma(first) + libm::lgamma(second) - libm::lgamma(first + second) - peak
            }
        }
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
            PriorFamily::Student(degrees) => standard_misfit(Family::Student, residual(), T::from(degrees)),
            // As a binomial distribution with one count fewer than each shape.
            PriorFamily::Beta if first.min(second) > 1.0 => {
                let (counts, excess) = (
                    [first - 1.0, second - 1.0].map(T::from),
                    value * (first + second - 2.0) - (first - 1.0),
                );
                let ratio = binomial_deviance_ratio(counts, [value, -value + 1.0], excess);
                Misfit::Squared(excess * (ratio * 2.0).root())
            }
            PriorFamily::Beta => Misfit::OneSided(self.beta_logarithms(value, |shape| shape > 1.0)),
        }
    }

    /// The terms of a beta prior's cost whose shapes are `wanted`.
    fn beta_logarithms<T: Real>(&self, value: T, wanted: impl Fn(f64) -> bool) -> T {
        let sides = self.numbers.into_iter().zip([value, -value + 1.0]).filter(|&(shape, _)| wanted(shape));
        sides.fold(T::from(0.0), |sum, (shape, share)| sum + share.logarithm() * (1.0 - shape))
    }

    /// The part of the cost that is a logarithm of the value, and so has no least.
    pub(super) fn ln_jacobian<T: Real>(&self, value: T) -> Option<T> {
        if self.family == PriorFamily::Gamma && self.numbers[0] < 1.0 {
            return Some(value.logarithm() * (1.0 - self.numbers[0]));
        }
        if self.family == PriorFamily::Beta && self.numbers[0].min(self.numbers[1]) < 1.0 {
            return Some(self.beta_logarithms(value, |shape| shape < 1.0));
        }
        (self.is_of_value && self.scale != Scale::Linear).then(|| self.scale.stretch(value).logarithm())
    }

    /// On its scale. Cauchy's and Student's may have none, and get that of the normal distribution
    /// that tells as much of a location.
    fn standard_deviation(&self) -> Option<f64> {
        let [shape, spread] = self.numbers;
        Some(match self.family {
            PriorFamily::Uniform => return None,
            PriorFamily::Normal => spread,
            PriorFamily::Laplace | PriorFamily::Cauchy => spread * SQRT_2,
            PriorFamily::Student(degrees) => spread * ((degrees + 3.0) / (degrees + 1.0)).sqrt(),
            PriorFamily::Beta => (shape * spread / (shape + spread + 1.0)).sqrt() / (shape + spread),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cut_densities_and_their_quantiles_match_scipy() {
        let (inf, linear) =
            (f64::INFINITY, |family, numbers| PriorDensity::new(family, numbers, Scale::Linear));
        for (prior, ends, value, ln_density, upper_quartile) in [
            (linear(PriorFamily::Normal, [1.0, 0.5]), [0.0, inf], 0.3, -1.182778443316, 1.346248766985),
            (
                PriorDensity::new(PriorFamily::Normal, [1.0, 0.5], Scale::Log10),
                [0.0, 40.0],
                3.0,
                -2.583895525221,
                16.297035386584,
            ),
            (linear(PriorFamily::Cauchy, [0.0, 2.5]), [0.0, inf], 18.0, -5.335141916818, 6.035533905933),
            (linear(PriorFamily::Laplace, [1.0, 2.0]), [-inf, inf], -3.0, -3.386294361120, 2.386294361120),
            (
                linear(PriorFamily::Student(3.5), [1.0, 2.0]),
                [-inf, 9.0],
                -3.0,
                -3.386920487185,
                2.443516156961,
            ),
            (linear(PriorFamily::Gamma, [0.5, 2.0]), [0.0, inf], 0.1, 0.182354013292, 1.323303696931),
            (linear(PriorFamily::Gamma, [3.0, 2.0]), [1.0, inf], 7.0, -2.366276239911, 7.888279259938),
            (linear(PriorFamily::Beta, [2.0, 5.0]), [0.1, 1.0], 0.6, -0.653453699419, 0.407742040229),
            (linear(PriorFamily::Beta, [0.5, 3.0]), [0.0, 1.0], 0.2, 0.293893332451, 0.212744972731),
            (linear(PriorFamily::Beta, [1.0, 0.5]), [0.0, 1.0], 0.2, -0.581575404903, 0.937500000000),
        ] {
            let found = prior.ln_kernel(value) - prior.truncated(ends).ln_normaliser();
            assert!((found - ln_density).abs() < 1e-10, "{prior:?}: {found}");
            let found = prior.quantile(0.75, ends);
            assert!((found / upper_quartile - 1.0).abs() < 1e-10, "{prior:?}: {found}");
        }
    }
}
