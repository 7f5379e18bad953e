//! How a design's fractions become a parameter's values.

use std::f64::consts::TAU;

use std::sync::Arc;

use sinodal_order::order_numbers;
use sinodal_stats::quantiles::{beta_quantile, beta_share, gamma_quantile, gamma_tails};

use crate::problem::between;
use crate::statistics::normal_tail;
use crate::{Domain, Variable};

#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    pub variable: Variable,
    /// Choices are all equally likely, and so have none but the uniform.
    pub shape: Shape,
    pub domain: Domain,
}

/// The uniform and the normal are on the variable's scale.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Shape {
    #[default]
    Uniform,
    /// Cut off at the bounds.
    Normal(Normal),
    Triangular {
        mode: f64,
    },
    /// Alpha and beta. It is stretched from one bound to the other.
    Beta([f64; 2]),
    /// Cut off at the bounds.
    Gamma {
        shape: f64,
        rate: f64,
    },
    Table(Arc<Draws>),
}

/// A column of a table, each of whose rows is as likely as another.
#[derive(Debug, PartialEq)]
pub struct Draws {
    /// Parameters with the same source are drawn from the same row.
    pub source: String,
    pub(crate) by_row: Vec<f64>,
    pub(crate) ascending: Vec<f64>,
}

impl Draws {
    /// There is at least one value.
    pub fn new(source: String, by_row: Vec<f64>) -> Draws {
        let mut ascending = by_row.clone();
        order_numbers(&mut ascending);
        Draws { source, by_row, ascending }
    }
}

/// Of the value, or of its natural logarithm on a log scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal {
    pub mean: f64,
    pub sd: f64,
}

/// Which of `count` equal slices of the unit interval holds `share`.
pub(crate) fn slice_of(share: f64, count: u64) -> u64 {
    ((share * count as f64) as u64).min(count - 1)
}

/// The ends of the unit interval would be infinite values.
fn inside(share: f64) -> f64 {
    share.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0)
}

/// The value of a standard normal variable that has this share below it.
pub fn normal_quantile(share: f64) -> f64 {
    let share = inside(share);
    if share < 0.5 { -deviations_with_tail(share) } else { deviations_with_tail(1.0 - share) }
}

impl Distribution {
    pub fn uniform(variable: Variable) -> Distribution {
        Distribution { variable, shape: Shape::Uniform, domain: Domain::Real }
    }

    /// How many values it has. `None` for real numbers.
    pub fn count(&self) -> Option<u64> {
        self.domain.count(&self.variable)
    }

    /// Whether values can be drawn from it.
    pub fn is_proper(&self) -> bool {
        self.variable.is_bounded() || self.shape != Shape::Uniform
    }

    /// The value that has this share of the distribution below it. Never outside the bounds.
    pub fn quantile(&self, share: f64) -> f64 {
        let Variable { min, max, .. } = self.variable;
        let value = match (&self.shape, self.count()) {
            (Shape::Table(draws), _) => {
                draws.ascending[slice_of(share, draws.ascending.len() as u64) as usize]
            }
            // Adding zero turns -0 into 0.
            _ if self.domain == Domain::Whole => self.unrounded().quantile(share).round() + 0.0,
            (_, Some(count)) => self.domain.value_at(&self.variable, slice_of(share, count)),
            (Shape::Uniform, _) => return self.variable.at_fraction(share),
            (&Shape::Normal(normal), _) => self.normal_quantile(normal, inside(share)),
            (&Shape::Triangular { mode }, _) => {
                let peak = (mode - min) / (max - min);
                let fraction = if share < peak {
                    (share * peak).sqrt()
                } else {
                    1.0 - ((1.0 - share) * (1.0 - peak)).sqrt()
                };
                between(min, max, fraction)
            }
            (&Shape::Beta(shapes), _) => between(min, max, beta_quantile(shapes, inside(share))),
            (&Shape::Gamma { shape, rate }, _) => {
                let [low, high] = [min, max].map(|bound| gamma_tails(shape, bound * rate));
                let tails =
                    [between(low[0], high[0], inside(share)), between(high[1], low[1], 1.0 - inside(share))];
                gamma_quantile(shape, tails) / rate
            }
        };
        value.clamp(min, max)
    }

    /// Level `level` of so many, evenly from one bound to the other. A discrete parameter has at least as many
    /// values, and gives each level its own.
    pub fn level(&self, level: u64, levels: u64) -> f64 {
        let fraction = if levels == 1 { 0.5 } else { level as f64 / (levels - 1) as f64 };
        match (&self.domain, self.count()) {
            (_, None) => self.variable.at_fraction(fraction),
            // On a log scale, the first few would round to the same number.
            (Domain::Whole, _) => {
                self.variable.at_fraction(fraction).round().max(self.variable.min + level as f64) + 0.0
            }
            (domain, Some(count)) => {
                domain.value_at(&self.variable, (fraction * (count - 1) as f64).round() as u64)
            }
        }
    }

    /// The real numbers that round to its whole ones.
    fn unrounded(&self) -> Distribution {
        let variable =
            Variable { min: self.variable.min - 0.5, max: self.variable.max + 0.5, ..self.variable };
        Distribution { variable, shape: self.shape.clone(), domain: Domain::Real }
    }

    fn normal_quantile(&self, normal: Normal, share: f64) -> f64 {
        let [low, high] = self.standard_bounds(normal);
        // Whichever tail is the smaller keeps its digits.
        let below = between(normal_tail(-low), normal_tail(-high), share);
        let deviations = if below < 0.5 {
            -deviations_with_tail(below)
        } else {
            deviations_with_tail(between(normal_tail(high), normal_tail(low), 1.0 - share))
        };
        let scaled = normal.mean + normal.sd * deviations;
        if self.variable.log { libm::exp(scaled) } else { scaled }
    }

