use std::sync::Arc;

use crate::testing::*;
use crate::{Stream, Structure, Variable};

#[test]
fn starts_without_a_box_cost_only_the_local_fit() {
    let case = Case::residuals(&[from(1.0)], |p| vec![p[0] * p[0] - 2.0, 1.0]);
    let [auto, lm] = ["auto", "lm"].map(|method| case.fit(&[method]));
    // The one more is a look at the residuals.
    assert_eq!((auto.point, auto.methods, auto.evaluations), (lm.point, lm.methods, lm.evaluations + 1));
}

#[test]
fn a_start_that_fails_is_searched_around() {
    let outcome = Case::residuals(&[from(3.9)], |p| vec![(p[0] - 4.0).sqrt() - 0.5, 1.0]).fit(&["auto"]);
    assert_close(&outcome.point, &[4.25], 1e-6);
}

#[test]
fn an_easy_fit_in_a_box_stays_cheap_with_or_without_a_jacobian() {
    let line = || Case::residuals(&[within(-5.0, 5.0); 2], |p| vec![p[0] - 1.0, p[0] + p[1], 1.0]);
    for case in [line(), line().with_jacobian(|_| vec![1.0, 1.0, 0.0, 0.0, 1.0, 0.0])] {
        let outcome = case.fit(&["auto"]);
        assert_close(&outcome.point, &[1.0, -1.0], 1e-8);
        assert_eq!(outcome.methods, ["multistart", "lm"]);
        assert!(outcome.evaluations < 250, "{}", outcome.evaluations);
    }
}

/// The curve at `truth` on `count` rows from 0 to `end`, with noise of 0.01.
fn textbook(
    variables: &[Variable],
    truth: &[f64],
    (end, count): (f64, u32),
    curve: fn(&[f64], f64) -> f64,
) -> Case {
    let rows: Vec<f64> = (0..count).map(|row| end * f64::from(row) / f64::from(count - 1)).collect();
    let mut stream = Stream::new(1, "textbook", 0);
    let data: Vec<(f64, f64)> = rows.iter().map(|&x| (x, curve(truth, x) + 0.01 * stream.normal())).collect();
    let residuals = move |p: &[f64]| -> Vec<f64> { data.iter().map(|&(x, y)| curve(p, x) - y).collect() };
    Case::residuals(variables, residuals.clone()).with_jacobian(move |p| {
        let column = |index: usize| {
            let step = 1e-7 * p[index].abs().max(1e-20);
            let moved = residuals(&[&p[..index], &[p[index] + step], &p[index + 1..]].concat());
            moved.into_iter().zip(residuals(p)).map(move |(after, before)| (after - before) / step)
        };
        (0..p.len()).flat_map(column).collect()
    })
}

#[test]
fn a_beginners_bounds_and_guesses_lead_to_the_optimum() {
    let decay = |p: &[f64], x: f64| p[0] * libm::exp(-p[1] * x);
    let two_decays = |p: &[f64], x: f64| libm::exp(-p[0].min(p[1]) * x) + libm::exp(-p[0].max(p[1]) * x);
    let step = |p: &[f64], x: f64| if x < p[0] { 1.0 } else { p[1] };
    type Curve = fn(&[f64], f64) -> f64;
    let cases: [(&[Variable], &[f64], f64, Curve); 5] = [
        (&[within(0.0, 100.0), within(0.0, 1.0)], &[7.0, 1e-10], 3e10, decay),
        (&[from(1.0); 2], &[7.0, 1e-10], 3e10, decay),
        (&[from(1.0); 2], &[3.0, 0.1], 20.0, two_decays),
        (&[within(0.0, 1000.0), within(0.0, 10.0)], &[62.5, 3.0], 99.0, step),
        (&[from(2.0)], &[2.3], 40.0, |p, x| libm::sin(p[0] * x)),
    ];
    for (variables, truth, end, curve) in cases {
        for seed in 0..10 {
            let mut case = textbook(variables, truth, (end, 100), curve);
            case.problem.structure =
                Arc::new(Structure { has_switches: end == 99.0, ..Structure::default() });
            case.seed = seed;
            let mut point = case.fit(&["auto"]).point;
            point.sort_by(|a, b| b.total_cmp(a));
            assert_close(&point, truth, 0.03);
        }
    }
}

#[test]
fn the_wide_search_keeps_to_any_budget() {
    for budget in (1..3000).step_by(37) {
        let mut case = textbook(&[from(2.0)], &[2.3], (40.0, 100), |p, x| libm::sin(p[0] * x));
        case.max_evaluations = Some(budget);
        assert!(case.fit(&["auto"]).evaluations <= budget);
    }
}
