use super::quartic::lowest_minimum;
use crate::OptionValue::{Integer, Number};
use crate::Stop;
use crate::testing::*;

fn minimum_of(polynomial: impl Fn(f64) -> f64) -> Option<f64> {
    lowest_minimum([-2.0, -1.0, 0.0, 1.0, 2.0].map(polynomial))
}

/// Its slope is 12 (x + 1)(x - 2)(x - 7), so the minimum at 7 is below that at -1.
fn two_wells(x: f64) -> f64 {
    x * (168.0 + x * (30.0 + x * (-32.0 + 3.0 * x)))
}

#[test]
fn the_lowest_minimum_is_found_at_every_degree() {
    assert_close(
        &[minimum_of(two_wells).unwrap(), minimum_of(|x| two_wells(-x)).unwrap()],
        &[7.0, -7.0],
        1e-12,
    );
    assert_close(&[minimum_of(|x| x * x * x - 27.0 * x).unwrap()], &[3.0], 1e-12);
    assert_close(&[minimum_of(|x| 1e200 * (x - 0.3) * (x - 0.3)).unwrap()], &[0.3], 1e-12);
    for hopeless in [|x| x, |x: f64| -x * x, |_| 1.0, |x| 1.0 / x] {
        assert_eq!(minimum_of(hopeless), None);
    }
}

#[test]
fn one_iteration_crosses_to_the_deeper_well_of_a_quartic() {
    let mut case = Case::scalar(&[from(-1.0)], &[], |p| vec![two_wells(p[0])]);
    case.options = vec![("iterations", Integer(1)), ("step", Number(2.0))];
    let (outcome, asks) = case.trace(&["bremermann"], 0);
    assert_close(&outcome.point, &[7.0], 1e-9);
    assert_eq!((outcome.evaluations, outcome.stop), (6, Stop::MaxIterations));
    let offsets: Vec<f64> = asks[1].points.iter().map(|point| point[0] + 1.0).collect();
    assert_close(&offsets, &[-2.0, -1.0, 1.0, 2.0].map(|k| k * offsets[2]), 1e-12);
}

#[test]
fn it_follows_a_valley_slides_along_a_bound_and_leaves_a_region_that_fails() {
    let valley = |p: &[f64]| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]];
    let root = |p: &[f64]| vec![(p[0] - 4.0).sqrt() - 0.5, 1.0];
    for (case, expected) in [
        (Case::residuals(&[from(-1.2), from(1.0)], valley), &[1.0, 1.0][..]),
        (Case::residuals(&[within(-2.0, 0.5), within(-2.0, 2.0)], valley), &[0.5, 0.25]),
        (Case::residuals(&[starting(0.0, within(0.0, 5.0))], root), &[4.25]),
    ] {
        assert_close(&case.fit(&["bremermann"]).point, expected, 1e-4);
    }
}

#[test]
fn hopeless_problems_are_not_called_converged() {
    for (value, stop) in [(f64::NAN, Stop::Failed), (1.0, Stop::ZeroJacobian)] {
        assert_eq!(
            Case::scalar(&[within(0.0, 1.0)], &[], move |_| vec![value]).fit(&["bremermann"]).stop,
            stop
        );
    }
}
