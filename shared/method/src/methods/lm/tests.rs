use crate::testing::*;
use crate::{Form, OptionValue, Stop, Variable, Want};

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
fn a_logarithm_without_a_bound_may_fall_to_minus_infinity() {
    // The first residual wants a negative value, and its steps grow until they overflow.
    for damping in ["trust-region", "marquardt", "fletcher"] {
        let variables = [Variable { log: true, min: 0.0, ..from(1.0) }, from(30.0)];
        let mut case = Case::residuals(&variables, |p| vec![p[0] + 100.0, p[1] * p[1] - 4.0])
            .with_jacobian(|p| vec![1.0, 0.0, 0.0, 2.0 * p[1]]);
        case.options = vec![("damping", OptionValue::Text(damping.into()))];
        let outcome = case.fit(&["lm"]);
        assert!(outcome.point[0] > 0.0 && outcome.point[0] < 1e-9, "{damping}: {outcome:?}");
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

fn under(mut case: Case, damping: &str, scaling: &str) -> Case {
    let text = |text: &str| OptionValue::Text(text.into());
    case.options = vec![("damping", text(damping)), ("scaling", text(scaling))];
    case
}

/// The points tried after the first, leaving out Jacobians.
fn trials(case: &Case, method: &str) -> Vec<Vec<f64>> {
    let asks = case.trace(&[method], 0).1.into_iter().filter(|ask| ask.want == Want::Terms);
    asks.skip(1).flat_map(|ask| ask.points).collect()
}

/// From 3, Newton's step for the root of the arctangent overshoots, by this much in all.
fn arctangent() -> (Case, f64) {
    let case = Case::residuals(&[from(3.0)], |p| vec![libm::atan(p[0])]);
    (case.with_jacobian(|p| vec![1.0 / (1.0 + p[0] * p[0])]), -10.0 * libm::atan(3.0))
}

#[test]
fn every_damping_rule_converges_under_every_scaling_and_onto_a_bound() {
    for damping in ["marquardt", "fletcher"] {
        for scaling in ["relative", "identity", "diagonal"] {
            let outcome = under(decay(&[from(1.0), from(2.0)], 0.1, 0.0), damping, scaling).fit(&["lm"]);
            assert_close(&outcome.point, &[3.0, 0.5], 1e-8);
            assert_eq!(outcome.stop, Stop::Converged);
            let bounded =
                Case::residuals(&[within(-2.0, 0.5); 2], |p| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
            assert_close(&under(bounded, damping, scaling).fit(&["lm"]).point, &[0.5, 0.25], 1e-8);
        }
    }
}

#[test]
fn marquardt_tries_a_tenth_of_the_damping_and_then_ten_times_more() {
    let (case, newton) = arctangent();
    let tried = trials(&under(case, "marquardt", "diagonal"), "lm").concat();
    assert_close(
        &tried[..5],
        &[1e-3, 1e-2, 0.1, 1.0, 10.0].map(|damping| 3.0 + newton / (1.0 + damping)),
        1e-12,
    );
    assert_close(&[tried[5]], &[tried[4] - libm::atan(tried[4]) * (1.0 + tried[4] * tried[4]) / 2.0], 1e-12);
}

#[test]
fn fletcher_begins_undamped_and_then_damps_by_a_parabola() {
    let (case, newton) = arctangent();
    let tried = trials(&under(case, "fletcher", "diagonal"), "lm").concat();
    // The critical damping is 1, and half the slope along the step is minus the objective.
    let ratio = libm::atan(3.0 + newton) / libm::atan(3.0);
    let factor = 2.0 + (ratio * ratio - 1.0);
    assert_close(&tried[..2], &[3.0 + newton, 3.0 + newton / (1.0 + factor / 2.0)], 1e-12);
}

#[test]
fn identity_scaling_holds_back_the_weak_parameter_and_diagonal_does_not() {
    for (scaling, expected) in [("identity", 0.5), ("diagonal", 1.0 / 1.001)] {
        let weak = 1e-3_f64.sqrt();
        let case = Case::residuals(&[from(0.0); 2], move |p| vec![p[0] - 1.0, weak * (p[1] - 1.0)])
            .with_jacobian(move |_| vec![1.0, 0.0, 0.0, weak]);
        assert_close(&trials(&under(case, "marquardt", scaling), "lm")[0], &[1.0 / 1.001, expected], 1e-12);
    }
}

#[test]
fn gauss_newton_halves_its_step_until_the_objective_falls() {
    let (case, newton) = arctangent();
    assert_close(
        &trials(&case, "gauss-newton").concat()[..3],
        &[1.0, 0.5, 0.25].map(|t| 3.0 + t * newton),
        1e-12,
    );
    let outcome = decay(&[from(1.0), from(1.0)], 0.1, 0.0).fit(&["gauss-newton"]);
    assert_close(&outcome.point, &[3.0, 0.5], 1e-8);
    assert_eq!(outcome.stop, Stop::Converged);
}

#[test]
fn no_step_passes_the_cap() {
    for damping in ["trust-region", "marquardt", "fletcher"] {
        let case =
            Case::residuals(&[starting(1.0, logarithmic(1e-9, 1e9))], |p| vec![libm::log10(p[0]) - 3.0, 1.0])
                .with_jacobian(|p| vec![std::f64::consts::LOG10_E / p[0], 0.0]);
        let mut case = under(case, damping, "identity");
        case.options.push(("max_step", OptionValue::Number(0.25)));
        let decades: Vec<f64> = trials(&case, "lm").concat().into_iter().map(libm::log10).collect();
        assert_close(&decades[..4], &[0.25, 0.5, 0.75, 1.0], 1e-12);
        assert_close(&case.fit(&["lm"]).point, &[1e3], 1e-8);
    }
}

#[test]
fn a_p_norm_is_minimised_by_reweighting() {
    // For the values 0, 0 and 9, the slope vanishes where 2 x^(p-1) = (9 - x)^(p-1).
    for (power, expected) in
        [(1.5, 1.8), (3.0, 9.0 / (1.0 + 2f64.sqrt())), (6.0, 9.0 / (1.0 + libm::pow(2.0, 0.2)))]
    {
        for method in ["lm", "gauss-newton", "bfgs", "auto"] {
            let mut case = Case::residuals(&[from(20.0)], |p| vec![p[0], p[0], p[0] - 9.0]);
            case.problem.form = Form::of_residuals(3, 0, power);
            let outcome = case.fit(&[method]);
            assert_close(&outcome.point, &[expected], 1e-6);
            assert_eq!(outcome.stop, Stop::Converged, "{method} {power}");
        }
    }
}

#[test]
fn least_absolute_values_ignore_an_outlier_even_from_a_start_that_fits_it() {
    for start in [1.0, 40.0] {
        let observed = [40.0, 3.0, 4.0, 5.0, 7.0, 10.0];
        let mut case = Case::residuals(&[from(start), from(-1.0)], move |p| {
            TIMES.iter().zip(observed).map(|(t, y)| p[0] + p[1] * t - y).collect()
        });
        case.problem.form = Form::of_residuals(6, 0, 1.0);
        let outcome = case.fit(&["lm"]);
        assert_close(&outcome.point, &[2.0, 1.0], 1e-6);
        assert_eq!(outcome.stop, Stop::Converged);
    }
}

#[test]
fn hundreds_of_bounds_are_met_in_a_few_steps_with_many_rows_or_few() {
    const COUNT: usize = 200;
    for rows in [30, 400] {
        let mut stream = crate::Stream::new(3, "bounds", 0);
        // Below the shared rows, each parameter has one of its own, as from a prior.
        let entry =
            |row: usize, column| if row < rows { stream.normal() } else { f64::from(row - rows == column) };
        let matrix = nalgebra::DMatrix::from_fn(rows + COUNT, COUNT, entry);
        let target = &matrix * nalgebra::DVector::from_fn(COUNT, |_, _| 2.0 * stream.normal());
        let (entries, transpose) = (matrix.as_slice().to_vec(), matrix.transpose());
        let residuals = move |p: &[f64]| &matrix * nalgebra::DVector::from_column_slice(p) - &target;
        let own = residuals.clone();
        let case = Case::residuals(&[within(-1.0, 1.0); COUNT], move |p| own(p).as_slice().to_vec())
            .with_jacobian(move |_| entries.clone());
        let outcome = case.trace(&["lm"], 0).0;
        assert!(outcome.stop == Stop::Converged && outcome.iterations < 40, "{}", outcome.iterations);
        assert!(outcome.point.iter().filter(|x| x.abs() == 1.0).count() > 50);
        // Karush, Kuhn and Tucker: a slope is zero, or presses its parameter against a bound.
        for (x, slope) in outcome.point.iter().zip(&(transpose * residuals(&outcome.point))) {
            assert!(slope.abs() < 1e-6 || x.abs() == 1.0 && x * slope < 0.0, "{slope} at {x}");
        }
    }
}
