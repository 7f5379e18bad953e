//! `exp`, `ln` and `pow` for loops over lanes.
//!
//! They have no branch, table, fused operation or conversion to an integer, so the compiler
//! vectorises them, and a vector lane gives the same bits as a scalar.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use crate::tape::Lanes;

const TWO_TO_52: f64 = (1u64 << 52) as f64;
/// Adding it rounds to a whole number, which is left in the low bits of the sum.
const ROUNDER: f64 = 1.5 * TWO_TO_52;
const EXPONENT_BIAS: f64 = 1023.0;
/// Beyond this, either way, `exp` is zero or infinite.
const EXP_RANGE: f64 = 750.0;
/// Within this, `exp` is a normal number.
const QUICK_RANGE: f64 = 700.0;
/// Beyond this exponent, every base but one overflows or vanishes.
const POW_RANGE: f64 = 1e20;

/// ln 2 in two parts. The first has 42 bits, so that its product with any exponent is exact.
const LN_2_HIGH: f64 = 0.6931471805598903;
const LN_2_LOW: f64 = 5.497923018708371e-14;
/// 2/3 in two parts, the first of 26 bits.
const TWO_THIRDS_HIGH: f64 = 0.6666666567325592;
const TWO_THIRDS_LOW: f64 = 9.934107462565104e-09;

// Chebyshev interpolants (mpmath's `chebyfit`), lowest power first.
/// (exp(r) - 1 - r) / r^2, for |r| up to ln(2) / 2.
const EXP_SERIES: [f64; 11] = [
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.008333333333326136,
    0.0013888888888883748,
    0.00019841269874820627,
    2.4801587325547743e-05,
    2.7557255400206422e-06,
    2.75572736431103e-07,
    2.5105217004720745e-08,
    2.0914686968086876e-09,
];
/// (2 atanh(s) - 2s) / s^3 in powers of s^2, for |s| up to 3 - 2 sqrt(2).
const LN_SERIES: [f64; 7] = [
    0.666666666666667,
    0.39999999999899444,
    0.2857142862600327,
    0.22222211130259878,
    0.18182889455674947,
    0.15331710618210773,
    0.14616585424888623,
];
/// (2 atanh(s) - 2s - 2s^3/3) / s^5, likewise.
const LONG_LN_SERIES: [f64; 8] = [
    0.4,
    0.28571428571429364,
    0.22222222221655885,
    0.18181818335392802,
    0.1538459496251843,
    0.1333480469384731,
    0.11706236339491206,
    0.11723178623876518,
];

/// Within one unit in the last place.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // A negative zero is the one addend that the compiler may drop.
    exp_of_sum(x, -0.0)
}

/// Within one unit in the last place.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let value = pick(x == f64::INFINITY, x, ln_of_parts(decompose(x)));
    pick(x > 0.0, value, pick(x == 0.0, f64::NEG_INFINITY, f64::NAN))
}

#[inline(always)]
fn ln_of_parts((exponent, fraction): (f64, f64)) -> f64 {
    // ln(1 + f) = 2 atanh(s), and 2s = f - f^2/2 + s f^2/2, whose first and largest term is exact.
    let s = fraction / (2.0 + fraction);
    let half_square = 0.5 * fraction * fraction;
    let small = s * (half_square + s * s * polynomial(s * s, &LN_SERIES)) + exponent * LN_2_LOW;
    exponent * LN_2_HIGH + (fraction + (small - half_square))
}

/// [`pow`] in a third of the operations, with an error of about `2 + 2 |ln(result)|` units in the last place.
/// NaN for all but a positive base, or zero, whose power is far from overflow and underflow.
///
/// Each stage is done in all lanes before the next, so that the processor has other work while it waits for one.
#[inline(always)]
pub(crate) fn quick_pow<const N: usize>(base: Lanes<N>, exponent: Lanes<N>) -> Lanes<N> {
    let doublings = Lanes::from_fn(|lane| decompose_normal(base[lane].to_bits(), 0.0).0);
    let fraction = Lanes::from_fn(|lane| decompose_normal(base[lane].to_bits(), 0.0).1);
    let s = in_all_lanes(fraction / (fraction + 2.0));
    let (half_square, square) = (fraction * 0.5 * fraction, s * s);
    let small = s * (half_square + square * polynomial_in_lanes(square, &LN_SERIES)) + doublings * LN_2_LOW;
    let value = in_all_lanes(quick_exp(in_all_lanes(
        exponent * (doublings * LN_2_HIGH + (fraction + (small - half_square))),
    )));
    Lanes::from_fn(|lane| {
        // The compiler would test for the exact ends of the normal numbers with scalar instructions.
        let is_normal = (base[lane] > 1e-307) & (base[lane] < 1e308);
        pick(is_normal, value[lane], pick((base[lane] == 0.0) & (exponent[lane] > 0.0), 0.0, f64::NAN))
    })
}

