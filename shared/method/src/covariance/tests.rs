use crate::testing::*;
use crate::{LocalUncertainty, Stream, Variable};

const X: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
/// The line 1 + 2x, with residuals whose squares sum to 1.
const Y: [f64; 4] = [1.5, 2.5, 4.5, 7.5];

fn line(variables: &[Variable]) -> Case {
    Case::residuals(variables, |p| X.iter().zip(Y).map(|(x, y)| p[0] + p[1] * x - y).collect())
}

fn errors(found: &LocalUncertainty) -> Vec<f64> {
    found.standard_errors.iter().flatten().copied().collect()
}

#[test]
fn a_line_has_the_textbook_errors_on_either_scale() {
    // The inverse of X'X is [[0.7, -0.3], [-0.3, 0.2]], and s^2 is 1/2.
    for slope in [from(1.0), logarithmic(0.1, 10.0)] {
        let case = line(&[from(1.0), slope]);
        let found = case.examine(&[1.0, 2.0], false);
        assert_close(&errors(&found), &[0.35f64.sqrt(), 0.1f64.sqrt()], 1e-7);
        assert_close(&[found.correlations[1].unwrap()], &[-0.3 / 0.14f64.sqrt()], 1e-7);
        assert_close(&errors(&case.examine(&[1.0, 2.0], true)), &[0.7f64.sqrt(), 0.2f64.sqrt()], 1e-7);
    }
}

#[test]
fn errors_are_conditional_on_a_parameter_at_its_bound() {
    let found = line(&[within(1.0, 5.0), from(1.0)]).examine(&[1.0, 2.0], false);
    assert_eq!((&found.at_bounds[..], found.standard_errors[0]), (&[0][..], None));
    // A line through a fixed intercept: s^2 is 1/3, and the squares of x sum to 14.
    assert_close(&errors(&found), &[1.0 / 42f64.sqrt()], 1e-9);
    assert_eq!(found.correlations, [None, None, None, Some(1.0)]);
}

#[test]
fn a_parameter_without_effect_is_named() {
    let found = line(&[from(1.0); 3]).examine(&[1.0, 2.0, 3.0], true);
    assert_eq!((&found.without_effect[..], found.standard_errors[2]), (&[2][..], None));
    assert_close(&errors(&found), &[0.7f64.sqrt(), 0.2f64.sqrt()], 1e-9);
}

#[test]
fn products_are_withheld_however_the_jacobian_was_made() {
    // y = ab x + c + (d + e) x^2.
    let model = |p: &[f64], x: f64| p[0] * p[1] * x + p[2] + (p[3] + p[4]) * x * x;
    let xs = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0];
    for (noise, is_exact) in [(0.0, true), (0.0, false), (1e-6, true), (1e-6, false)] {
        let error = move |p: &[f64], index| 1.0 + noise * jitter(p, index);
        let mut case = Case::residuals(&[from(1.0); 5], move |p| {
            xs.iter().enumerate().map(|(row, &x)| model(p, x) * error(p, row)).collect()
        })
        .with_jacobian(move |p| {
            let columns =
                [xs.map(|x| p[1] * x), xs.map(|x| p[0] * x), [1.0; 7], xs.map(|x| x * x), xs.map(|x| x * x)];
            columns.as_flattened().iter().enumerate().map(|(index, entry)| entry * error(p, index)).collect()
        });
        case.problem.exact_jacobian = is_exact;
        let found = case.examine(&[0.3, 7.0, 2.0, 1.1, 0.4], true);
        assert_eq!(found.inseparable, [[0, 1], [3, 4]], "{noise} {is_exact}");
        assert_close(&errors(&found), &[(1.0f64 / 3.0).sqrt()], 1e-2);
    }
}

#[test]
fn an_ill_conditioned_line_keeps_its_errors() {
    let case = Case::residuals(&[from(1.0); 2], |p| X.iter().map(|x| p[0] + p[1] * (x + 1e5)).collect())
        .with_jacobian(|_| [[1.0; 4], X.map(|x| x + 1e5)].concat());
    assert_close(&errors(&case.examine(&[1.0, 2.0], true))[1..], &[0.2f64.sqrt()], 1e-9);
}

#[test]
fn nothing_is_reported_without_spare_data_or_a_jacobian() {
    let exact = Case::residuals(&[from(1.0)], |p| vec![p[0] - 1.0]).examine(&[1.0], false);
    assert!(exact.no_degrees_of_freedom && errors(&exact).is_empty());
    let failing = Case::residuals(&[from(1.0)], |_| vec![f64::NAN; 3]).examine(&[1.0], false);
    assert!(failing.jacobian_failed && errors(&failing).is_empty());
}

/// A line on `count` rows, whose errors follow a first-order autoregression, examined at its least-squares fit.
fn line_with_memory(count: u32, correlation: f64, seed: u64) -> (f64, LocalUncertainty) {
    let mut stream = Stream::new(seed, "memory", 0);
    let mut error = stream.normal();
    let row = |index| {
        error = correlation * error + (1.0 - correlation * correlation).sqrt() * stream.normal();
        (f64::from(index) - f64::from(count - 1) / 2.0, error)
    };
    let data: Vec<(f64, f64)> = (0..count).map(row).collect();
    let slope = data.iter().map(|(x, y)| x * y).sum::<f64>() / data.iter().map(|(x, _)| x * x).sum::<f64>();
    let mean = data.iter().map(|(_, y)| y).sum::<f64>() / f64::from(count);
    let case =
        Case::residuals(&[from(1.0); 2], move |p| data.iter().map(|(x, y)| p[0] + p[1] * x - y).collect());
    (slope, case.examine(&[mean, slope], false))
}

#[test]
fn errors_that_allow_for_serial_correlation_cover_the_truth() {
    for count in [60, 400] {
        let (mut usual, mut wider) = (0, 0);
        for (slope, found) in (0..400).map(|seed| line_with_memory(count, 0.8, seed)) {
            let own =
                found.serial_correlation.map_or(found.standard_errors[1], |serial| serial.standard_errors[1]);
            usual += u32::from(slope.abs() < 1.96 * found.standard_errors[1].unwrap());
            wider += u32::from(slope.abs() < 1.96 * own.unwrap());
        }
        assert!(usual < 240 && (350..=392).contains(&wider), "{usual} and {wider} of 400, on {count} rows");
    }
}

#[test]
fn independent_errors_are_seldom_called_correlated() {
    let alarms = (0..1000).filter(|&seed| line_with_memory(100, 0.0, seed).1.serial_correlation.is_some());
    assert!(alarms.count() <= 3);
}
