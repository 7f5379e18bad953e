//! Expected values are from statsmodels where it has the model. Otherwise estimates are roots of the score in
//! mpmath, and standard errors come from SciPy's densities, integrated.

use std::sync::Arc;

use sinodal_stats::{Family, Measurement, Noise, Scale};

use super::{Fit, LINE, along, assert_every_method_copes};
use crate::Argument::{Estimated, Fixed, Term};
use crate::testing::*;
use crate::*;

const COUNTS: [u8; 16] = [0, 3, 1, 0, 6, 2, 9, 1, 4, 14, 3, 22, 8, 31, 12, 47];
const NONE: Argument = Fixed(0.0);

fn exact<T: Into<f64>>(values: [T; 16]) -> [Measurement; 16] {
    values.map(|value| Measurement::Exact(value.into()))
}

/// A line through `link`. Each argument term is a further parameter.
fn regression(
    family: Family,
    data: [Measurement; 16],
    arguments: [Argument; 2],
    link: fn(f64) -> f64,
) -> Case {
    let noise = Noise { family, scale: Scale::Linear };
    let data = data.map(|measurement| Datum { noise, measurement, weight: 1.0, output: 0, arguments });
    let count = arguments.iter().filter(|argument| matches!(argument, Term(_))).count();
    let mut variables = vec![starting(0.5, within(-6.0, 6.0)); 2];
    variables.resize(2 + count, starting(10.0, logarithmic(1e-2, 1e6)));
    let form = Form::Likelihood(Arc::new(Likelihood::new(data.to_vec(), count, Vec::new())));
    Case::of_form(&variables, form, move |p| [&along(|x| link(p[0] + p[1] * x)), &p[2..]].concat())
}

#[track_caller]
fn assert_fit<'a>(case: &'a Case, point: &[f64], objective: f64, errors: &[f64]) -> Fit<'a> {
    let fit = Fit::of(case);
    assert_close(&fit.outcome.point, point, 1e-6);
    assert_close(&[fit.objective()], &[objective], 1e-10);
    assert_close(&fit.errors(), errors, 1e-5);
    assert!(fit.outcome.iterations < 25, "{}", fit.outcome.iterations);
    fit
}

#[track_caller]
fn assert_bootstrap_agrees(fit: &Fit) {
    // 300 refits know a mean to 0.06 standard errors, and their spread to 4%.
    let (shift, spread) = fit.bootstrap(1, 300);
    assert!(shift.abs() < 0.25 && (spread - 1.0).abs() < 0.17, "{shift} {spread}");
}

#[test]
fn poisson_regression() {
    let case = regression(Family::Poisson, exact(COUNTS), [NONE; 2], libm::exp);
    let fit = assert_fit(&case, &[-0.0331956632, 1.2016955482], 57.27087131231, &[0.28049813, 0.11541135]);
    assert_close(&fit.profile(1), &[0.98235656, 1.43543956], 1e-6);
    assert_bootstrap_agrees(&fit);
}

#[test]
fn logistic_regression() {
    let successes = exact([0, 1, 0, 2, 1, 3, 5, 4, 6, 5, 8, 7, 9, 10, 9, 10]);
    let case = regression(Family::Binomial, successes, [Fixed(10.0), NONE], |x| 1.0 / (1.0 + libm::exp(-x)));
    assert_fit(&case, &[-3.2937050563, 2.1958033709], 19.40460982411, &[0.52855906, 0.32164984]);
}

#[test]
fn negative_binomial_regression_with_its_dispersion() {
    let case = regression(Family::NegativeBinomial, exact(COUNTS), [Term(0), NONE], libm::exp);
    let point = [0.041919751006, 1.166050228, 2.7254549258];
    assert_bootstrap_agrees(&assert_fit(&case, &point, 44.8428502808, &[0.43741072, 0.21992024, 1.4222252]));
}

#[test]
fn a_dispersion_that_the_data_do_not_need_grows_until_the_fit_is_poissons() {
    let counts = exact([1, 1, 2, 2, 3, 3, 4, 5, 7, 9, 11, 14, 18, 23, 29, 37]);
    let [wide, plain] = [(Family::NegativeBinomial, Term(0)), (Family::Poisson, NONE)]
        .map(|(family, argument)| regression(family, counts, [argument, NONE], libm::exp));
    assert!((Fit::of(&wide).objective() - Fit::of(&plain).objective()).abs() < 1e-3);
}

#[test]
fn a_normal_line_is_the_same_with_sigma_left_out_or_a_parameter() {
    let (point, errors) = ([1.3360294118, 1.8301470588, 0.708520232], [0.33827013, 0.19212452, 0.12524987]);
    for (sigma, count) in [(Estimated, 2), (Term(0), 3)] {
        let case = regression(Family::Normal, exact(LINE), [sigma, NONE], |x| x);
        let fit = assert_fit(&case, &point[..count], 17.18978990423, &errors[..count]);
        // The profile is `n ln(1 + d^2 / (n se^2)) / 2`.
        let reach = errors[1] * (16.0 * libm::expm1(3.841458821 / 16.0)).sqrt();
        assert_close(&fit.profile(1), &[point[1] - reach, point[1] + reach], 1e-6);
        assert_bootstrap_agrees(&fit);
    }
}

