//! The few distributions and summaries that intervals need. Libraries for these call the system's maths,
//! whose last bits differ by host.

use std::f64::consts::{FRAC_2_PI, LN_2, SQRT_2};

/// The 97.5% point of the normal distribution.
pub const NORMAL_975: f64 = 1.959_963_984_540_054;

/// The chance that a normal variable is more than `deviations` above its mean.
pub fn normal_tail(deviations: f64) -> f64 {
    0.5 * libm::erfc(deviations / SQRT_2)
}

/// The chance that a chi-square variable is above `value`.
pub fn chi_square_tail(value: f64, degrees_of_freedom: u64) -> f64 {
    if value > 0.0 {
        libm::exp(crate::incomplete::ln_gamma_tails(degrees_of_freedom as f64 / 2.0, value / 2.0)[1])
    } else {
        1.0
    }
}

/// The 97.5% point of Student's t.
pub fn student_975(degrees_of_freedom: u64) -> f64 {
    if degrees_of_freedom > 2000 {
        // Fisher's expansion in 1 / degrees, whose next term is below 1e-9 here.
        let (z, degrees) = (NORMAL_975, degrees_of_freedom as f64);
        let square = z * z;
        return z
            + z * (square + 1.0) / (4.0 * degrees)
            + z * ((5.0 * square + 16.0) * square + 3.0) / (96.0 * degrees * degrees);
    }
    let (mut low, mut high) = (NORMAL_975, 13.0);
    for _ in 0..56 {
        let middle = 0.5 * (low + high);
        *(if student_within(middle, degrees_of_freedom) < 0.95 { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The chance that Student's t is within `t` of zero, by the finite series for whole degrees of freedom.
fn student_within(t: f64, degrees_of_freedom: u64) -> f64 {
    let angle = libm::atan(t / (degrees_of_freedom as f64).sqrt());
    let (sine, cosine) = libm::sincos(angle);
    let is_odd = degrees_of_freedom % 2 == 1;
    let (mut term, mut sum) = (if is_odd { cosine } else { 1.0 }, 0.0);
    for power in (u64::from(is_odd)..degrees_of_freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { FRAC_2_PI * (angle + sine * sum) } else { sine * sum }
}

/// Of ascending values, interpolating between neighbours as NumPy and R do. `None` if there are none.
pub fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let position = share * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    // Equal neighbours may be infinite.
    Some(if below == above { below } else { below + position.fract() * (above - below) })
}

/// Of two in the middle, the upper.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// Wilson's 95% interval for the chance of success.
pub fn wilson_interval(successes: u64, trials: u64) -> [f64; 2] {
    let (count, square) = (trials as f64, NORMAL_975 * NORMAL_975);
    let lower_end = |hits: u64| {
        let hits = hits as f64;
        let reach = NORMAL_975 * (hits * (count - hits) / count + 0.25 * square).sqrt();
        // This form of the root is exactly zero without a hit.
        hits * hits / (count * (hits + 0.5 * square + reach))
    };
    [lower_end(successes), 1.0 - lower_end(trials - successes)]
}

/// The chance that a fair coin falls at least this unevenly, either way.
pub fn sign_test(heads: u64, tails: u64) -> f64 {
    let tosses = (heads + tails) as f64;
    let chance = |count: u64| {
        let ways = libm::lgamma(tosses + 1.0)
            - libm::lgamma(count as f64 + 1.0)
            - libm::lgamma(tosses - count as f64 + 1.0);
        libm::exp(ways - tosses * LN_2)
    };
    if heads.abs_diff(tails) <= 1 {
        1.0
    } else {
        (2.0 * (0..=heads.min(tails)).map(chance).sum::<f64>()).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chi_square_tails_match_the_tables() {
        for (value, degrees, chance) in [(3.841459, 1, 0.05), (29.588298, 10, 0.001), (99.334129, 100, 0.5)] {
            assert!((chi_square_tail(value, degrees) / chance - 1.0).abs() < 1e-5, "{degrees}");
        }
    }

    #[test]
    fn student_points_match_scipy() {
        for (degrees, expected) in [
            (1, 12.70620473617),
            (2, 4.30265272975),
            (3, 3.18244630528),
            (8, 2.30600413520),
            (97, 1.98472318601),
            (2000, 1.96115082610),
            (2001, 1.96115023262),
            (1000000, 1.95996635681),
        ] {
            assert!((student_975(degrees) / expected - 1.0).abs() < 1e-9, "{degrees}");
        }
        assert!((normal_tail(NORMAL_975) - 0.025).abs() < 1e-15);
    }

    #[test]
    fn binomial_figures_match_scipy() {
        let [low, high] = wilson_interval(17, 20);
        assert!((low - 0.639581135259).abs() < 1e-11 && (high - 0.947631254104).abs() < 1e-11);
        assert_eq!((wilson_interval(0, 9)[0], wilson_interval(9, 9)[1]), (0.0, 1.0));
        assert!((sign_test(3, 17) / 0.002576828002929 - 1.0).abs() < 1e-11);
        assert_eq!([sign_test(0, 0), sign_test(4, 4)], [1.0, 1.0]);
    }

    #[test]
    fn quantiles_interpolate() {
        let values = [1.0, 2.0, 4.0, 8.0, f64::INFINITY];
        assert_eq!(
            [0.0, 0.5, 0.625, 0.9].map(|share| quantile(&values, share).unwrap()),
            [1.0, 4.0, 6.0, f64::INFINITY]
        );
        assert_eq!(quantile(&[], 0.5), None);
    }
}
