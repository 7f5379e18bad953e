use crate::testing::*;

#[test]
fn starts_without_a_box_cost_only_the_local_fit() {
    let case = Case::residuals(&[from(1.0)], |p| vec![p[0] * p[0] - 2.0, 1.0]);
    assert_eq!(case.fit(&["auto"]), case.fit(&["lm"]));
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