#[test]
fn a_student_line_with_its_degrees() {
    let [a, b, sigma, degrees] = [1.0388720185, 2.007435816, 0.22816478913, 1.5057981591];
    let [of_a, of_b, of_sigma, of_degrees] = [0.14607397, 0.08296444, 0.08528609, 0.81111944];
    let case = regression(Family::Student, exact(LINE), [Term(0), Term(1)], |x| x);
    assert_fit(&case, &[a, b, sigma, degrees], 10.7047045962, &[of_a, of_b, of_sigma, of_degrees]);
    let case = regression(Family::Student, exact(LINE), [Estimated, Term(0)], |x| x);
    assert_fit(&case, &[a, b, degrees], 10.7047045962, &[of_a, of_b, of_degrees]);
}

#[test]
fn a_line_censored_at_both_ends() {
    let data = LINE.map(|value| match value {
        ..2.05 => Measurement::Below(2.05),
        6.5.. => Measurement::Above(6.5),
        _ => Measurement::Exact(value),
    });
    let (point, errors) = ([1.0889584513, 1.9883147663, 0.83549862773], [0.49467157, 0.28205014, 0.1845558]);
    for (sigma, count) in [(Estimated, 2), (Term(0), 3)] {
        let case = regression(Family::Normal, data, [sigma, NONE], |x| x);
        assert_fit(&case, &point[..count], 16.18786808527, &errors[..count]);
    }
}

#[test]
fn a_laplace_line_has_the_least_absolute_deviations() {
    // From SciPy's linear programming.
    let case = regression(Family::Laplace, exact(LINE), [Estimated, NONE], |x| x);
    assert_close(&[Fit::of(&case).objective()], &[12.6777701635], 1e-6);
}

#[test]
fn laplace_fits_of_a_curve_converge_to_one_minimum_from_either_side() {
    let noise = Noise { family: Family::Laplace, scale: Scale::Linear };
    let model = |p: &[f64]| -> Vec<f64> {
        let times = (0..60).map(|row| f64::from(row) / 6.0);
        times.map(|t| p[0] * (libm::exp(-p[1] * t) - libm::exp(-(p[1] + p[2]) * t))).collect()
    };
    for seed in 0..20 {
        let mut stream = Stream::new(seed, "laplace", 0);
        let data = model(&[30.0, 0.4, 1.5]).into_iter().map(|mean| {
            let measurement = Measurement::Exact(noise.draw(mean, [0.5, 0.0], &mut stream));
            Datum { noise, measurement, weight: 1.0, output: 0, arguments: [Estimated, NONE] }
        });
        let form = Form::Likelihood(Arc::new(Likelihood::new(data.collect(), 0, Vec::new())));
        let [first, second] = [[10.0, 0.2, 3.0], [60.0, 0.6, 1.0]].map(|start| {
            let variables = start.map(|value| starting(value, logarithmic(1e-2, 1e4)));
            Fit::of(&Case::of_form(&variables, form.clone(), model)).objective()
        });
        assert!((first - second).abs() < 1e-4, "{seed}: {first} {second}");
    }
}

#[test]
fn data_without_noise_are_fitted_exactly() {
    let data = along(|x| 1.0 + 2.0 * x).try_into().unwrap();
    for family in [Family::Normal, Family::Laplace, Family::Student, Family::Poisson] {
        let case = regression(family, exact::<f64>(data), [Estimated, Fixed(4.0)], |x| x);
        assert_close(&Fit::of(&case).outcome.point, &[1.0, 2.0], 1e-9);
    }
}

#[test]
fn a_normal_prior_counts_as_one_more_measurement() {
    let noise = Noise { family: Family::Normal, scale: Scale::Linear };
    let datum = Datum {
        noise,
        measurement: Measurement::Exact(3.0),
        weight: 2.0,
        output: 0,
        arguments: [Fixed(1.0), NONE],
    };
    let prior = PriorDensity::new(sinodal_stats::PriorFamily::Normal, [0.0, 0.5], Scale::Linear);
    let form = Form::Likelihood(Arc::new(Likelihood::new(vec![datum], 0, vec![prior])));
    let case = Case::of_form(&[from(5.0)], form, |p| vec![p[0]; 2]);
    // The precisions are 2 and 4.
    assert_fit(&case, &[1.0], 6.0 + 3.0 * 0.9189385332047 + libm::log(0.5), &[1.0 / 6f64.sqrt()]);
}

#[test]
fn every_method_fits_counts_or_declines() {
    assert_every_method_copes(
        regression(Family::Poisson, exact(COUNTS), [NONE; 2], libm::exp),
        57.27087,
        0.05,
    );
}
