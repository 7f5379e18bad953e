use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use proptest::prelude::*;

use super::{assert_close, lower, seeded};
use crate::{Input, TimeSwitches, TooManySwitches};

/// `x` and `p`.
const PARAMETERS: [f64; 2] = [2.0, 3.0];

fn switches(text: &str) -> Option<TimeSwitches> {
    let (mut graph, root) = lower(text);
    TimeSwitches::find(&mut graph, &[root])
}

fn switch_times(text: &str, to: f64) -> Result<Vec<f64>, TooManySwitches> {
    switches(text).expect(text).switch_times(&PARAMETERS, 0.0, to, 1000)
}

#[test]
fn every_switch_is_found_however_short_the_pulse() {
    let half_crest = libm::acos(0.9999);
    let crests = [FRAC_PI_2, FRAC_PI_2 + TAU].map(|crest| [crest - half_crest, crest + half_crest]);
    let cases: &[(&str, f64, &[f64])] = &[
        ("t < 5", 10.0, &[5.0]),
        ("t > 0 and t < 10", 10.0, &[]),
        ("t > 5 and t < 5.000001", 10.0, &[5.0, 5.000001]),
        ("y > 1 and t >= p and y < t", 10.0, &[3.0]),
        ("abs(t - 5) < 1e-4", 1e6, &[4.9999, 5.0001]),
        ("(t - 5)^2 < 1e-8", 10.0, &[4.9999, 5.0001]),
        ("t*t - 10*t + 25 < 1e-4", 1e3, &[4.99, 5.01]),
        ("exp(-(t - 5)^2 * 1e8) > exp(-1)", 10.0, &[4.9999, 5.0001]),
        ("t - floor(t) < 0.001", 2.5, &[0.001, 1.0, 1.001, 2.0, 2.001]),
        ("ceil(t/x)", 5.0, &[2.0, 4.0]),
        ("floor(t^2)", 2.0, &[1.0, 2f64.sqrt(), 3f64.sqrt()]),
        ("round(t - 1)", 2.0, &[0.5, 1.0, 1.5]),
        ("lgamma(t) < 0", 1e3, &[1.0, 2.0]),
        ("erf(t - 3) > 0 and log1p(t) < log(5)", 10.0, &[3.0, 4.0]),
        ("floor(t) == 1", 2.5, &[1.0, 2.0]),
        ("sin(t) > 0.9999", 10.0, crests.as_flattened()),
        ("tan(t) > 1", 4.0, &[FRAC_PI_4, FRAC_PI_2, FRAC_PI_4 + PI]),
        ("1/(t - 5) > 1e3", 10.0, &[5.0, 5.001]),
        ("t > 5 and sqrt(t - 5) < 1e-3", 10.0, &[5.0, 5.000001]),
        ("log(t) < 0 or t^p > 8 or 2^t > 8", 10.0, &[1.0, 2.0, 3.0]),
        ("atan2(sin(t), cos(t)) > 3", 4.0, &[3.0, PI]),
        ("if(t < 4, t, 8 - t) > 3", 10.0, &[3.0, 4.0, 5.0]),
        ("if(max(0, t - 5), 1, 0)", 10.0, &[5.0]),
        ("max(0, 1 - 1e4*abs(t - 5))", 10.0, &[4.9999, 5.0, 5.0001]),
        ("t == 5 or t^2 == 25 or (t - 5)^2 <= 0", 10.0, &[]),
    ];
    for &(text, to, expected) in cases {
        let found = switch_times(text, to).expect(text);
        assert_eq!(found.len(), expected.len(), "{text}: {found:?}");
        found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, 1e-12, text));
    }
}

#[test]
fn only_conditions_on_time_alone_are_held() {
    for text in ["y < t", "x < p", "sin(t) * y", "floor(y + t)", "max(y, t)"] {
        assert!(switches(text).is_none(), "{text}");
    }
    assert!(switches("t < p").unwrap().depend_on_parameters());
    assert!(!switches("if(t < 5, p, x)").unwrap().depend_on_parameters());
    assert_eq!(switches("t == 5").unwrap().values_between(&PARAMETERS, 0.0, 10.0), [0.0]);
}

#[test]
fn work_is_bounded() {
    for text in
        ["floor(1e300*t)", "sin(1e9*t) > 0", "sin(1/t) > 0", "floor(exp(t*t))", "sin(t)^2 + cos(t)^2 < 1"]
    {
        assert_eq!(switch_times(text, 10.0), Err(TooManySwitches), "{text}");
    }
}

#[test]
fn switch_times_move_with_their_parameters() {
    let cases: &[(&str, &[[f64; 2]])] = &[
        ("t > x and t < x + p and t < 7", &[[1.0, 0.0], [1.0, 1.0], [0.0, 0.0]]),
        ("t^2 < x*p + 3", &[[0.5, 1.0 / 3.0]]),
        ("t - p*floor(t/p) < x", &[[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.0, 2.0]]),
        ("if(max(0, p - t), 1, 0)", &[[0.0, 1.0]]),
    ];
    for &(text, expected) in cases {
        let switches = switches(text).unwrap();
        let gradient = |switch_time| switches.switch_time_gradient(&PARAMETERS, switch_time);
        let found: Vec<f64> = switch_times(text, 7.5).unwrap().into_iter().flat_map(gradient).collect();
        assert_eq!(found.len(), 2 * expected.len(), "{text}");
        found.iter().zip(expected.as_flattened()).for_each(|(&a, &b)| assert_close(a, b, 1e-12, text));
    }
}

fn function_of_time() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![(0.2..2.0, -3.0..3.0).prop_map(|(a, b): (f64, f64)| format!("({a}*t + {b})"))];
    leaf.prop_recursive(3, 8, 2, |inner| {
        let shapes =
            ["(A - B)", "(A * B)", "sin(A)", "abs(A)", "floor(A)", "sqrt(A)", "min(A, B)", "tanh(A / B)"];
        (prop::sample::select(shapes.to_vec()), inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn held_values_are_the_true_values(gap in function_of_time(), level in -0.9..0.9) {
        let (mut graph, root) = lower(&format!("{gap} < {level}"));
        let switches = TimeSwitches::find(&mut graph, &[root]).unwrap();
        let switch_times = switches.switch_times(&[], 0.0, 5.0, 10_000);
        prop_assume!(switch_times.is_ok());
        let edges = [vec![0.0], switch_times.unwrap(), vec![5.0]].concat();
        for time in (0..200).map(|step| (f64::from(step) + 0.37) / 40.0) {
            let next = edges.partition_point(|&edge| edge < time);
            let held = *switches.values_between(&[], edges[next - 1], edges[next]).last().unwrap();
            let actual = graph.evaluate(root, &|input| if input == Input::Time { time } else { f64::NAN });
            prop_assert_eq!(held.to_bits(), actual.to_bits(), "at {}", time);
        }
    }
}
