//! Fits, standard errors and intervals of the forms that hold their data.

mod kge;
mod likelihood;

use std::sync::Arc;

use crate::testing::Case;
use crate::*;

/// About the line `1 + 2 x`, with two outliers.
const LINE: [f64; 16] = [1.1, 1.2, 2.0, 2.1, 4.9, 3.2, 3.1, 3.9, 4.0, 4.9, 5.3, 3.8, 5.7, 6.6, 6.4, 7.1];

/// The model at each `x` of the data.
fn along(model: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..16).map(|row| model(f64::from(row) / 5.0)).collect()
}

/// A fit by `lm` that has converged.
struct Fit<'a> {
    case: &'a Case,
    outcome: StartOutcome,
    local: LocalUncertainty,
}

impl Fit<'_> {
    #[track_caller]
    fn of(case: &Case) -> Fit<'_> {
        let outcome = case.fit(&["lm"]);
        assert_eq!(outcome.stop, Stop::Converged, "{outcome:?}");
        Fit { case, local: case.examine(&outcome.point, false), outcome }
    }

    fn objective(&self) -> f64 {
        self.outcome.score.as_ref().unwrap().objective
    }

    fn errors(&self) -> Vec<f64> {
        self.local.standard_errors.iter().flatten().copied().collect()
    }

    fn optimum(&self, noise: Option<ErrorScale>) -> Optimum {
        let refit = Method::configure("lm", &|_| Vec::new()).unwrap().unwrap();
        let (problem, point) = (Arc::new(self.case.problem.clone()), self.outcome.point.clone());
        Optimum { problem, point, noise: noise.unwrap(), refit }
    }

    fn profile(&self, parameter: usize) -> [f64; 2] {
        let (optimum, error) =
            (self.optimum(self.local.profile_scale(parameter)), self.local.standard_errors[parameter]);
        [false, true].map(|upward| {
            match self.case.drive(profile(optimum.clone(), parameter, upward, error)).0.end {
                ProfileEnd::Crossing(value) => value,
                end => panic!("{end:?}"),
            }
        })
    }

    /// How far the refits' mean is from the estimate, and their standard deviation, both in standard errors.
    fn bootstrap(&self, parameter: usize, count: u32) -> (f64, f64) {
        let (optimum, error) = (self.optimum(self.local.noise), self.errors()[parameter]);
        let shift = |index: u32| {
            let refit = self.case.drive(resample(optimum.clone(), 0, index.into())).0;
            refit.objective.unwrap();
            (refit.point[parameter] - optimum.point[parameter]) / error
        };
        let shifts: Vec<f64> = (0..count).map(shift).collect();
        let mean = shifts.iter().sum::<f64>() / f64::from(count);
        (mean, (sum_of_squares(&shifts) / f64::from(count) - mean * mean).sqrt())
    }
}

/// Each method that takes any objective of data gets within `reach` of the least, and `linear-ls` declines.
fn assert_every_method_copes(mut case: Case, least: f64, reach: f64) {
    case.problem.views.linear = Ok(View::Whole);
    case.max_evaluations = Some(3000);
    for &name in METHOD_NAMES {
        let method = Method::configure(name, &|_| Vec::new()).unwrap().unwrap();
        let objection = method.objection(&case.problem).or(method.objection_to_model(&case.problem));
        assert_eq!(objection.is_some(), name.ends_with("-data") || name == "linear-ls", "{name}");
        if objection.is_none() {
            let found = case.fit(&[name]).score.unwrap().objective;
            assert!((found - least).abs() < reach, "{name}: {found}");
        }
    }
    case.options = vec![("perturbation", OptionValue::Text("covariance".into()))];
    assert!((case.fit(&["anneal"]).score.unwrap().objective - least).abs() < 10.0 * reach);
}
