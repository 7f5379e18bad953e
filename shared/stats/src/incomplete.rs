//! The regularised incomplete gamma and beta functions, as logarithms that hold far into both tails.

use crate::dual::Real;
use crate::special::{binomial_deviance_ratio, binomial_rest, deviance_ratio, stirling_rest};

/// Near the mean a series needs some `8 sqrt(a)` terms, so this serves counts up to ten billion.
const MOST_TERMS: u32 = 1_000_000;

/// `ln P(a, x)` and `ln Q(a, x)`.
pub(crate) fn ln_gamma_tails<T: Real>(a: f64, x: T) -> [T; 2] {
    let excess = x - a;
    // The log of `x^a e^-x / a!`.
    let front = -(deviance_ratio(T::from(a), x, excess) * excess * excess) - stirling_rest(a);
    if x.value() >= a + 1.0 {
        let fraction = continued_fraction(excess + 1.0, |n| (T::from(n * (a - n)), excess + (2.0 * n + 1.0)));
        let upper = front - (fraction / a).logarithm();
        return [complement(upper), upper];
    }
    let (mut term, mut sum) = (T::from(1.0), T::from(1.0));
    for n in 1..MOST_TERMS {
        term = term * x / (a + f64::from(n));
        sum = sum + term;
        if term.is_lost_in(sum) {
            let lower = front + sum.logarithm();
            return [lower, complement(lower)];
        }
    }
    [T::from(f64::NAN); 2]
}

/// `ln I_x(a, b)` and the log of its complement. `y` is `1 - x`.
pub(crate) fn ln_beta_tails<T: Real>(a: T, b: T, x: T, y: T) -> [T; 2] {
    if x.value() * (b.value() + 1.0) < y.value() * (a.value() + 1.0) {
        let lower = ln_lower_beta(a, b, x, y);
        [lower, complement(lower)]
    } else {
        let upper = ln_lower_beta(b, a, y, x);
        [complement(upper), upper]
    }
}

/// By the continued fraction of DiDonato and Morris (1992), in which nothing cancels when `x` is near 1.
fn ln_lower_beta<T: Real>(a: T, b: T, x: T, y: T) -> T {
    let excess = b * x - a * y;
    let deviance = binomial_deviance_ratio([a, b], [x, y], excess) * excess * excess;
    // The log of `x^a y^b / B(a, b)`.
    let front = (a / (a + b) * b).logarithm() - deviance - binomial_rest([a, b]);
    let lead = -excess + 1.0;
    let fraction = continued_fraction(a * lead / (a + 1.0), |n| {
        let below = a + (2.0 * n - 1.0);
        let shared = (b - n) * x * n / below;
        let numerator = (a + (n - 1.0)) / below * (a + b + (n - 1.0)) * x * shared;
        (numerator, shared + n + (a + n) / (below + 2.0) * (lead + (y + 1.0) * n))
    });
    front - fraction.logarithm()
}

/// `ln(1 - p)` from `ln p`.
pub(crate) fn complement<T: Real>(ln_chance: T) -> T {
    (-ln_chance.exponential()).log1p()
}

/// `first + a1 / (b1 + a2 / (b2 + ...))`, by Steed's method. Its increments are products, so those of the
/// derivatives also fall to nothing, and are followed where the value's own fraction ends early.
fn continued_fraction<T: Real>(first: T, pair: impl Fn(f64) -> (T, T)) -> T {
    let (numerator, denominator) = pair(1.0);
    let mut ratio = T::from(1.0) / denominator;
    let mut increment = numerator * ratio;
    let mut sum = first + increment;
    for n in 2..MOST_TERMS {
        if increment.is_lost_in(sum) {
            return sum;
        }
        let (numerator, denominator) = pair(f64::from(n));
        let carried = numerator * ratio;
        ratio = T::from(1.0) / (denominator + carried);
        increment = -(increment * carried * ratio);
        sum = sum + increment;
    }
    T::from(f64::NAN)
}