/// Within two units in the last place. NaN where the result is near overflow, or near underflow but not zero.
#[inline(always)]
pub(crate) fn quick_exp<const N: usize>(x: Lanes<N>) -> Lanes<N> {
    let doublings = (x * LOG2_E + ROUNDER) - ROUNDER;
    let reduced = in_all_lanes((x - doublings * LN_2_HIGH) - doublings * LN_2_LOW);
    let value = (reduced + reduced * reduced * polynomial_in_lanes(reduced, &EXP_SERIES)) + 1.0;
    Lanes::from_fn(|lane| {
        let beyond = pick(x[lane] < -EXP_RANGE, 0.0, f64::NAN);
        pick(x[lane].abs() < QUICK_RANGE, value[lane] * two_to(doublings[lane]), beyond)
    })
}

/// Makes the compiler finish a stage in all lanes, where it would else take each vector through to the end.
#[inline(always)]
fn in_all_lanes<const N: usize>(stage: Lanes<N>) -> Lanes<N> {
    std::hint::black_box(stage)
}

/// As [`polynomial`], for an odd count of coefficients.
#[inline(always)]
fn polynomial_in_lanes<const N: usize, const COUNT: usize>(
    x: Lanes<N>,
    coefficients: &[f64; COUNT],
) -> Lanes<N> {
    let (square, mut sum) = (x * x, Lanes::splat(coefficients[COUNT - 1]));
    for pair in (0..COUNT / 2).rev() {
        sum = sum * square + (x * coefficients[2 * pair + 1] + coefficients[2 * pair]);
    }
    sum
}

/// Within two units in the last place, with the special cases of IEEE 754, except that a NaN
/// operand always gives NaN.
#[inline(always)]
pub fn pow(base: f64, exponent: f64) -> f64 {
    let size = base.abs();
    let (ln_high, ln_low) = long_ln(size);
    let factor = limit(exponent, POW_RANGE);
    let factor_high = leading_bits::<26>(factor);
    let (product, rest) =
        ordered_sum(factor_high * ln_high, (factor - factor_high) * ln_high + factor * ln_low);
    let value = exp_of_sum(product, pick(product.abs() < EXP_RANGE, rest, 0.0));

    let extreme = pick((size == 0.0) ^ (exponent > 0.0), f64::INFINITY, 0.0);
    let value = pick((size == 0.0) | (size == f64::INFINITY), pick(exponent == 0.0, 1.0, extreme), value);
    let whole = is_whole(exponent);
    let value = pick(whole & !is_whole(0.5 * exponent), value.copysign(base), value);
    let is_complex = (base < 0.0) & (base > f64::NEG_INFINITY) & !whole;
    pick(is_complex | base.is_nan() | exponent.is_nan(), f64::NAN, value)
}

/// exp(x + rest), where `rest` is below the last place of `x`.
#[inline(always)]
fn exp_of_sum(x: f64, rest: f64) -> f64 {
    let x = limit(x, EXP_RANGE);
    let doublings = (x * LOG2_E + ROUNDER) - ROUNDER;
    let (high, low) = (x - doublings * LN_2_HIGH, rest - doublings * LN_2_LOW);
    let reduced = high + low;
    let (head, lost) = ordered_sum(1.0, high);
    let value = head + ((lost + low) + reduced * reduced * polynomial(reduced, &EXP_SERIES));
    // In two factors, so that overflow and gradual underflow come from the last product alone.
    let half = (0.5 * doublings + ROUNDER) - ROUNDER;
    value * two_to(half) * two_to(doublings - half)
}

