use super::Family::*;
use super::Measurement::*;
use super::Scale::*;
use super::*;
use crate::dual::Dual;

/// A measurement, its prediction, the arguments, and the cost.
type Case = (Family, Scale, Measurement, f64, [f64; 2], f64);

/// From the textbook formulas in mpmath, at 400 digits: SciPy's own underflow in the far tails.
const COSTS: &[Case] = &[
    (Normal, Linear, Exact(1.2), 2.0, [0.5, 0.0], 1.505791352645),
    (Normal, Linear, Below(1.2), 2.0, [0.5, 0.0], 2.904078010302),
    (Normal, Linear, Above(1.2), 2.0, [0.5, 0.0], 0.05635798430398),
    (Normal, Linear, Below(0.0), 14.0, [0.5, 0.0], 396.2524145116),
    (Normal, Linear, Below(0.0), 100.0, [0.5, 0.0], 20006.2172809),
    (Normal, Linear, Above(0.0), 6.0, [0.5, 0.0], 1.776482112078e-33),
    (Normal, Log, Exact(3.0), 2.0, [0.3, 0.0], 1.726922205842),
    (Normal, Log, Below(0.5), 2.0, [0.3, 0.0], 13.16859219945),
    (Laplace, Log10, Exact(3.0), 2.0, [0.2, 0.0], 1.89681029732),
    (Laplace, Log10, Below(0.5), 2.0, [0.2, 0.0], 3.7034471372),
    (Laplace, Log10, Above(0.5), 2.0, [0.2, 0.0], 0.02494705395867),
    (Laplace, Linear, Exact(1.2), 2.0, [0.5, 0.0], 1.6),
    (Laplace, Linear, Above(900.0), 2.0, [0.5, 0.0], 1796.693147181),
    (Student, Linear, Exact(1.2), 2.0, [0.5, 3.0], 1.541713308252),
    (Student, Linear, Exact(2.01), 2.0, [0.5, 3.0], 0.308008317954),
    (Student, Linear, Exact(2.0), 2.0, [0.5, 3.0], 0.3077416690636),
    (Student, Linear, Below(1.2), 2.0, [0.5, 3.0], 2.263822352871),
    (Student, Linear, Above(1.9), 2.0, [0.5, 3.0], 0.5571054794883),
    (Student, Linear, Below(2.0), 2.0, [0.5, 3.0], std::f64::consts::LN_2),
    (Student, Linear, Above(1e9), 2.0, [0.5, 3.0], 64.15151560747),
    (Student, Linear, Below(1.2), 2.0, [0.5, 4.0], 2.381362398112),
    (Student, Linear, Above(7.0), 2.0, [1.0, 0.4], 1.748158772097),
    (Student, Linear, Below(-60.0), 2.0, [1.0, 300.0], 397.5794937453),
    (Student, Linear, Exact(0.0), 2.0, [1.0, 1e9], 2.918938531455),
    (Student, Linear, Below(0.0), 2.0, [1.0, 1e9], 3.783184327749),
    (Poisson, Linear, Exact(0.0), 2.5, [0.0, 0.0], 2.5),
    (Poisson, Linear, Exact(3.0), 2.5, [0.0, 0.0], 1.542887273606),
    (Poisson, Linear, Exact(3.0), 3.0, [0.0, 0.0], 1.495922603224),
    (Poisson, Linear, Exact(2.5), 4.0, [0.0, 0.0], 1.735237699547),
    (Poisson, Linear, Exact(1e9), 1.00002e9, [0.0, 0.0], 11.48056878513),
    (Poisson, Linear, Exact(40.0), 1e-12, [0.0, 0.0], 1215.561484352),
    (Poisson, Linear, Below(5.0), 2.5, [0.0, 0.0], 0.1152110747069),
    (Poisson, Linear, Below(4.5), 9.0, [0.0, 0.0], 2.901083376074),
    (Poisson, Linear, Above(5.0), 2.5, [0.0, 0.0], 3.1695848767),
    (Poisson, Linear, Above(5.0), 9.0, [0.0, 0.0], 0.1229481880652),
    (Poisson, Linear, Below(3.0), 2000.0, [0.0, 0.0], 1985.490342262),
    (Poisson, Linear, Above(150.0), 2.5, [0.0, 0.0], 474.1609028721),
    (Poisson, Linear, Below(1000.0), 1010.0, [0.0, 0.0], 0.9879987451418),
    (Poisson, Linear, Below(40.0), 2.5, [0.0, 0.0], 8.86132921394e-34),
    (NegativeBinomial, Linear, Exact(0.0), 6.0, [2.0, 0.0], 2.77258872224),
    (NegativeBinomial, Linear, Exact(9.0), 6.0, [2.0, 0.0], 3.059142281312),
    (NegativeBinomial, Linear, Exact(6.0), 6.0, [2.0, 0.0], 2.552771007895),
    (NegativeBinomial, Linear, Below(5.0), 6.0, [2.0, 0.0], 0.7634313429936),
    (NegativeBinomial, Linear, Above(5.0), 1.0, [2.0, 0.0], 4.982235819575),
    (NegativeBinomial, Linear, Above(5.0), 40.0, [2.0, 0.0], 0.04142655673569),
    (NegativeBinomial, Linear, Above(2000.0), 6.0, [2.0, 0.0], 569.4347219974),
    (NegativeBinomial, Linear, Exact(30.0), 6.0, [0.05, 0.0], 6.689565942887),
    (NegativeBinomial, Linear, Below(2.0), 6.0, [0.05, 0.0], 0.191392986418),
    (NegativeBinomial, Linear, Exact(9.0), 6.0, [1e11, 0.0], 2.675992257029),
    (NegativeBinomial, Linear, Below(3.0), 6.0, [1e11, 0.0], 2.781124175045),
    (NegativeBinomial, Linear, Above(9.0), 6.0, [1e11, 0.0], 2.477843449011),
    (NegativeBinomial, Linear, Below(3.0), 1.0e5, [500.0, 0.0], 2639.920350112),
    (Binomial, Linear, Exact(0.0), 0.3, [20.0, 0.0], 7.133498878775),
    (Binomial, Linear, Exact(7.0), 0.3, [20.0, 0.0], 1.80629265492),
    (Binomial, Linear, Exact(20.0), 0.3, [20.0, 0.0], 24.07945608652),
    (Binomial, Linear, Below(4.0), 0.3, [20.0, 0.0], 2.234115516367),
    (Binomial, Linear, Above(4.0), 0.3, [20.0, 0.0], 0.2711629723593),
    (Binomial, Linear, Above(18.0), 1e-9, [20.0, 0.0], 390.7463186294),
    (Binomial, Linear, Below(10.0), 0.6, [5000.0, 0.0], 4513.957563754),
    (Binomial, Linear, Exact(3010.0), 0.6, [5000.0, 0.0], 4.504877420198),
];

