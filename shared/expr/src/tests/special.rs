//! Special functions, rounding and remainders.

use std::f64::consts::{LN_2, PI};

use super::{P, X, value};

const EULER: f64 = 0.577_215_664_901_532_9;
const ZETA_3: f64 = 1.202_056_903_159_594_2;

#[test]
fn special_functions_and_their_derivatives_have_the_known_values() {
    let harmonic = |terms: u32, shift: f64| (0..terms).map(|k| 1.0 / (f64::from(k) + shift)).sum::<f64>();
    let squares: f64 = (0..21).map(|k| f64::from(k) + 0.5).map(|x| 1.0 / (x * x)).sum();
    let cases = [
        ("erf(x)", 0, 1.0, 0.842_700_792_949_714_9),
        ("erfc(x)", 0, 10.0, 2.088_487_583_762_545e-45),
        ("log1p(x)", 0, 1e-20, 1e-20),
        ("expm1(x)", 0, 1e-20, 1e-20),
        ("expm1(x)", 1, -50.0, libm::exp(-50.0)),
        ("lgamma(x)", 0, 0.5, libm::log(PI) / 2.0),
        ("lgamma(x)", 1, 1.0, -EULER),
        ("lgamma(x)", 1, 101.0, harmonic(100, 1.0) - EULER),
        ("lgamma(x)", 1, -0.5, 2.0 - EULER - 2.0 * LN_2),
        ("lgamma(x)", 1, -20.75, harmonic(21, 0.75) - EULER - PI / 2.0 - 3.0 * LN_2),
        ("lgamma(x)", 2, 1.0, PI * PI / 6.0),
        ("lgamma(x)", 2, -20.5, PI * PI / 2.0 + squares),
        ("lgamma(x)", 3, 1.0, -2.0 * ZETA_3),
        ("lgamma(x)", 4, 0.5, PI * PI * PI * PI),
    ];
    for (text, order, x, expected) in cases {
        let found = value(text, &vec![X; order], x, 0.0);
        assert!(
            (found / expected - 1.0).abs() < 5e-14,
            "{text}, order {order}, at {x}: {found}, not {expected}"
        );
    }
    assert!(
        [0.0, -3.0, f64::NEG_INFINITY, f64::NAN].iter().all(|&x| value("lgamma(x)", &[X], x, 0.0).is_nan())
    );
}

#[test]
fn round_takes_halves_away_from_zero() {
    let large = 4_503_599_627_370_496.0;
    for x in
        [0.0, 0.499_999_999_999_999_94, 0.5, 1.5, 2.5, 2.5_f64.next_down(), large - 0.5, large + 1.0, 1e300]
    {
        assert_eq!([x, -x].map(|x| value("round(x)", &[], x, 0.0)), [x, -x].map(libm::round), "{x}");
    }
}

#[test]
fn mod_is_exact_and_has_the_sign_of_its_divisor() {
    // From Python's `divmod`.
    let cases = [
        (7.0, 3.0, 2.0, 1.0),
        (-7.0, 3.0, -3.0, 2.0),
        (7.0, -3.0, -3.0, -2.0),
        (-6.0, 3.0, -2.0, 0.0),
        (1.0, 0.1, 9.0, 0.099_999_999_999_999_95),
    ];
    for (a, b, quotient, remainder) in cases {
        assert_eq!([&[][..], &[X], &[P]].map(|by| value("mod(x, p)", by, a, b)), [remainder, 1.0, -quotient]);
    }
    assert_eq!(value("mod(x, p)", &[], 1e17, 3.0), 1.0);
    assert!(value("mod(x, p)", &[], 1.0, 0.0).is_nan());
}