/// ln(x) to about 64 bits, as a part of 26 bits and the rest. `pow` magnifies its error up to 745 times.
#[inline(always)]
fn long_ln(x: f64) -> (f64, f64) {
    let (exponent, fraction) = decompose(x);
    let reciprocal = 1.0 / (2.0 + fraction);
    // With 17 bits, its cube is exact.
    let s_high = leading_bits::<17>(fraction * reciprocal);
    let fraction_high = leading_bits::<26>(fraction);
    let remainder =
        ((fraction - 2.0 * s_high) - s_high * fraction_high) - s_high * (fraction - fraction_high);
    let s_low = remainder * reciprocal;
    let s = s_high + s_low;

    let cube = s_high * s_high * s_high;
    let cube_high = leading_bits::<26>(cube);
    let cube_rest = s_low * (3.0 * s_high * s + s_low * s_low);
    let cubic_rest = ((cube - cube_high) + cube_rest) * (2.0 / 3.0) + cube_high * TWO_THIRDS_LOW;
    let square = s_high * s_high + s_low * (s_high + s);
    let higher = (cube + cube_rest) * square * polynomial(square, &LONG_LN_SERIES);

    let (sum, first_lost) = ordered_sum(exponent * LN_2_HIGH, 2.0 * s_high);
    let (sum, second_lost) = ordered_sum(sum, cube_high * TWO_THIRDS_HIGH);
    let (sum, third_lost) = ordered_sum(sum, higher);
    let rest = (first_lost + second_lost + third_lost + exponent * LN_2_LOW) + cubic_rest + 2.0 * s_low;
    let high = leading_bits::<26>(sum + rest);
    (high, (sum - high) + rest)
}

/// A positive, finite `x` is 2^exponent (1 + fraction), with 1 + fraction within a factor sqrt(2) of one.
#[inline(always)]
fn decompose(x: f64) -> (f64, f64) {
    let is_subnormal = x < f64::MIN_POSITIVE;
    decompose_normal((x * pick(is_subnormal, TWO_TO_52, 1.0)).to_bits(), pick(is_subnormal, 52.0, 0.0))
}

/// Of the number that `bits` would be after so many `halvings`.
#[inline(always)]
fn decompose_normal(bits: u64, halvings: f64) -> (f64, f64) {
    let shifted = bits.wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let biased = f64::from_bits(TWO_TO_52.to_bits() | shifted >> 52);
    let exponent = biased - (TWO_TO_52 + EXPONENT_BIAS + halvings);
    let mantissa = (shifted & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits());
    (exponent, f64::from_bits(mantissa) - 1.0)
}

/// By pairs of terms, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let pair = |first: usize| coefficients[first] + x * coefficients[first + 1];
    let mut done = (N - 1) / 2 * 2;
    let mut sum = if N % 2 == 1 { coefficients[done] } else { pair(done) };
    while done > 0 {
        done -= 2;
        sum = sum * (x * x) + pair(done);
    }
    sum
}

/// The rounded sum and exactly what rounding lost, where `large` is zero or the larger.
#[inline(always)]
fn ordered_sum(large: f64, small: f64) -> (f64, f64) {
    let sum = large + small;
    (sum, (large - sum) + small)
}

#[inline(always)]
fn leading_bits<const COUNT: u32>(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & (u64::MAX << (53 - COUNT)))
}

#[inline(always)]
fn two_to(whole: f64) -> f64 {
    f64::from_bits((whole + (ROUNDER + EXPONENT_BIAS)).to_bits() << 52)
}

/// True of the infinities too.
#[inline(always)]
fn is_whole(x: f64) -> bool {
    (x.abs() >= TWO_TO_52) | ((x.abs() + TWO_TO_52) - TWO_TO_52 == x.abs())
}

/// NaN passes through.
#[inline(always)]
fn limit(x: f64, range: f64) -> f64 {
    let x = pick(x > range, range, x);
    pick(x < -range, -range, x)
}

#[inline(always)]
fn pick(condition: bool, then: f64, otherwise: f64) -> f64 {
    std::hint::select_unpredictable(condition, then, otherwise)
}
