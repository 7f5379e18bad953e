//! The value of every operation, with the same bits on every host.

mod exponential;
mod polygamma;

use crate::graph::{Binary, Unary};
pub use exponential::{exp, ln, pow};
pub(crate) use exponential::{quick_exp, quick_pow};

#[inline(always)]
pub fn unary(op: Unary, x: f64) -> f64 {
    match op {
        Unary::Neg => -x,
        Unary::Abs => x.abs(),
        Unary::Floor => x.floor(),
        Unary::Sqrt => x.sqrt(),
        Unary::Exp => exp(x),
        Unary::Ln => ln(x),
        Unary::Log10 => libm::log10(x),
        Unary::Sin => libm::sin(x),
        Unary::Cos => libm::cos(x),
        Unary::Tan => libm::tan(x),
        Unary::Asin => libm::asin(x),
        Unary::Acos => libm::acos(x),
        Unary::Atan => libm::atan(x),
        Unary::Sinh => libm::sinh(x),
        Unary::Cosh => libm::cosh(x),
        Unary::Tanh => libm::tanh(x),
        Unary::Asinh => libm::asinh(x),
        Unary::Acosh => libm::acosh(x),
        Unary::Atanh => libm::atanh(x),
        Unary::Erf => libm::erf(x),
        Unary::Erfc => libm::erfc(x),
        Unary::Ln1p => libm::log1p(x),
        Unary::Expm1 => libm::expm1(x),
        Unary::LnGamma => libm::lgamma(x),
        Unary::Polygamma(order) => polygamma::polygamma(order, x),
    }
}

#[inline(always)]
pub fn binary(op: Binary, a: f64, b: f64) -> f64 {
    let unless_nan = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
    let truth = |holds: bool| unless_nan(if holds { 1.0 } else { 0.0 });
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div => a / b,
        Binary::Pow => pow(a, b),
        Binary::Min => unless_nan(if b < a { b } else { a }),
        Binary::Max => unless_nan(if b > a { b } else { a }),
        Binary::Atan2 => libm::atan2(a, b),
        Binary::Mod => floored_remainder(a, b),
        Binary::Less => truth(a < b),
        Binary::LessEqual => truth(a <= b),
        Binary::Equal => truth(a == b),
        Binary::MulOrZero => {
            if a == 0.0 {
                0.0
            } else {
                a * b
            }
        }
    }
}

#[inline(always)]
pub fn select(condition: f64, then: f64, otherwise: f64) -> f64 {
    let chosen = if condition == 0.0 { otherwise } else { then };
    if condition.is_nan() { f64::NAN } else { chosen }
}

fn floored_remainder(dividend: f64, divisor: f64) -> f64 {
    let truncated = libm::fmod(dividend, divisor);
    if truncated == 0.0 {
        0.0_f64.copysign(divisor)
    } else if (truncated < 0.0) == (divisor < 0.0) {
        truncated
    } else {
        truncated + divisor
    }
}

/// Leaves each number once, ascending.
pub fn sort_distinct(numbers: &mut Vec<f64>) {
    numbers.sort_unstable_by(f64::total_cmp);
    numbers.dedup();
}