fn linear(family: Family) -> Noise {
    Noise { family, scale: Linear }
}

fn slopes(noise: Noise, measurement: Measurement, predicted: f64, arguments: [f64; 2]) -> [f64; 3] {
    let (predicted, arguments) = Dual::variables(predicted, arguments);
    Density::new(noise, measurement).cost(predicted, arguments).slopes
}

#[test]
fn costs_are_right_far_into_the_tails() {
    for &(family, scale, measurement, predicted, arguments, expected) in COSTS {
        let found = Noise { family, scale }.cost(measurement, predicted, arguments);
        assert!((found / expected - 1.0).abs() < 2e-12, "{family:?} {measurement:?}: {found} for {expected}");
    }
}

#[test]
fn derivatives_match_differences() {
    for &(family, scale, measurement, predicted, [first, second], cost) in COSTS {
        let (noise, at) = (Noise { family, scale }, [predicted, first, second]);
        let exact = slopes(noise, measurement, predicted, [first, second]);
        // There cannot be fewer trials than successes.
        let is_on_edge = family == Binomial && measurement == Exact(first);
        for index in 0..=if is_on_edge { 0 } else { family.argument_count() } {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let mut moved = at;
                moved[index] *= 1.0 + step;
                noise.cost(measurement, moved[0], [moved[1], moved[2]])
            });
            let (found, expected) = (exact[index] * at[index], (ahead - behind) / 2e-6);
            let allowed = 1e-6 * expected.abs() + 2e-8 * cost;
            assert!(
                (found - expected).abs() < allowed,
                "{family:?} {measurement:?} {index}: {found} {expected}"
            );
        }
    }
}

