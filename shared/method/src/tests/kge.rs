use std::sync::Arc;

use super::{Fit, LINE, along, assert_every_method_copes};
use crate::testing::*;
use crate::*;

fn form(observed: &[f64]) -> Form {
    Form::Kge(Arc::new(Kge::new(vec![observed.iter().map(|&value| (value, 1.0)).collect()])))
}

fn growth(observed: &[f64], rate: f64) -> Case {
    let variables = [starting(1.0, logarithmic(0.1, 10.0)), starting(rate, within(-1.0, 2.0))];
    Case::of_form(&variables, form(observed), |p| along(|x| p[0] * libm::exp(p[1] * x)))
}

/// From the definition of the KGE, differentiated by mpmath.
#[test]
fn the_fit_and_its_sandwich_are_those_of_the_definition_even_from_a_constant() {
    for rate in [1.0, 0.0] {
        let case = growth(&LINE, rate);
        let fit = Fit::of(&case);
        assert_close(&fit.outcome.point, &[1.7642680558, 0.49347865269], 1e-6);
        assert_close(&[fit.objective()], &[0.09520521098891], 1e-10);
        assert_close(&fit.errors(), &[0.25188041, 0.06099748], 1e-4);
        // The squared objective is the parabola, whose rise is 2 objective t^2 variance / (2 inverse Hessian).
        let ratios = [0, 1].map(|parameter| {
            let (scale, lowest) = (fit.local.profile_scale(parameter).unwrap(), fit.objective());
            let (threshold, t) = (lowest + scale.profile_rise(), scale.critical_value());
            (threshold * threshold - lowest * lowest) / (2.0 * lowest * t * t)
        });
        assert_close(&ratios, &[0.02237327, 0.03749751], 1e-4);
    }
}

#[test]
fn data_without_noise_are_fitted_exactly() {
    let case = growth(&along(|x| 2.0 * libm::exp(0.4 * x)), 1.0);
    let fit = Fit::of(&case);
    assert_close(&fit.outcome.point, &[2.0, 0.4], 1e-8);
    assert!(fit.errors().iter().all(|&error| error < 1e-6));
}

#[test]
fn every_method_fits_it_or_declines() {
    let mut case = growth(&LINE, 1.0);
    // A falling curve with the right mean and spread is a second minimum, where a local method may end.
    case.problem.variables[1].min = 0.1;
    assert_every_method_copes(case, 0.0952052, 2e-3);
}

/// A level, an amplitude and a phase, under noise of over half the signal's spread.
fn wave(seed: u64) -> Case {
    let model = |p: &[f64]| -> Vec<f64> {
        (0..80).map(|t| p[0] + p[1] * libm::sin(0.3 * f64::from(t) + p[2])).collect()
    };
    let mut stream = Stream::new(seed, "wave", 0);
    let observed: Vec<f64> =
        model(&[5.0, 1.0, 0.5]).iter().map(|value| value + 0.4 * stream.normal()).collect();
    Case::of_form(&[from(5.0), from(1.0), from(0.5)], form(&observed), model)
}

#[test]
fn intervals_cover_what_endless_data_would_give() {
    // The KGE wants the predictions to vary as much as the noisy data do.
    let targets = [5.0, (1.0f64 + 2.0 * 0.4 * 0.4).sqrt(), 0.5];
    let (mut wald, mut profiled) = ([0; 3], 0);
    for seed in 0..200 {
        let case = wave(seed);
        let fit = Fit::of(&case);
        let covers =
            |[low, high]: [f64; 2], parameter: usize| u32::from((low..high).contains(&targets[parameter]));
        for (parameter, hits) in wald.iter_mut().enumerate() {
            let interval = fit.local.wald_interval(&case.problem, &fit.outcome.point, parameter);
            *hits += covers(interval.map(Option::unwrap), parameter);
        }
        if seed < 40 {
            profiled += covers(fit.profile(1), 1);
        }
    }
    // Three standard deviations about 95%.
    assert!(wald.iter().all(|hits| (181..=199).contains(hits)) && profiled >= 34, "{wald:?} {profiled}");
}

#[test]
fn the_bootstrap_is_centred_on_the_fit_and_as_wide_as_the_sandwich() {
    let case = wave(0);
    let (shift, spread) = Fit::of(&case).bootstrap(1, 300);
    assert!(shift.abs() < 0.25 && (spread - 1.0).abs() < 0.17, "{shift} {spread}");
}
