//! On a straight line every interval is known exactly.

use std::sync::Arc;

use crate::testing::*;
use crate::*;

const Y: [f64; 8] = [1.2, 2.9, 5.3, 6.8, 9.4, 10.7, 13.1, 15.2];
/// From SciPy's linregress and t distribution, for the slope and the intercept.
const ESTIMATES: [f64; 2] = [1.997619048, 1.083333333];
const INTERVALS: [[f64; 2]; 2] = [[1.89598393, 2.099254166], [0.658163131, 1.508503536]];

fn line(slope: Variable) -> Case {
    Case::residuals(&[slope, from(1.0)], |p| (0..8).map(|x| p[0] * x as f64 + p[1] - Y[x]).collect())
}

fn optimum(case: &Case) -> (Optimum, LocalUncertainty) {
    let point = case.fit(&["lm"]).point;
    let local = case.examine(&point, false);
    let refit = Method::configure("lm", &|_| Vec::new()).unwrap().unwrap();
    (Optimum { problem: Arc::new(case.problem.clone()), point, noise: local.noise.unwrap(), refit }, local)
}

fn ends(case: &Case, parameter: usize) -> [ProfileEnd; 2] {
    let (optimum, local) = optimum(case);
    [false, true].map(|upward| {
        case.drive(profile(optimum.clone(), parameter, upward, local.standard_errors[parameter])).0.end
    })
}

fn crossing(end: ProfileEnd) -> f64 {
    let ProfileEnd::Crossing(value) = end else { panic!("{end:?}") };
    value
}

#[test]
fn wald_and_profile_intervals_of_a_line_are_the_exact_ones() {
    let case = line(from(1.0));
    let (optimum, local) = optimum(&case);
    assert_close(&optimum.point, &ESTIMATES, 1e-8);
    for (parameter, expected) in INTERVALS.iter().enumerate() {
        assert_close(
            &local.wald_interval(&case.problem, &optimum.point, parameter).map(Option::unwrap),
            expected,
            1e-7,
        );
        assert_close(&ends(&case, parameter).map(crossing), expected, 1e-6);
    }
}

#[test]
fn a_profile_does_not_depend_on_the_scale() {
    assert_close(&ends(&line(starting(1.0, logarithmic(0.01, 100.0))), 0).map(crossing), &INTERVALS[0], 1e-6);
}

#[test]
fn a_bound_cuts_a_profile_off() {
    let case = line(starting(1.0, within(0.0, ESTIMATES[0] + 0.01)));
    let [low, high] = ends(&case, 0);
    assert_close(&[crossing(low)], &INTERVALS[0][..1], 1e-6);
    assert_eq!(high, ProfileEnd::Bound);
    // A lower intercept needs a steeper slope, which the bound forbids.
    let (optimum, local) = optimum(&case);
    assert_eq!(case.drive(profile(optimum, 1, false, local.standard_errors[1])).0.pressed, [0]);
}

#[test]
fn a_profile_that_levels_off_is_open_and_one_that_breaks_has_failed() {
    let noisy = |model: fn(f64) -> f64| {
        Case::residuals(&[from(1.0)], move |p| [0.9, -0.8, 0.5].map(|y| model(p[0]) - y).to_vec())
    };
    assert_eq!(ends(&noisy(|a| libm::exp(-a)), 0)[1], ProfileEnd::Open);
    assert_eq!(ends(&noisy(|a| a.sqrt()), 0)[0], ProfileEnd::Failed);
}

#[test]
fn the_bootstrap_of_a_line_comes_close_to_the_exact_interval() {
    let case = line(from(1.0));
    let (optimum, _) = optimum(&case);
    let fits: Vec<_> = (0..4000).map(|index| case.drive(resample(optimum.clone(), 0, index)).0).collect();
    for (parameter, [low, high]) in INTERVALS.into_iter().enumerate() {
        let estimates = fits.iter().map(|fit| fit.point[parameter]).collect();
        let found = percentile_interval(estimates, &from(1.0), optimum.noise).map(Option::unwrap);
        // Eight residuals have thinner tails than a normal distribution.
        assert!((found[0] - low).abs().max((found[1] - high).abs()) < 0.07 * (high - low), "{found:?}");
    }
    assert_eq!(percentile_interval(vec![0.0, 0.0, 0.5, 0.7], &within(0.0, 1.0), ErrorScale::Known)[0], None);
}
