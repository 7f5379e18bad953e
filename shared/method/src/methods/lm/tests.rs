use crate::testing::*;
use crate::{OptionValue, Stop, Variable};

const TIMES: [f64; 6] = [0.0, 1.0, 2.0, 3.0, 5.0, 8.0];

/// `a exp(-b t)` against data whose optimum is exactly (3, 0.5): their departure from that curve is
/// orthogonal to both derivatives. `noise` is the relative error of the model and its Jacobian.
fn decay(variables: &[Variable], departure: f64, noise: f64) -> Case {
    let curve = |p: &[f64], t: f64| p[0] * libm::exp(-p[1] * t);
    let second_difference = [1.0, -2.0, 1.0, 0.0, 0.0, 0.0];
    let observed = move |row: usize| {
        curve(&[3.0, 0.5], TIMES[row]) + departure * second_difference[row] * libm::exp(0.5 * TIMES[row])
    };
    let error = move |p: &[f64], index| 1.0 + noise * jitter(p, index);
    Case::residuals(variables, move |p| {
        (0..6).map(|row| curve(p, TIMES[row]) * error(p, row) - observed(row)).collect()
    })
    .with_jacobian(move |p| {
        let exact = TIMES.map(|t| libm::exp(-p[1] * t)).into_iter().chain(TIMES.map(|t| -t * curve(p, t)));
        exact.enumerate().map(|(index, entry)| entry * error(p, 6 + index)).collect()
    })
}

#[test]
fn a_formula_converges_tightly_under_every_scaling() {
    for scaling in ["relative", "identity", "diagonal"] {
        let mut case = decay(&[from(1.0), from(2.0)], 0.1, 0.0);
        case.options = vec![("scaling", OptionValue::Text(scaling.into()))];
        let outcome = case.fit(&["lm"]);
        assert_close(&outcome.point, &[3.0, 0.5], 1e-9);
        assert_eq!(outcome.stop, Stop::Converged);
    }
}

#[test]
fn a_noisy_model_stops_promptly_and_as_accurately_as_its_jacobian_allows() {
    for (departure, start) in [0.0, 0.1].into_iter().flat_map(|size| (0..50).map(move |start| (size, start)))
    {
        let case = decay(&[within(0.1, 10.0), logarithmic(0.01, 3.0)], departure, 1e-6);
        let outcome = case.trace(&["lm"], start).0;
        // Comparing objectives alone would give about 1e-3.
        assert_close(&outcome.point, &[3.0, 0.5], 1e-5);
        assert!(outcome.stop == Stop::Converged && outcome.evaluations < 80, "{outcome:?}");
    }
}

#[test]
fn starts_of_any_size_converge() {
    for start in [0.0, 1e-30, -1e-8, 1e6] {
        let outcome = decay(&[from(start), from(0.3)], 0.1, 0.0).fit(&["lm"]);
        assert_close(&outcome.point, &[3.0, 0.5], 1e-8);
    }
}

#[test]
fn a_narrow_peak_at_a_julian_date_is_not_mistaken_for_noise() {
    const DATE: f64 = 2_450_000.0;
    let days = || (-40..=40).map(|quarter| DATE + f64::from(quarter) / 4.0);
    let peak = |centre: f64, day: f64| libm::exp(-(day - centre) * (day - centre));
    for offset in [-3.5, -2.0, 0.5, 3.0, 4.0] {
        let case = Case::residuals(&[from(DATE + offset)], move |p| {
            days().map(|day| peak(p[0], day) - peak(DATE, day)).collect()
        })
        .with_jacobian(move |p| days().map(|day| 2.0 * (day - p[0]) * peak(p[0], day)).collect());
        let outcome = case.fit(&["lm"]);
        // Sliding the peak out of the data also lowers the objective, but has no minimum.
        let is_found = (outcome.point[0] - DATE).abs() < 1e-6;
        assert!(is_found || (outcome.point[0] - DATE).abs() > 10.0 && offset.abs() > 1.0, "{outcome:?}");
    }
}