#[test]
fn a_certain_outcome_is_free_even_past_a_solvers_error() {
    let log_normal = Noise { family: Normal, scale: Log };
    for error in [0.0, 1e-7] {
        for (noise, measurement, predicted) in [
            (linear(Poisson), Exact(0.0), -error),
            (linear(Poisson), Below(3.0), -error),
            (linear(NegativeBinomial), Exact(0.0), -error),
            (linear(Binomial), Exact(0.0), -error),
            (linear(Binomial), Exact(5.0), 1.0 + error),
            (linear(Binomial), Above(2.0), 1.0 + error),
            (log_normal, Below(0.1), -error),
        ] {
            assert_eq!(noise.cost(measurement, predicted, [5.0, 0.0]), 0.0, "{noise:?}");
            assert!(slopes(noise, measurement, predicted, [5.0, 0.0]).iter().all(|slope| slope.is_finite()));
        }
    }
}

#[test]
fn nothing_is_finite_outside_the_domain() {
    let mut stream = Stream::new(0, "domain", 0);
    for (noise, predicted, arguments) in [
        (linear(Normal), 1.0, [0.0, 0.0]),
        (linear(Normal), f64::NAN, [1.0, 0.0]),
        (linear(Student), 1.0, [1.0, -1.0]),
        (linear(Poisson), -0.01, [0.0, 0.0]),
        (linear(Poisson), f64::INFINITY, [0.0, 0.0]),
        (linear(NegativeBinomial), 1.0, [0.0, 0.0]),
        (linear(Binomial), 1.01, [5.0, 0.0]),
        (Noise { family: Laplace, scale: Log }, -1.0, [1.0, 0.0]),
    ] {
        assert!(noise.draw(predicted, arguments, &mut stream).is_nan());
        for measurement in [Exact(2.0), Below(2.0), Above(2.0)] {
            assert!(!noise.cost(measurement, predicted, arguments).is_finite());
        }
    }
    for (family, count, predicted) in [(Poisson, 1.0, 0.0), (Poisson, -1.0, 1.0), (Binomial, 6.0, 0.5)] {
        assert!(!linear(family).cost(Exact(count), predicted, [5.0, 0.0]).is_finite());
    }
}

#[test]
fn a_counts_residual_is_the_signed_root_of_its_deviance() {
    let root = |half: f64| (2.0 * half).sqrt();
    for (family, observed, predicted, expected) in [
        (Poisson, 0.0, 2.0, 2.0),
        (Poisson, 4.0, 2.0, -root(4.0 * libm::log(2.0) - 2.0)),
        (NegativeBinomial, 1.0, 3.0, root(libm::log(1.0 / 3.0) + 6.0 * libm::log(8.0 / 6.0))),
        (Binomial, 5.0, 0.5, -root(5.0 * libm::log(2.0))),
    ] {
        assert!((linear(family).residual(observed, predicted, [5.0, 0.0]) - expected).abs() < 1e-14);
    }
}

