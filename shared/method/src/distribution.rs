//! How a design's fractions become a parameter's values.

use std::f64::consts::TAU;

use crate::Variable;
use crate::problem::between;
use crate::statistics::normal_tail;

/// Uniform on the variable's scale, or normal on it and cut off at its bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distribution {
    pub variable: Variable,
    pub normal: Option<Normal>,
}

/// Of the value, or of its natural logarithm on a log scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal {
    pub mean: f64,
    pub sd: f64,
}

impl Distribution {
    /// The value that has this share of the distribution below it. Never outside the bounds.
    pub fn quantile(&self, share: f64) -> f64 {
        let Some(normal) = self.normal else { return self.variable.at_fraction(share) };
        // The ends of the unit interval would be infinite values.
        let share = share.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0);
        let [low, high] = self.standard_bounds(normal);
        // Whichever tail is the smaller keeps its digits.
        let below = between(normal_tail(-low), normal_tail(-high), share);
        let deviations = if below < 0.5 {
            -deviations_with_tail(below)
        } else {
            deviations_with_tail(between(normal_tail(high), normal_tail(low), 1.0 - share))
        };
        let scaled = normal.mean + normal.sd * deviations;
        let value = if self.variable.log { libm::exp(scaled) } else { scaled };
        value.clamp(self.variable.min, self.variable.max)
    }

    /// Turns each share into its [`Self::quantile`].
    pub fn take_quantiles<'a>(&self, shares: impl Iterator<Item = &'a mut f64>) {
        let uniform = self.normal.is_none().then(|| self.variable.by_fraction());
        match uniform {
            Some(value_at) => shares.for_each(|share| *share = value_at(*share)),
            None => shares.for_each(|share| *share = self.quantile(*share)),
        }
    }

    /// The share of the distribution from one value to another, both inside the bounds.
    pub fn share_within(&self, values: [f64; 2]) -> f64 {
        let bounds = [self.variable.min, self.variable.max];
        let weight = |ends: [f64; 2]| {
            let [low, high] = ends.map(|end| self.scaled(end));
            self.normal.map_or(high - low, |normal| normal.mass([low, high]))
        };
        weight(values) / weight(bounds)
    }

    /// The share of a normal distribution that the bounds leave.
    pub fn share_kept(&self) -> f64 {
        let bounds = [self.variable.min, self.variable.max];
        self.normal.map_or(1.0, |normal| normal.mass(bounds.map(|bound| self.scaled(bound))))
    }

    fn scaled(&self, value: f64) -> f64 {
        if self.variable.log { libm::log(value.max(0.0)) } else { value }
    }

    fn standard_bounds(&self, normal: Normal) -> [f64; 2] {
        [self.variable.min, self.variable.max].map(|bound| (self.scaled(bound) - normal.mean) / normal.sd)
    }
}

impl Normal {
    fn mass(self, ends: [f64; 2]) -> f64 {
        let [low, high] = ends.map(|end| (end - self.mean) / self.sd);
        if low > 0.0 { normal_tail(low) - normal_tail(high) } else { normal_tail(-high) - normal_tail(-low) }
    }
}

/// The inverse of [`normal_tail`], for a tail of about a half or less.
fn deviations_with_tail(tail: f64) -> f64 {
    if tail == 0.5 {
        return 0.0;
    }
    // Abramowitz and Stegun's 26.2.22 is right to 0.003, and each of Halley's steps triples the digits.
    let root = (-2.0 * libm::log(tail)).sqrt();
    let mut deviations = root - (2.30753 + 0.27061 * root) / (1.0 + root * (0.99229 + 0.04481 * root));
    for _ in 0..2 {
        let density = libm::exp(-0.5 * deviations * deviations) / TAU.sqrt();
        let newton = (normal_tail(deviations) - tail) / density;
        deviations += newton / (1.0 - 0.5 * deviations * newton);
    }
    deviations
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normal(min: f64, max: f64, log: bool) -> Distribution {
        let variable = Variable { min, max, log, start: None };
        Distribution { variable, normal: Some(Normal { mean: 1.0, sd: 2.0 }) }
    }

    #[test]
    fn quantiles_match_scipy() {
        let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
        for (distribution, share, expected) in [
            (normal(low, high, false), 1e-12, -13.068967650602263),
            (normal(low, high, false), 0.5, 1.0),
            (normal(low, high, false), 0.975, 4.919927969080108),
            (normal(low, high, true), 0.3, 0.9523706083926984),
            (normal(0.0, high, false), 0.1, 0.37686061341657195),
            (normal(21.0, 23.0, false), 0.6, 21.180669996667486),
            (normal(-30.0, -20.0, false), 0.2, -20.30172141006983),
            (normal(0.5, 40.0, true), 0.9, 19.766336486568488),
        ] {
            let found = distribution.quantile(share);
            assert!((found / expected - 1.0).abs() < 1e-12, "{found} for {expected}");
            let below = distribution.share_within([distribution.variable.min, found]);
            assert!((below / share - 1.0).abs() < 1e-9, "{below} for {share}");
        }
    }

    #[test]
    fn the_ends_are_finite_and_inside_the_bounds() {
        for (min, max) in [(f64::NEG_INFINITY, f64::INFINITY), (0.1, 0.3), (40.0, f64::INFINITY)] {
            for (log, share) in [(false, 0.0), (false, 1.0), (true, 0.0), (true, 1.0)] {
                let value = normal(min, max, log).quantile(share);
                assert!(value.is_finite() && (min..=max).contains(&value), "{value}");
            }
        }
    }
}
