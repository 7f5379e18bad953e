use libm::{exp, pow};

use super::*;

#[test]
fn a_formula_gives_its_values_for_any_shape_of_call() {
    for (rows, count) in [(1, 1), (1, 37), (3, 6), (5, 40), (16, 2), (100, 19)] {
        let model = compile(formula(&["a * exp(-b * v)", "a + b"], rows), Simd::Auto);
        let points: Vec<_> = (0..count).map(|index| vec![1.0 + f64::from(index), 0.02]).collect();
        let outcomes = gather(&points, |points, sink| model.predict(points, sink));
        for (point, outcome) in points.iter().zip(outcomes) {
            let forms: [&dyn Fn(f64) -> f64; 2] = [&|v| point[0] * exp(-0.02 * v), &|_| point[0] + 0.02];
            assert_close(&outcome.unwrap(), &tabulate(&forms, &spaced(1.0, rows as f64, rows)), 1e-14);
        }
    }
}

#[test]
fn a_formula_has_exact_derivatives() {
    let model = compile(formula(&["a * exp(-b * v)", "b^2"], 20), Simd::Auto);
    let forms: [&dyn Fn(f64) -> f64; 4] =
        [&|v| exp(-0.5 * v), &|_| 0.0, &|v| -3.0 * v * exp(-0.5 * v), &|_| 1.0];
    assert_close(&jacobian(&*model, &[3.0, 0.5]), &tabulate(&forms, &spaced(1.0, 20.0, 20)), 1e-14);
}

#[test]
fn an_output_that_is_not_finite_is_passed_on() {
    let model = compile(formula(&["sqrt(v - a)"], 2), Simd::Auto);
    let values = predict(&*model, &[2.0]).unwrap();
    assert!(values[0].is_nan());
    assert_eq!(values[1], 0.0);
}

#[test]
fn a_map_moves_every_state_from_the_old_ones() {
    let states = [("0", "y"), ("1", "x + y"), ("t", "t")];
    let model = compile(map(&states, &["x", "z", "t"], 1990.0, &[1990.0, 1991.0, 2000.0]), Simd::Auto);
    let fibonacci_then_times = [0.0, 1.0, 55.0, 1990.0, 1990.0, 1999.0, 1990.0, 1991.0, 2000.0];
    assert_eq!(predict(&*model, &[]).unwrap(), fibonacci_then_times);
}

#[test]
fn a_map_has_exact_derivatives() {
    let times = [0.0, 1.0, 7.0];
    let model = compile(map(&[("a", "b * x")], &["x"], 0.0, &times), Simd::Auto);
    let expected = tabulate(&[&|t| pow(1.1, t), &|t| 3.0 * t * pow(1.1, t - 1.0)], &times);
    assert_close(&jacobian(&*model, &[3.0, 1.1]), &expected, 1e-14);
}

#[test]
fn a_map_fails_even_if_it_comes_back_from_infinity() {
    let model = compile(map(&[("a", "1 / x")], &["x"], 0.0, &[2.0]), Simd::Auto);
    let outcomes = gather(&[vec![0.0], vec![4.0]], |points, sink| model.predict(points, sink));
    assert_eq!(outcomes, [Err(Failure::NotFinite), Ok(vec![4.0])]);
}