    /// Turns each share into its [`Self::quantile`].
    pub fn take_quantiles<'a>(&self, shares: impl Iterator<Item = &'a mut f64>) {
        let is_plain = self.shape == Shape::Uniform && !self.domain.is_discrete();
        let uniform = is_plain.then(|| self.variable.by_fraction());
        match uniform {
            Some(value_at) => shares.for_each(|share| *share = value_at(*share)),
            None => shares.for_each(|share| *share = self.quantile(*share)),
        }
    }

    /// The share of the distribution from one value to another, both inside the bounds.
    pub fn share_within(&self, [low, high]: [f64; 2]) -> f64 {
        match (&self.shape, self.count()) {
            (Shape::Table(draws), _) => {
                let inside = draws.ascending.iter().filter(|value| (low..=high).contains(value));
                inside.count() as f64 / draws.ascending.len() as f64
            }
            _ if self.domain == Domain::Whole => self.unrounded().share_within([low - 0.5, high + 0.5]),
            (_, Some(count)) => {
                let [first, last] = [low, high].map(|value| self.domain.place_of(&self.variable, value));
                (last + 1 - first) as f64 / count as f64
            }
            _ => self.weight([low, high]) / self.weight([self.variable.min, self.variable.max]),
        }
    }

    /// The share that the bounds leave of a distribution that they cut off.
    pub fn share_kept(&self) -> f64 {
        match self.shape {
            Shape::Normal(_) | Shape::Gamma { .. } => self.weight([self.variable.min, self.variable.max]),
            _ => 1.0,
        }
    }

    /// In proportion to the share between two real values.
    fn weight(&self, ends: [f64; 2]) -> f64 {
        let Variable { min, max, .. } = self.variable;
        let fractions = ends.map(|end| (end - min) / (max - min));
        let [low, high] = match self.shape {
            Shape::Uniform | Shape::Table(_) => ends.map(|end| self.scaled(end)),
            Shape::Normal(normal) => return normal.mass(ends.map(|end| self.scaled(end))),
            Shape::Beta(shapes) => fractions.map(|fraction| beta_share(shapes, fraction)),
            Shape::Triangular { mode } => fractions.map(|fraction| match (mode - min) / (max - min) {
                peak if fraction < peak || peak == 1.0 => fraction * fraction / peak,
                peak => 1.0 - (1.0 - fraction) * (1.0 - fraction) / (1.0 - peak),
            }),
            Shape::Gamma { shape, rate } => match ends.map(|end| gamma_tails(shape, end * rate)) {
                [low, high] if low[0] > 0.5 => [high[1], low[1]],
                [low, high] => [low[0], high[0]],
            },
        };
        high - low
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
    use crate::testing::{logarithmic, within};

    fn normal(min: f64, max: f64, log: bool) -> Distribution {
        let variable = Variable { min, max, log, start: None };
        Distribution {
            shape: Shape::Normal(Normal { mean: 1.0, sd: 2.0 }),
            ..Distribution::uniform(variable)
        }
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
    fn the_other_shapes_match_scipy() {
        let (gamma, positive) = (|shape, rate| Shape::Gamma { shape, rate }, [0.0, f64::INFINITY]);
        for (shape, [min, max], share, expected) in [
            (Shape::Triangular { mode: 3.0 }, [2.0, 6.0], 0.1, 2.632455532033676),
            (Shape::Triangular { mode: 3.0 }, [2.0, 6.0], 0.7, 4.102633403898972),
            (Shape::Triangular { mode: 6.0 }, [2.0, 6.0], 0.7, 5.346640106136302),
            (Shape::Beta([2.0, 5.0]), [2.0, 6.0], 0.3, 2.7272138852757966),
            (Shape::Beta([0.5, 0.5]), [2.0, 6.0], 0.99, 5.999013120731464),
            (Shape::Beta([3000.0, 40.0]), [2.0, 6.0], 1e-6, 5.898586235734642),
            (gamma(2.5, 4.0), positive, 1e-10, 4.041946432812121e-05),
            (gamma(2.5, 4.0), positive, 0.999, 2.564375706554109),
            (gamma(0.05, 1.0), positive, 0.2, 6.128540904101326e-15),
            (gamma(1e4, 1.0), positive, 0.9, 10128.367373674177),
            (gamma(2.5, 4.0), [9.0, 20.0], 0.6, 9.238620456621081),
        ] {
            let distribution = Distribution { shape, ..Distribution::uniform(within(min, max)) };
            let found = distribution.quantile(share);
            assert!((found / expected - 1.0).abs() < 1e-10, "{found} for {expected}");
            let below = distribution.share_within([min, found]);
            assert!((below / share - 1.0).abs() < 1e-8, "{below} for {share}");
            assert!([0.0, 1.0].iter().all(|&end| (min..=max.min(1e9)).contains(&distribution.quantile(end))));
        }
    }

    #[test]
    fn whole_numbers_are_equally_likely_and_levels_are_distinct() {
        let whole = |variable| Distribution { domain: Domain::Whole, ..Distribution::uniform(variable) };
        let drawn = (0..8).map(|slice| whole(within(-1.0, 2.0)).quantile((f64::from(slice) + 0.5) / 8.0));
        assert_eq!(Vec::from_iter(drawn), [-1.0, -1.0, 0.0, 0.0, 1.0, 1.0, 2.0, 2.0]);
        let levels = (0..7).map(|level| whole(logarithmic(1.0, 10.0)).level(level, 7));
        assert_eq!(Vec::from_iter(levels), [1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0]);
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
