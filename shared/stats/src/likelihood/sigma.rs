//! The most likely sigma of one output, given its predictions.

use crate::dual::Dual;
use crate::noise::{Density, Family, Measurement, Noise, Scale};

/// The least sigma, as a share of the size of the data, so that an exact fit has a finite cost. Its
/// inverse bounds a sigma that censored values alone would make infinite.
const FLOOR: f64 = 1e-10;
const MOST_STEPS: usize = 100;

pub(super) struct Miss {
    pub(super) family: Family,
    pub(super) measurement: Measurement,
    /// The prediction less the measurement's number, on the noise's scale.
    pub(super) distance: f64,
    pub(super) degrees: f64,
    pub(super) weight: f64,
}

pub(super) fn most_likely_sigma(misses: impl Iterator<Item = Miss> + Clone, size: f64) -> f64 {
    // An infinite miss costs nothing or everything, whatever the sigma.
    let misses = misses.filter(|miss| miss.distance.is_finite());
    let (mut weight, mut absolute, mut squares) = (0.0, 0.0, 0.0);
    let (mut is_normal, mut is_laplace) = (true, true);
    for miss in misses.clone() {
        weight += miss.weight;
        absolute += miss.weight * miss.distance.abs();
        squares += miss.weight * miss.distance * miss.distance;
        is_normal &= miss.family == Family::Normal && !miss.measurement.is_censored();
        is_laplace &= miss.family == Family::Laplace && !miss.measurement.is_censored();
    }
    let least = FLOOR * if size > 0.0 { size } else { 1.0 };
    let closed_form = if is_normal { (squares / weight).sqrt() } else { absolute / weight }.max(least);
    if is_normal || is_laplace {
        return closed_form;
    }
    let misses: Vec<Miss> = misses.collect();
    let bracket = [least, closed_form / FLOOR].map(libm::log);
    libm::exp(solve(&misses, libm::log(closed_form), bracket))
}

/// Newton's method for the log of sigma, in steps of limited length, with bisection once one leaves the bracket.
fn solve(misses: &[Miss], mut at: f64, [mut low, mut high]: [f64; 2]) -> f64 {
    let mut longest = 1.0;
    for _ in 0..MOST_STEPS {
        let sigma = libm::exp(at);
        let (slope, curvature) = misses.iter().fold((0.0, 0.0), |sums, miss| {
            let (slope, curvature) = miss.derivatives(sigma);
            (sums.0 + miss.weight * slope, sums.1 + miss.weight * curvature)
        });
        if slope == 0.0 || slope.is_nan() {
            break;
        }
        *(if slope > 0.0 { &mut high } else { &mut low }) = at;
        let newton = if curvature > 0.0 { -slope / curvature } else { -slope * f64::INFINITY };
        // Convergence is quadratic, so this last step is right to rounding.
        if newton.abs() < 1e-8 {
            return at + newton;
        }
        if high - low < 1e-12 {
            break;
        }
        let next = at + newton.clamp(-longest, longest);
        at = if low < next && next < high { next } else { 0.5 * (low + high) };
        longest *= 2.0;
    }
    at
}

impl Miss {
    /// The first two of its cost, by the log of sigma.
    fn derivatives(&self, sigma: f64) -> (f64, f64) {
        let (z, v) = (self.distance / sigma, self.degrees);
        // `z` times the slope of minus the log density, and how fast that falls with the log of sigma.
        let (pull, decline) = match self.family {
            Family::Laplace => (z.abs(), z.abs()),
            Family::Student => {
                let share = z * z / (v + z * z);
                ((v + 1.0) * share, 2.0 * (v + 1.0) * share * (1.0 - share))
            }
            _ => (z * z, 2.0 * z * z),
        };
        let censored = match self.measurement {
            Measurement::Exact(_) => return (1.0 - pull, decline),
            Measurement::Below(_) => Measurement::Below(0.0),
            Measurement::Above(_) => Measurement::Above(0.0),
        };
        let (predicted, _) = Dual::variables(z, [0.0; 2]);
        let density = Density::new(Noise { family: self.family, scale: Scale::Linear }, censored);
        let slope = -z * density.misfit(predicted, [1.0, v].map(Dual::from)).cost().slopes[0];
        (slope, slope * (slope + pull - 1.0))
    }
}
