use std::f64::consts::TAU;

use super::distribution::Rates;
use super::fold::Fold;
use crate::OptionValue::Integer;
use crate::oracle::Axis;
use crate::testing::*;
use crate::{Stop, sum_of_squares};

/// Of condition 1e6, and mirrored in a slanted plane so that its axes are not the coordinates.
fn ellipsoid(p: &[f64]) -> Vec<f64> {
    let (n, sum) = (p.len() as f64, p.iter().sum::<f64>());
    let term = |(i, x): (usize, &f64)| libm::exp10(3.0 * i as f64 / (n - 1.0)) * (x - 2.0 * sum / n - 1.0);
    p.iter().enumerate().map(term).collect()
}

fn rastrigin(dimensions: usize) -> Case {
    let term = |x: &f64| (x - 1.5) * (x - 1.5) + 10.0 - 10.0 * libm::cos(TAU * (x - 1.5));
    Case::scalar(&vec![within(-5.0, 5.0); dimensions], &[], move |p| vec![p.iter().map(term).sum()])
}

#[test]
fn weights_and_rates_are_pycmas() {
    let rates = Rates::new(10, 10);
    let found = [rates.effective_parents, rates.rank_one, rates.rank_mu, rates.weights[0], rates.weights[9]];
    assert_close(&found, &[3.1673, 0.015284, 0.023552, 0.45627, -0.54975], 1e-4);
}

#[test]
fn a_slanted_ellipsoid_is_learnt_as_fast_as_by_pycma() {
    let mut case = Case::residuals(&[within(-5.0, 5.0); 10], ellipsoid);
    case.options = vec![("restarts", Integer(0))];
    let (outcome, asks) = case.trace(&["cma-es"], 0);
    assert_close(&outcome.point, &[-1.0; 10], 1e-9);
    assert_eq!(outcome.stop, Stop::Converged);
    let mut points = asks.iter().flat_map(|ask| &ask.points);
    let needed = points.position(|point| sum_of_squares(&ellipsoid(point)) < 1e-8).unwrap();
    // pycma takes about 4,200 where the bounds do not get in its way.
    assert!(needed < 4800, "{needed}");
}

#[test]
fn restarts_double_the_population_and_find_what_one_descent_misses() {
    let mut case = rastrigin(5);
    case.options = vec![("restarts", Integer(0))];
    assert!(case.fit(&["cma-es"]).score.unwrap().objective > 0.9);
    case.options = vec![("restarts", Integer(5))];
    let (outcome, asks) = case.trace(&["cma-es"], 0);
    assert_close(&outcome.point, &[1.5; 5], 1e-6);
    let mut sizes: Vec<_> = asks.iter().map(|ask| ask.points.len()).collect();
    sizes.dedup();
    assert_eq!(sizes, [1, 8, 16, 32, 64, 128, 256]);
}

#[test]
fn a_budget_is_spent_and_only_an_unfinished_best_descent_is_blamed_on_it() {
    for (budget, stop) in [(100, Stop::MaxEvaluations), (9000, Stop::Converged)] {
        let mut case = Case::residuals(&[within(-5.0, 5.0); 2], |p| vec![p[0] - 1.0, p[1], 1.0]);
        case.max_evaluations = Some(budget);
        let outcome = case.fit(&["cma-es"]);
        assert_eq!((outcome.evaluations, outcome.stop), (budget, stop));
    }
}

#[test]
fn without_bounds_it_reaches_optima_of_very_different_sizes() {
    let case = Case::residuals(&[from(1.0); 2], |p| vec![p[0] / 1e6 - 1.0, p[1] / 1e-6 - 1.0]);
    assert_close(&case.fit(&["cma-es"]).point, &[1e6, 1e-6], 1e-6);
}

#[test]
fn an_objective_that_falls_for_ever_is_not_called_converged() {
    assert_eq!(Case::scalar(&[from(1.0)], &[], |p| vec![p[0]]).fit(&["cma-es"]).stop, Stop::MaxIterations);
}

#[test]
fn a_fold_is_continuous_stays_inside_and_can_be_undone() {
    for variable in [within(2.0, 6.0), starting(2.0, within(2.0, f64::INFINITY))] {
        let fold = Fold::new(&Axis::new(variable));
        let values: Vec<f64> = (-5000..5000).map(|step| fold.fold(f64::from(step) / 1000.0)).collect();
        assert!(values.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.00401));
        assert!(values.iter().filter(|&&value| value < 2.0 + 1e-9).count() < 10);
        for value in [2.0, 2.01, 4.0, 5.99, 6.0] {
            assert_close(&[fold.fold(fold.unfold(value))], &[value], 1e-14);
        }
    }
}
