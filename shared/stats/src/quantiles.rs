//! The gamma and beta distributions' shares and quantiles.

use crate::incomplete::{ln_beta_tails, ln_gamma_tails};

const MOST_STEPS: usize = 200;
/// The exponential of anything further from zero leaves the range of a double.
const FURTHEST: f64 = 700.0;

/// The shares below and above `value` of a gamma distribution with a rate of 1.
pub fn gamma_tails(shape: f64, value: f64) -> [f64; 2] {
    match value {
        ..=0.0 => [0.0, 1.0],
        f64::INFINITY => [1.0, 0.0],
        _ => ln_gamma_tails(shape, value).map(libm::exp),
    }
}

/// The inverse of [`gamma_tails`]. Both are given, since the smaller has more digits.
pub fn gamma_quantile(shape: f64, tails: [f64; 2]) -> f64 {
    let constant = libm::lgamma(shape);
    libm::exp(invert(libm::log(shape), tails, 1.0, |log| {
        let value = libm::exp(log);
        (ln_gamma_tails(shape, value), shape * log - value - constant)
    }))
}

/// The share of a beta distribution below `value`.
pub fn beta_share([alpha, beta]: [f64; 2], value: f64) -> f64 {
    match value {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => libm::exp(ln_beta_tails(alpha, beta, value, 1.0 - value)[0]),
    }
}

pub fn beta_quantile([alpha, beta]: [f64; 2], share: f64) -> f64 {
    let constant = libm::lgamma(alpha) + libm::lgamma(beta) - libm::lgamma(alpha + beta);
    let logistic = |logit: f64| 1.0 / (1.0 + libm::exp(-logit));
    logistic(invert(libm::log(alpha / beta), [share, 1.0 - share], FURTHEST, |logit| {
        let (value, rest) = (logistic(logit), logistic(-logit));
        (
            ln_beta_tails(alpha, beta, value, rest),
            alpha * libm::log(value) + beta * libm::log(rest) - constant,
        )
    }))
}

/// Newton's method on the logarithm of the smaller tail, which is concave in both uses, so that it converges from
/// anywhere. `at` gives the logarithms of the two tails and of the density.
fn invert(mut place: f64, tails: [f64; 2], longest_rise: f64, at: impl Fn(f64) -> ([f64; 2], f64)) -> f64 {
    let (side, direction) = if tails[0] <= tails[1] { (0, 1.0) } else { (1, -1.0) };
    let goal = libm::log(tails[side]);
    for _ in 0..MOST_STEPS {
        let (ln_tails, ln_density) = at(place);
        let step = direction * (goal - ln_tails[side]) * libm::exp(ln_tails[side] - ln_density);
        let next = (place + step.min(longest_rise)).clamp(-FURTHEST, FURTHEST);
        // The error after a step is about its square.
        if (std::mem::replace(&mut place, next) - next).abs() < 1e-9 {
            break;
        }
    }
    place
}
