//! The pieces of a log density, in forms that keep their digits where large terms cancel.
//!
//! Counts follow Loader (2000), "Fast and accurate computation of binomial probabilities".

use std::f64::consts::SQRT_2;

use crate::dual::Real;

/// `ln(2 pi) / 2`.
pub(crate) const LN_ROOT_TAU: f64 = 0.918_938_533_204_672_7;
/// From here on, the asymptotic series below are right to rounding.
const LARGE: f64 = 15.0;
/// The Bernoulli numbers `B2`, `B4`, ... `B12`.
const BERNOULLI: [f64; 6] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0];

/// The sum of `B(2n) / (divisor(2n) x^(2n))`.
fn bernoulli_series(x: f64, divisor: impl Fn(f64) -> f64) -> f64 {
    let step = 1.0 / (x * x);
    let terms = BERNOULLI.iter().enumerate().rev();
    terms.fold(0.0, |sum, (index, number)| (sum + number / divisor(2.0 * (index + 1) as f64)) * step)
}

/// `ln x! - x ln x + x`, which grows only as `ln(2 pi x) / 2`.
pub(crate) fn stirling_rest<T: Real>(x: T) -> T {
    let at = x.value();
    let value = if at >= LARGE {
        LN_ROOT_TAU + 0.5 * libm::log(at) + at * bernoulli_series(at, |order| order * (order - 1.0))
    } else {
        libm::lgamma(at + 1.0) - at * libm::log(at) + at
    };
    // The slope is `digamma(x + 1) - ln x`, by the recurrence up to where the series holds.
    x.chain(value, || {
        let (mut far, mut sum) = (at, 0.0);
        while (0.0..LARGE).contains(&far) {
            far += 1.0;
            sum += 1.0 / far;
        }
        libm::log(far / at) - sum + 0.5 / far - bernoulli_series(far, |order| order)
    })
}

/// The second derivative of `ln gamma`, at a positive number.
pub(crate) fn trigamma(mut x: f64) -> f64 {
    let mut sum = 0.0;
    while x < LARGE {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    sum + (1.0 + 0.5 / x + bernoulli_series(x, |_| 1.0)) / x
}

/// `(t - ln(1 + t)) / t^2`, which is a half at zero. `ratio` is `1 + t`, whose digits matter near -1.
pub(crate) fn log_shortfall<T: Real>(t: T, ratio: T) -> T {
    if t.value().abs() > 0.1 {
        return (t - ratio.logarithm()) / t / t;
    }
    // `ln(1 + t)` is `2 atanh v`.
    let inverse = T::from(1.0) / (t + 2.0);
    let v = t * inverse;
    let square = v * v;
    let odd = [13.0, 11.0, 9.0, 7.0, 5.0, 3.0];
    let series = odd.iter().fold(T::from(0.0), |sum, odd| sum * square + 1.0 / odd);
    inverse - v * inverse * inverse * series * 2.0
}

/// Half of Poisson's deviance, `count ln(count / mean) + mean - count`, over the square of `excess`, which is
/// `mean - count`. So the deviance's signed root is smooth through zero.
pub(crate) fn deviance_ratio<T: Real>(count: T, mean: T, excess: T) -> T {
    log_shortfall(excess / count, mean / count) / count
}

/// The same for a binomial distribution, with the counts and chances of success and failure.
/// `excess` is how many more successes are expected than were counted.
pub(crate) fn binomial_deviance_ratio<T: Real>(counts: [T; 2], chances: [T; 2], excess: T) -> T {
    let trials = counts[0] + counts[1];
    deviance_ratio(counts[0], trials * chances[0], excess)
        + deviance_ratio(counts[1], trials * chances[1], -excess)
}

/// Minus the log probability of these successes and failures, at the chance that fits them best.
pub(crate) fn binomial_rest<T: Real>([successes, failures]: [T; 2]) -> T {
    stirling_rest(successes) + stirling_rest(failures) - stirling_rest(successes + failures)
}

/// Minus the log density of Student's t at zero.
pub(crate) fn student_rest<T: Real>(degrees: T) -> T {
    let half = degrees * 0.5;
    stirling_rest(half) - stirling_rest(half + 0.5) - (half - 0.5) * (T::from(1.0) / degrees).log1p()
        + (0.5 + LN_ROOT_TAU)
}

/// The log of the chance that a standard normal variable is below `z`, and its slope.
pub(crate) fn ln_normal_below(z: f64) -> (f64, f64) {
    let ln_density = -0.5 * z * z - LN_ROOT_TAU;
    if z < -30.0 {
        // The asymptotic series of Mills's ratio, where `erfc` is about to underflow.
        let series = (1..=8).rev().fold(1.0, |sum, order| 1.0 - f64::from(2 * order - 1) / (z * z) * sum);
        return (ln_density + libm::log(series / -z), -z / series);
    }
    let tail = 0.5 * libm::erfc(z.abs() / SQRT_2);
    let value = if z < 0.0 { libm::log(tail) } else { libm::log1p(-tail) };
    (value, libm::exp(ln_density - value))
}
