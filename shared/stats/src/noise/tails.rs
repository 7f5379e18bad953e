//! The log probabilities that censored measurements have.

use std::f64::consts::LN_2;

use super::kinds::Family;
use crate::dual::Real;
use crate::incomplete::{complement, ln_beta_tails, ln_gamma_tails};
use crate::special::{ln_normal_below, student_rest};

/// A mean below this is zero: derivatives by it would overflow.
const VANISHING: f64 = 1e-280;

/// The log of the chance that a noise with a sigma of one is below `z`.
pub(crate) fn ln_below<T: Real>(family: Family, z: T, degrees: T) -> T {
    let at = z.value();
    match family {
        // As for a prediction of zero on a log scale.
        _ if at.is_infinite() => T::from(at.min(0.0)),
        Family::Laplace if at <= 0.0 => z - LN_2,
        Family::Laplace => complement(-z - LN_2),
        Family::Student => {
            let tail = if at * at < VANISHING {
                T::from(-LN_2)
            } else {
                let [x, y] = [degrees, T::from(at * at)].map(|part| part / (degrees + at * at));
                ln_beta_tails(degrees * 0.5, T::from(0.5), x, y)[0] - LN_2
            };
            let below = if at <= 0.0 { tail } else { complement(tail) };
            // The slope in `z` comes from the density, since the beta function's is singular at zero.
            below
                + z.chain(0.0, || {
                    let v = degrees.value();
                    libm::exp(-0.5 * (v + 1.0) * libm::log1p(at * at / v) - student_rest(v) - below.value())
                })
        }
        _ => {
            let (value, slope) = ln_normal_below(at);
            z.chain(value, || slope)
        }
    }
}

/// The logs of the chances that a count is at most `count`, and that it is more.
pub(super) fn ln_count_tails<T: Real>(family: Family, count: f64, predicted: T, argument: T) -> [T; 2] {
    let (certain, impossible) = (T::from(0.0), T::from(f64::NEG_INFINITY));
    let next = T::from(count + 1.0);
    match family {
        _ if count < 0.0 => [impossible, certain],
        _ if predicted.value() < VANISHING => [certain, impossible],
        Family::Binomial if count >= argument.value() => [certain, impossible],
        Family::Binomial if predicted.value() == 1.0 => [impossible, certain],
        Family::Binomial => ln_beta_tails(argument - count, next, -predicted + 1.0, predicted),
        Family::NegativeBinomial => {
            let [x, y] = [argument, predicted].map(|part| part / (argument + predicted));
            ln_beta_tails(argument, next, x, y)
        }
        _ => {
            let [more, at_most] = ln_gamma_tails(count + 1.0, predicted);
            [at_most, more]
        }
    }
}
