//! Where 95% of measurements fall.

use super::{Family, Measurement, Noise, Scale};
use crate::statistics::NORMAL_975;

const TAIL: f64 = 0.025;
/// Doublings that pass any count, and halvings that then leave seven digits.
const MOST_DOUBLINGS: usize = 200;
const PRECISION: f64 = 1e-7;

impl Noise {
    /// The 2.5% and the 97.5% quantile of a measurement. NaN outside the family's domain.
    pub fn central_interval(self, predicted: f64, arguments: [f64; 2]) -> [f64; 2] {
        let Some(mean) = self.admit(predicted, arguments) else { return [f64::NAN; 2] };
        let reach = match self.family {
            Family::Normal => NORMAL_975,
            Family::Laplace => -libm::log(2.0 * TAIL),
            Family::Student => {
                let standard = Noise { scale: Scale::Linear, ..self };
                least_where(PRECISION, |z| standard.chance_below(z, 0.0, [1.0, arguments[1]]) >= 1.0 - TAIL)
            }
            _ => {
                let quantile = |share| {
                    least_where(1.0, |above| self.chance_below(above, mean, arguments) >= share) - 1.0
                };
                return [TAIL, 1.0 - TAIL].map(quantile);
            }
        };
        [-reach, reach].map(|reach| match self.scale {
            Scale::Linear => mean + reach * arguments[0],
            Scale::Log => mean * libm::exp(reach * arguments[0]),
            Scale::Log10 => mean * libm::exp10(reach * arguments[0]),
        })
    }

    fn chance_below(self, limit: f64, predicted: f64, arguments: [f64; 2]) -> f64 {
        let is_certain = match self.family {
            Family::Binomial => limit > arguments[0] || predicted == 0.0,
            family => family.is_count() && predicted == 0.0,
        };
        if is_certain { 1.0 } else { libm::exp(-self.cost(Measurement::Below(limit), predicted, arguments)) }
    }
}

/// The least positive multiple of `step` that passes a test which all greater ones pass too.
fn least_where(step: f64, passes: impl Fn(f64) -> bool) -> f64 {
    let mut doublings = std::iter::successors(Some(1.0), |high| Some(2.0 * high)).take(MOST_DOUBLINGS);
    let Some(mut high) = doublings.find(|&high| passes(high)) else { return f64::NAN };
    let mut low = if high > 1.0 { 0.5 * high } else { 0.0 };
    while high - low > step.max(f64::EPSILON * high) {
        let middle = 0.5 * (low + high);
        (low, high) = if passes(middle) { (low, middle) } else { (middle, high) };
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are SciPy's, from `ppf`.
    #[test]
    fn the_quantiles_of_each_family() {
        let of = |family, predicted, arguments| {
            Noise { family, scale: Scale::Linear }.central_interval(predicted, arguments)
        };
        assert_eq!(of(Family::Poisson, 13.72, [0.0; 2]), [7.0, 21.0]);
        assert_eq!(of(Family::Poisson, 0.311, [0.0; 2]), [0.0, 2.0]);
        assert_eq!(of(Family::Poisson, 0.0, [0.0; 2]), [0.0, 0.0]);
        assert_eq!(of(Family::Poisson, 1e9, [0.0; 2]), [999938021.0, 1000061980.0]);
        assert_eq!(of(Family::NegativeBinomial, 100.0, [2.0, 0.0]), [11.0, 280.0]);
        assert_eq!(of(Family::Binomial, 0.9, [20.0, 0.0]), [15.0, 20.0]);
        assert!((of(Family::Student, 1.0, [2.0, 3.0])[1] - 7.364_892_6).abs() < 1e-6);
        assert!((of(Family::Laplace, 1.0, [2.0, 0.0])[0] + 4.991_464_5).abs() < 1e-6);
    }
}
