//! A model in a closure, and a driver that checks every ask against the promises of this crate.

use std::sync::Arc;

use crate::*;

type Terms = Box<dyn Fn(&[f64]) -> Vec<f64>>;

pub(crate) struct Case {
    pub(crate) problem: Minimization,
    terms: Terms,
    jacobian: Option<Terms>,
    pub(crate) options: Vec<(&'static str, OptionValue)>,
    pub(crate) max_evaluations: Option<u64>,
    pub(crate) seed: u64,
}

pub(crate) fn within(min: f64, max: f64) -> Variable {
    Variable { min, max, log: false, start: None }
}

pub(crate) fn from(start: f64) -> Variable {
    Variable { start: Some(start), ..within(f64::NEG_INFINITY, f64::INFINITY) }
}

pub(crate) fn logarithmic(min: f64, max: f64) -> Variable {
    Variable { log: true, ..within(min, max) }
}

pub(crate) fn starting(start: f64, variable: Variable) -> Variable {
    Variable { start: Some(start), ..variable }
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], relative: f64) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= relative * b.abs());
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// A repeatable error in [-1, 1) that jumps with every bit of the point, as an adaptive solver's can.
pub(crate) fn jitter(point: &[f64], index: usize) -> f64 {
    let key = point.iter().fold(0, |key: u64, x| key.rotate_left(21) ^ x.to_bits());
    2.0 * Stream::new(key, "jitter", index as u64).uniform() - 1.0
}

impl Case {
    fn new(variables: &[Variable], form: Form, terms: Terms) -> Case {
        let problem = Minimization::new(variables.to_vec(), form, false);
        Case { problem, terms, jacobian: None, options: Vec::new(), max_evaluations: None, seed: 0 }
    }

    pub(crate) fn residuals(variables: &[Variable], terms: impl Fn(&[f64]) -> Vec<f64> + 'static) -> Case {
        let observations = terms(&vec![1.0; variables.len()]).len();
        Case::new(variables, Form::LeastSquares { observations, priors: 0 }, Box::new(terms))
    }

    pub(crate) fn of_form(
        variables: &[Variable],
        form: Form,
        terms: impl Fn(&[f64]) -> Vec<f64> + 'static,
    ) -> Case {
        Case::new(variables, form, Box::new(terms))
    }

    pub(crate) fn scalar(
        variables: &[Variable],
        is_equality: &[bool],
        terms: impl Fn(&[f64]) -> Vec<f64> + 'static,
    ) -> Case {
        Case::new(variables, Form::Scalar { is_equality: is_equality.to_vec() }, Box::new(terms))
    }

    pub(crate) fn with_jacobian(mut self, jacobian: impl Fn(&[f64]) -> Vec<f64> + 'static) -> Case {
        self.problem.exact_jacobian = true;
        Case { jacobian: Some(Box::new(jacobian)), ..self }
    }

    pub(crate) fn fit(&self, pipeline: &[&str]) -> StartOutcome {
        self.trace(pipeline, 0).0
    }

    pub(crate) fn trace(&self, pipeline: &[&str], start: u64) -> (StartOutcome, Vec<Ask>) {
        let table =
            |_: &str| self.options.iter().map(|(key, value)| (key.to_string(), value.clone())).collect();
        let pipeline =
            pipeline.iter().map(|name| Method::configure(name, &table).unwrap().unwrap()).collect();
        let plan = Arc::new(FitPlan { pipeline, max_evaluations: self.max_evaluations });
        let (outcome, asks) = self.drive(fit_start(Arc::new(self.problem.clone()), plan, self.seed, start));
        assert_eq!(outcome.evaluations, asks.iter().map(|ask| ask.points.len() as u64).sum());
        assert!(outcome.evaluations <= self.max_evaluations.unwrap_or(u64::MAX));
        if let Ok(score) = outcome.score {
            assert_eq!(score, self.problem.form.score(&(self.terms)(&outcome.point)));
            assert_eq!(outcome.history.last().unwrap().1, score.objective);
        }
        (outcome, asks)
    }

    pub(crate) fn examine(&self, point: &[f64], sigma_known: bool) -> LocalUncertainty {
        self.drive(examine(Arc::new(self.problem.clone()), point.to_vec(), sigma_known)).0
    }

    pub(crate) fn drive<T>(&self, mut search: Search<T>) -> (T, Vec<Ask>) {
        let mut asks = Vec::new();
        loop {
            match search.ask() {
                Step::Done(outcome) => return (outcome, asks),
                Step::Evaluate(ask) => {
                    assert!(!ask.points.is_empty());
                    search.tell(ask.points.iter().map(|point| self.reply(ask.want, point)).collect());
                    asks.push(ask);
                }
            }
        }
    }

    fn reply(&self, want: Want, point: &[f64]) -> Reply {
        for (x, variable) in point.iter().zip(&self.problem.variables) {
            assert!(
                x.is_finite() && (variable.min..=variable.max).contains(x),
                "{x} is outside {variable:?}"
            );
        }
        let model = if want == Want::Jacobian { self.jacobian.as_ref().unwrap() } else { &self.terms };
        let numbers = model(point);
        let has_no_score = want == Want::Score && !self.problem.form.score(&numbers).objective.is_finite();
        if has_no_score || !sum_of_squares(&numbers).is_finite() {
            return Err(Failure("undefined".into()));
        }
        Ok(match want {
            Want::Score => Answer::Score(self.problem.form.score(&numbers)),
            Want::Terms => Answer::Terms(numbers),
            Want::Jacobian => Answer::Jacobian(numbers),
            Want::Gradient => unreachable!("these problems have no cheap gradient"),
        })
    }
}
