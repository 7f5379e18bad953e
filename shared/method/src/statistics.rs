//! The few distributions and summaries that intervals need. Libraries for these call the system's maths,
//! whose last bits differ by host.

use std::f64::consts::{FRAC_2_PI, SQRT_2};

/// The 97.5% point of the normal distribution.
pub const NORMAL_975: f64 = 1.959_963_984_540_054;

/// The chance that a normal variable is more than `deviations` above its mean.
pub fn normal_tail(deviations: f64) -> f64 {
    0.5 * libm::erfc(deviations / SQRT_2)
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

#[cfg(test)]
mod tests {
    use super::*;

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
    fn quantiles_interpolate() {
        let values = [1.0, 2.0, 4.0, 8.0, f64::INFINITY];
        assert_eq!(
            [0.0, 0.5, 0.625, 0.9].map(|share| quantile(&values, share).unwrap()),
            [1.0, 4.0, 6.0, f64::INFINITY]
        );
        assert_eq!(quantile(&[], 0.5), None);
    }
}