#[test]
fn draws_have_the_right_moments_and_tails() {
    const COUNT: f64 = 10_000.0;
    let mut stream = Stream::new(0, "draws", 0);
    for (family, scale, predicted, arguments, mean, variance) in [
        (Normal, Log, 1.0, [0.2, 0.0], 1.0202013, 0.0424763),
        (Laplace, Linear, 1.0, [0.5, 0.0], 1.0, 0.5),
        (Student, Linear, 1.0, [2.0, 10.0], 1.0, 5.0),
        (Poisson, Linear, 0.7, [0.0, 0.0], 0.7, 0.7),
        (Poisson, Linear, 20.0, [0.0, 0.0], 20.0, 20.0),
        (Poisson, Linear, 1e6, [0.0, 0.0], 1e6, 1e6),
        (NegativeBinomial, Linear, 30.0, [0.8, 0.0], 30.0, 1155.0),
        (Binomial, Linear, 0.3, [7.0, 0.0], 2.1, 1.47),
        (Binomial, Linear, 0.9, [1000.0, 0.0], 900.0, 90.0),
    ] {
        let (noise, sd) = (Noise { family, scale }, f64::sqrt(variance));
        let draws: Vec<f64> =
            (0..COUNT as u32).map(|_| noise.draw(predicted, arguments, &mut stream)).collect();
        let average =
            |of: &dyn Fn(f64) -> f64| draws.iter().map(|&x| of((x - mean) / sd)).sum::<f64>() / COUNT;
        let above = libm::exp(-noise.cost(Above(mean + sd), predicted, arguments));
        // Four standard errors each, at the heaviest of these tails.
        assert!(average(&|z| z).abs() < 0.04 && (average(&|z| z * z) - 1.0).abs() < 0.12, "{noise:?}");
        assert!((average(&|z| f64::from(z > 1.0)) - above).abs() < 0.015, "{noise:?}");
    }
    assert!((linear(Poisson).draw(1e15, [0.0; 2], &mut stream) - 1e15).abs() < 2e8);
}

#[track_caller]
fn assert_information(found: [[f64; 3]; 3], expected: [[f64; 3]; 3], size: usize, relative: f64) {
    for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
        let allowed = relative * (expected[row][row] * expected[column][column]).sqrt();
        assert!((found[row][column] - expected[row][column]).abs() <= allowed, "{found:?} {expected:?}");
    }
}

#[test]
fn limits_that_nothing_reaches_give_the_closed_forms() {
    let far = Limits { low: -1e100, high: 1e100 };
    for (family, predicted, arguments, size) in [
        (Normal, 2.0, [0.5, 0.0], 2),
        (Laplace, 2.0, [0.5, 0.0], 2),
        (Student, 2.0, [0.5, 0.7], 3),
        (Student, 2.0, [0.5, 30.0], 3),
        (Student, 2.0, [0.5, 300.0], 3),
        (Poisson, 0.01, [0.0, 0.0], 1),
        (Poisson, 1e7, [0.0, 0.0], 1),
        (NegativeBinomial, 5000.0, [0.3, 0.0], 1),
        (Binomial, 0.2, [1e5, 0.0], 1),
    ] {
        let [found, expected] =
            [far, Limits::NONE].map(|limits| linear(family).information(predicted, arguments, limits, false));
        assert_information(found, expected, size, 1e-4);
    }
}

#[test]
fn censored_information_is_the_variance_of_the_score() {
    const COUNT: u32 = 10_000;
    let mut stream = Stream::new(0, "information", 0);
    let limits = Limits { low: 3.0, high: 9.0 };
    for (family, scale, predicted, arguments) in [
        (Normal, Log10, 4.0, [0.3, 0.0]),
        (Laplace, Linear, 4.0, [2.0, 0.0]),
        (Student, Linear, 6.0, [1.0, 2.0]),
        (Poisson, Linear, 4.0, [0.0, 0.0]),
        (NegativeBinomial, Linear, 6.0, [2.0, 0.0]),
    ] {
        let (noise, mut variance) = (Noise { family, scale }, [[0.0; 3]; 3]);
        for _ in 0..COUNT {
            let outcome = limits.censor(noise.draw(predicted, arguments, &mut stream));
            let score = slopes(noise, outcome, predicted, arguments);
            for (row, first) in variance.iter_mut().zip(score) {
                row.iter_mut()
                    .zip(score)
                    .for_each(|(entry, second)| *entry += first * second / f64::from(COUNT));
            }
        }
        assert_information(noise.information(predicted, arguments, limits, true), variance, 3, 0.08);
    }
}
