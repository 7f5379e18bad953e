use proptest::prelude::*;

use super::seeded;
use crate::math::{exp, ln, pow};

/// Zeros, infinities and NaN must match exactly.
fn is_within_one_place(actual: f64, expected: f64) -> bool {
    if expected.is_nan() {
        return actual.is_nan();
    }
    let allowed = u64::from(expected != 0.0 && expected.is_finite());
    actual.to_bits().abs_diff(expected.to_bits()) <= allowed
}

#[test]
fn special_cases_follow_ieee() {
    let near_one = [1f64.next_down(), 1.0, 1f64.next_up()];
    let small =
        [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-20, 0.5, 1.5, 2.0, 3.0, 709.78, 709.79, 745.1, 745.2];
    let whole = [1023.0, 1024.0, 1074.0, 4503599627370495.5, 4503599627370497.0, 9007199254740991.0];
    let large = [1e18, 1e19, 1e300, f64::MAX, f64::INFINITY];
    let values: Vec<f64> =
        [&near_one[..], &small, &whole, &large].concat().iter().flat_map(|&x| [x, -x]).collect();
    for &x in &values {
        assert!(is_within_one_place(exp(x), libm::exp(x)), "exp({x:e})");
        assert!(is_within_one_place(ln(x), libm::log(x)), "ln({x:e})");
        for &y in &values {
            assert!(is_within_one_place(pow(x, y), libm::pow(x, y)), "{x:e}^{y:e} is not {:e}", pow(x, y));
        }
        assert!(pow(x, f64::NAN).is_nan() && pow(f64::NAN, x).is_nan());
    }
    assert!(exp(f64::NAN).is_nan() && ln(f64::NAN).is_nan());
}

#[test]
fn a_power_that_can_be_exact_is() {
    assert_eq!((exp(0.0), ln(1.0)), (1.0, 0.0));
    for base in -40i64..=40 {
        for exponent in 0..=9 {
            assert_eq!(pow(base as f64, f64::from(exponent)), base.pow(exponent) as f64);
        }
    }
}

fn positive() -> impl Strategy<Value = f64> {
    prop_oneof![0.5..2.0, 0.999..1.001, (1..f64::INFINITY.to_bits()).prop_map(f64::from_bits)]
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn exp_agrees_with_libm(x in prop_oneof![-2.0..2.0, -745.0..709.0]) {
        prop_assert!(is_within_one_place(exp(x), libm::exp(x)));
    }

    #[test]
    fn ln_agrees_with_libm(x in positive()) {
        prop_assert!(is_within_one_place(ln(x), libm::log(x)));
    }

    #[test]
    fn pow_agrees_with_libm(base in positive(), logarithm in prop_oneof![-5.0..5.0, -745.0..709.0]) {
        let exponent = logarithm / libm::log(base);
        prop_assert!(is_within_one_place(pow(base, exponent), libm::pow(base, exponent)));
    }
}
