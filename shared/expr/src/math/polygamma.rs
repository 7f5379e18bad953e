//! The digamma function and its derivatives.

/// The Bernoulli numbers B(2), B(4), and so on.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];
/// From this plus the order, the asymptotic series is good to rounding.
const LARGE: f64 = 12.0;

/// NaN at the poles, which are zero and the negative whole numbers.
pub(super) fn polygamma(order: u8, mut x: f64) -> f64 {
    if x <= 0.0 && x == x.floor() {
        return f64::NAN;
    }
    let parity = if order.is_multiple_of(2) { 1.0 } else { -1.0 };
    if x < -LARGE {
        // By the reflection formula, psi(x) - psi(1 - x) has a period of one.
        let fraction = x - x.floor();
        let reflected = polygamma(order, 1.0 - x) - polygamma(order, 1.0 - fraction);
        return polygamma(order, fraction) + parity * reflected;
    }
    // n! / x^(n + 1), by which the function of order n differs between x and x + 1.
    let recurrence = |x: f64| (1..=order).fold(1.0 / x, |term, factor| term * f64::from(factor) / x);
    let n = f64::from(order);
    let mut sum = 0.0;
    while x < LARGE + n {
        sum += recurrence(x);
        x += 1.0;
    }
    // The series of B(2k) (2k + n - 1)! / ((2k)! x^(2k + n)).
    let mut factor = recurrence(x) * (n + 1.0) / (2.0 * x);
    let mut power = 2.0;
    for bernoulli in BERNOULLI {
        sum += bernoulli * factor;
        factor *= (power + n) * (power + n + 1.0) / ((power + 1.0) * (power + 2.0) * x * x);
        power += 2.0;
    }
    let leading = match order {
        0 => -super::ln(x),
        _ => (1..order).fold(1.0 / x, |term, factor| term * f64::from(factor) / x),
    };
    -parity * (leading + (sum + recurrence(x) / 2.0))
}
