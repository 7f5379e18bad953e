use super::Argument::*;
use super::*;
use crate::Family::*;
use crate::Measurement::*;
use crate::noise::Limits;
use crate::rows::dot;
use crate::{Family, Measurement, Noise, Scale, Stream};

fn datum(
    output: usize,
    family: Family,
    scale: Scale,
    measurement: Measurement,
    arguments: [Argument; 2],
) -> Datum {
    Datum {
        noise: Noise { family, scale },
        measurement,
        weight: 1.0 + 0.1 * measurement.number(),
        output,
        arguments,
    }
}

/// Every kind of datum, argument and prior, with terms for them.
fn medley() -> (Likelihood, Vec<f64>) {
    let outputs = [
        (Normal, Scale::Log, [Estimated, Fixed(0.0)]),
        (Laplace, Scale::Linear, [Estimated, Fixed(0.0)]),
        (Student, Scale::Linear, [Estimated, Term(0)]),
        (Student, Scale::Log10, [Term(1), Term(0)]),
        (Normal, Scale::Linear, [Fixed(2.0), Fixed(0.0)]),
        (Poisson, Scale::Linear, [Estimated; 2]),
        (NegativeBinomial, Scale::Linear, [Term(0), Fixed(0.0)]),
    ];
    let (mut data, mut terms) = (Vec::new(), Vec::new());
    for (output, (family, scale, arguments)) in outputs.into_iter().enumerate() {
        let first = Exact(if family.is_count() { 0.0 } else { 2.0 });
        let measurements = [first, Below(2.0), Exact(3.0), Exact(7.0), Above(8.0)];
        data.extend(measurements.map(|measurement| datum(output, family, scale, measurement, arguments)));
        terms.extend([1.1, 2.4, 3.9, 5.2, 8.8]);
    }
    let prior = |family, scale, is_of_value| PriorDensity {
        is_of_value,
        ..PriorDensity::new(family, [0.5, 2.0], scale)
    };
    let priors = vec![
        prior(PriorFamily::Normal, Scale::Log, true),
        prior(PriorFamily::Laplace, Scale::Log10, false),
        prior(PriorFamily::Uniform, Scale::Linear, true),
    ];
    terms.extend([3.5, 0.4, 4.0, 100.0, 1.0]);
    (Likelihood::new(data, 2, priors), terms)
}

#[test]
fn the_cost_is_the_weighted_sum_of_each_density_and_the_priors() {
    let (likelihood, terms) = medley();
    let each = likelihood.data().iter().zip(likelihood.arguments(&terms)).zip(&terms);
    let data: f64 =
        each.map(|((datum, own), &at)| datum.weight * datum.noise.cost(datum.measurement, at, own)).sum();
    assert!((likelihood.log_likelihood(&terms) + data).abs() < 1e-12);
    let z = (libm::log(4.0) - 0.5) / 2.0;
    let log_normal = 0.5 * z * z + libm::log(4.0 * 2.0 * std::f64::consts::TAU.sqrt());
    let priors = log_normal + (0.75 + libm::log(4.0)) + libm::log(1.5);
    assert!((likelihood.cost(&terms) - data - priors).abs() < 1e-12);
}

/// They would not, were an estimated sigma not the most likely one.
#[test]
fn slopes_and_gauss_newton_rows_match_differences() {
    let (likelihood, terms) = medley();
    let (slopes, (residuals, rows)) = (likelihood.slopes(&terms), likelihood.gauss_newton(&terms));
    for (index, slope) in slopes.iter().enumerate() {
        let unit: Vec<f64> = (0..terms.len()).map(|other| f64::from(other == index)).collect();
        let [ahead, behind]: [Vec<f64>; 2] = [1e-6, -1e-6]
            .map(|step| terms.iter().zip(&unit).map(|(term, unit)| term + step * unit).collect());
        let expected = (likelihood.cost(&ahead) - likelihood.cost(&behind)) / 2e-6;
        let column = rows.apply(&unit);
        assert!((slope - expected).abs() < 1e-7 && (2.0 * dot(&residuals, &column) - expected).abs() < 1e-7);
        let moved = likelihood.residuals_from(&terms, &ahead);
        assert!(
            (0..rows.count()).all(|row| ((moved[row] - residuals[row]) / 1e-6 - column[row]).abs() < 1e-4)
        );
    }
}

#[test]
fn a_sigma_stays_finite_for_an_exact_fit_and_for_censored_values_alone() {
    for family in [Normal, Laplace, Student] {
        for (measurement, predicted) in
            [(Exact(3.0), 3.0), (Below(3.0), 1.0), (Below(3.0), 9.0), (Below(3.0), 0.0)]
        {
            let data = vec![datum(4, family, Scale::Log, measurement, [Estimated, Fixed(3.0)]); 3];
            let (likelihood, terms) = (Likelihood::new(data, 0, Vec::new()), [predicted; 3]);
            let [(4, sigma)] = likelihood.estimated_sigmas(&terms)[..] else { panic!("there is one output") };
            assert!(
                sigma > 0.0 && likelihood.cost(&terms).is_finite(),
                "{family:?} {measurement:?} {predicted}"
            );
        }
    }
}

#[test]
fn new_data_are_censored_at_the_nearest_limits_of_their_output() {
    let measurements = [Below(2.0), Exact(6.0), Exact(6.0), Below(5.0), Exact(3.0), Above(9.0), Exact(1.0)];
    let data = measurements.iter().enumerate().map(|(index, &measurement)| {
        datum(index / 6, Normal, Scale::Linear, measurement, [Fixed(1e-3), Fixed(0.0)])
    });
    let likelihood = Likelihood::new(data.collect(), 0, Vec::new());
    let lows = [2.0, 2.0, 5.0, 5.0, f64::NEG_INFINITY, 5.0];
    assert_eq!(
        likelihood.limits(),
        [&lows.map(|low| Limits { low, high: 9.0 })[..], &[Limits::NONE]].concat()
    );
    let drawn =
        likelihood.resampled(&[4.0, 1.0, 4.0, 20.0, 1.0, 7.0, 20.0], &mut Stream::new(0, "limits", 0));
    let censored = drawn.data().iter().map(|datum| Some(datum.measurement).filter(|new| new.is_censored()));
    assert!(censored.eq([None, Some(Below(2.0)), Some(Below(5.0)), Some(Above(9.0)), None, None, None]));
}