#[test]
fn an_optimum_on_a_bound_is_met_exactly_and_the_rest_are_refitted() {
    // Rosenbrock's valley, cut off at x = 0.7, where y = x^2.
    for x in [within(-2.0, 0.7), logarithmic(0.003, 0.7)] {
        let case =
            Case::residuals(&[x, within(-1.0, 3.0)], |p| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
        for start in 0..20 {
            let outcome = case.trace(&["lm"], start).0;
            assert_eq!((outcome.point[0], outcome.stop), (0.7, Stop::Converged));
            assert_close(&outcome.point, &[0.7, 0.49], 1e-9);
        }
    }
}

#[test]
fn a_start_on_a_bound_leaves_it() {
    let corner = [starting(0.0, within(0.0, 10.0)), starting(3.0, logarithmic(0.01, 3.0))];
    assert_close(&decay(&corner, 0.1, 0.0).fit(&["lm"]).point, &[3.0, 0.5], 1e-8);
}

#[test]
fn an_infinite_derivative_on_the_bound_does_not_prevent_convergence() {
    let case = Case::residuals(&[within(1.0, 5.0)], |p| vec![(p[0] - 1.0).sqrt() + 1.0])
        .with_jacobian(|p| vec![0.5 / (p[0] - 1.0).sqrt()]);
    let outcome = case.fit(&["lm"]);
    assert_eq!((outcome.point[0], outcome.stop), (1.0, Stop::Converged));
}

#[test]
fn a_failed_step_is_shortened_but_a_failed_first_point_ends_the_start() {
    let root =
        |start| Case::residuals(&[starting(start, within(0.0, 5.0))], |p| vec![(p[0] - 1.0).sqrt() - 0.2]);
    let outcome = root(4.0).fit(&["lm"]);
    assert_close(&outcome.point, &[1.04], 1e-9);
    assert!(outcome.failed > 0);
    let outcome = root(0.5).fit(&["lm"]);
    assert_eq!((outcome.point[0], outcome.stop, outcome.evaluations), (0.5, Stop::Failed, 1));
    assert_eq!(outcome.score.unwrap_err().0, "undefined");
}

#[test]
fn neither_a_zero_jacobian_nor_a_wrong_one_is_convergence() {
    for residual in [0.0, 1.0] {
        assert_eq!(
            Case::residuals(&[from(1.0)], move |_| vec![residual]).fit(&["lm"]).stop,
            Stop::ZeroJacobian
        );
    }
    let uphill = Case::residuals(&[from(1.0)], |p| vec![p[0] - 3.0]).with_jacobian(|_| vec![-1.0]);
    assert_eq!(uphill.fit(&["lm"]).stop, Stop::Stalled);
}

#[test]
fn parameters_that_the_data_cannot_separate_still_converge() {
    for (rows, start) in [1, 6].into_iter().flat_map(|rows| (0..20).map(move |start| (rows, start))) {
        let data = [(1.0, 2.0), (1.0, 1.5), (1.0, 2.5), (2.0, 4.5), (2.0, 3.5), (3.0, 6.0)];
        let case = Case::residuals(&[within(0.1, 5.0); 3], move |p| {
            data[..rows].iter().map(|(x, y)| p[0] * p[1] * x - y).collect()
        });
        let outcome = case.trace(&["lm"], start).0;
        assert_close(&[outcome.point[0] * outcome.point[1]], &[2.0], 1e-8);
        assert!(outcome.stop == Stop::Converged && outcome.iterations < 40, "{outcome:?}");
    }
}

#[test]
fn differences_come_in_one_batch() {
    let case = Case::residuals(&[from(1.0); 5], |p| p.iter().map(|x| x * x - 2.0).collect());
    let (outcome, asks) = case.trace(&["lm"], 0);
    assert_eq!(asks[1].points.len(), 10);
    assert_close(&outcome.point, &[std::f64::consts::SQRT_2; 5], 1e-12);
}
