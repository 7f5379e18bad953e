//! All that a method may know about what it minimises.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::{Draw, Likelihood, Quadratic, View, Views};

/// A free parameter, in natural units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    /// Infinite where the study gives no bound.
    pub min: f64,
    pub max: f64,
    /// Methods and designs move in log10 of the value.
    pub log: bool,
    pub start: Option<f64>,
}

impl Variable {
    /// The value a fraction of the way from `min` to `max` on this scale. Never outside them.
    pub fn at_fraction(&self, fraction: f64) -> f64 {
        self.by_fraction()(fraction)
    }

    /// [`Self::at_fraction`] for many fractions.
    pub(crate) fn by_fraction(self) -> impl Fn(f64) -> f64 {
        let Variable { min, max, log, .. } = self;
        let (low, high) = if log { (libm::log10(min), libm::log10(max)) } else { (min, max) };
        move |fraction| match between(low, high, fraction) {
            _ if fraction <= 0.0 => min,
            _ if fraction >= 1.0 => max,
            place => if log { libm::exp10(place) } else { place }.clamp(min, max),
        }
    }

    pub fn is_bounded(&self) -> bool {
        self.min.is_finite() && self.max.is_finite()
    }

    pub(crate) fn is_on_bound(&self, value: f64) -> bool {
        /// Relative to the value's size.
        const CLOSENESS: f64 = 1e-9;
        let reach = CLOSENESS * value.abs().min(self.max - self.min);
        value - self.min <= reach || self.max - value <= reach
    }
}

pub(crate) fn between(low: f64, high: f64, fraction: f64) -> f64 {
    let width = high - low;
    if width.is_finite() { low + fraction * width } else { (1.0 - fraction) * low + fraction * high }
}

/// A constraint holds while it is broken by no more than this, in its own units.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-6;

/// Term `i` goes to partial sum `i % 4`, and those add as `(0 + 1) + (2 + 3)`: one order on every
/// host, yet free to use vector instructions.
#[inline]
pub fn sum_of_squares(terms: &[f64]) -> f64 {
    let mut sums = [0.0; 4];
    let (blocks, rest) = terms.as_chunks::<4>();
    for block in blocks {
        for (sum, term) in sums.iter_mut().zip(block) {
            *sum += term * term;
        }
    }
    for (sum, term) in sums.iter_mut().zip(rest) {
        *sum += term * term;
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// Zero times a value is NaN unless that is finite. With no early exit, the loop vectorises.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    !f64::from_bits(values.iter().fold(0, |bits, value| bits | (value * 0.0).to_bits())).is_nan()
}

/// What the terms of an evaluation mean.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// The terms are the weighted residuals of the data, then those of the priors.
    /// The objective is the sum of their squares.
    LeastSquares { observations: usize, priors: usize },
    /// The same terms, but each of the data's counts as its size to `power`, which is at least 1 and not 2.
    Norm { observations: usize, priors: usize, power: f64 },
    /// The terms are the objective, then each constraint's excess: zero for an equality
    /// and at most zero otherwise.
    Scalar { is_equality: Vec<bool> },
    /// The objective is its negative logarithm.
    Likelihood(Likelihood),
}

impl Form {
    pub fn of_residuals(observations: usize, priors: usize, power: f64) -> Form {
        if power == 2.0 {
            Form::LeastSquares { observations, priors }
        } else {
            Form::Norm { observations, priors, power }
        }
    }

    pub fn term_count(&self) -> usize {
        match self {
            Form::LeastSquares { observations, priors } | Form::Norm { observations, priors, .. } => {
                observations + priors
            }
            Form::Scalar { is_equality } => 1 + is_equality.len(),
            Form::Likelihood(likelihood) => 2 * likelihood.densities.len(),
        }
    }

    /// The derivative of the objective by each term, so that its gradient is the Jacobian's transpose times these.
    pub fn slopes(&self, terms: &[f64]) -> Vec<f64> {
        let slope = |(index, &term): (usize, &f64)| match *self {
            Form::Scalar { .. } => f64::from(index == 0),
            Form::Likelihood(ref likelihood) => likelihood.slope(index, term),
            Form::Norm { observations, power, .. } if index < observations && term != 0.0 => {
                power * libm::pow(term.abs(), power - 1.0).copysign(term)
            }
            Form::LeastSquares { .. } | Form::Norm { .. } => 2.0 * term,
        };
        terms.iter().enumerate().map(slope).collect()
    }

    /// The violation is the sum of what each constraint is broken by, beyond [`FEASIBILITY_TOLERANCE`].
    pub fn score(&self, terms: &[f64]) -> Score {
        match self {
            Form::LeastSquares { .. } => Score { objective: sum_of_squares(terms), violation: 0.0 },
            Form::Norm { observations, power, .. } => {
                let (data, priors) = terms.split_at(*observations);
                let sum: f64 = data.iter().map(|term| libm::pow(term.abs(), *power)).sum();
                Score { objective: sum + sum_of_squares(priors), violation: 0.0 }
            }
            Form::Scalar { is_equality } => {
                let violation = (terms[1..].iter().zip(is_equality))
                    .map(|(&excess, &is_equality)| if is_equality { excess.abs() } else { excess })
                    .filter(|&excess| excess > FEASIBILITY_TOLERANCE)
                    .fold(0.0, |sum, excess| sum + (excess - FEASIBILITY_TOLERANCE));
                Score { objective: terms[0], violation }
            }
            Form::Likelihood(likelihood) => {
                Score { objective: likelihood.cost(terms, likelihood.densities.len()), violation: 0.0 }
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub variables: Vec<Variable>,
    pub form: Form,
    /// Without it no Jacobian is asked for: methods take differences, inside the bounds.
    pub exact_jacobian: bool,
    /// Whether the objective's gradient can be asked for, at less cost than the Jacobian.
    pub cheap_gradient: bool,
    pub views: Views,
    /// For each term of a [`Form::Scalar`], its formula in natural units where it is known to be linear or
    /// quadratic. Empty if nothing is known.
    pub quadratics: Vec<Option<Quadratic>>,
    /// For each variable, where its random starts come from. Empty if all are uniform between the bounds.
    pub draws: Vec<Option<Draw>>,
    /// For each variable that reaches the model with few digits. Empty if none does.
    pub roundings: Vec<Option<Rounding>>,
}

/// The failure of a start whose difference step was lost to a [`Rounding`].
pub const STEP_VANISHED: &str = "step-vanished";

/// What a value becomes in a field of `width` characters.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub width: usize,
    pub round: fn(f64, usize) -> f64,
}

impl Rounding {
    pub fn of(self, value: f64) -> f64 {
        (self.round)(value, self.width)
    }
}

impl Problem {
    /// `None` for a view that the study does not offer.
    pub fn form_of(&self, view: View) -> Option<&Form> {
        if view == View::Whole { Some(&self.form) } else { self.views.forms.get(&view) }
    }

    /// A problem of which nothing more is known.
    pub fn new(variables: Vec<Variable>, form: Form, exact_jacobian: bool) -> Problem {
        Problem {
            variables,
            form,
            exact_jacobian,
            cheap_gradient: false,
            draws: Vec::new(),
            views: Views::default(),
            quadratics: Vec::new(),
            roundings: Vec::new(),
        }
    }

    /// The same variables and model, with other terms.
    pub(crate) fn with_form(&self, form: Form) -> Problem {
        Problem {
            roundings: self.roundings.clone(),
            ..Problem::new(self.variables.clone(), form, self.exact_jacobian)
        }
    }

    pub(crate) fn rounding(&self, variable: usize) -> Option<Rounding> {
        *self.roundings.get(variable)?
    }
}

/// Lower is better: a study that maximises is negated before a method sees it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub objective: f64,
    /// Zero where every constraint holds within its tolerance.
    pub violation: f64,
}

impl Score {
    /// The smaller violation wins, then the smaller objective.
    pub fn rank(&self, other: &Score) -> Ordering {
        self.violation.total_cmp(&other.violation).then(self.objective.total_cmp(&other.objective))
    }
}

/// Why an evaluation failed, as the short code that `results.csv` shows.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Failure(pub String);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{logarithmic, within};

    #[test]
    fn fractions_reach_the_bounds_exactly_and_never_pass_them() {
        for tenths in 1..200 {
            let (min, max) = (f64::from(tenths) / 10.0, f64::from(tenths) * 0.7);
            for variable in [within(min, max), logarithmic(min, max)] {
                assert_eq!([0.0, 1.0].map(|end| variable.at_fraction(end)), [min, max]);
                assert!(variable.at_fraction(1e-300) >= min && variable.at_fraction(1f64.next_down()) <= max);
            }
        }
        assert_eq!(logarithmic(0.01, 100.0).at_fraction(0.75), 10.0);
        assert_eq!(within(f64::MIN, f64::MAX).at_fraction(0.5), 0.0);
    }

    #[test]
    fn only_broken_constraints_count_as_violation() {
        let form = Form::Scalar { is_equality: vec![false, true] };
        assert_eq!(form.score(&[7.0, -3.0, 1e-7]), Score { objective: 7.0, violation: 0.0 });
        assert!((form.score(&[7.0, 1.0, -2.0]).violation - 2.999998).abs() < 1e-12);
    }

    #[test]
    fn one_value_that_is_not_finite_is_seen_anywhere() {
        let finite = [-1.0, f64::MAX, 0.0, 5e-324, -0.0];
        assert!(all_finite(&finite) && all_finite(&[]));
        for flaw in [f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            for place in 0..finite.len() {
                let mut values = finite;
                values[place] = flaw;
                assert!(!all_finite(&values));
            }
        }
    }

    #[test]
    fn squares_are_summed_at_any_length() {
        for count in 0..10 {
            let terms: Vec<f64> = (1..=count).map(f64::from).collect();
            assert_eq!(sum_of_squares(&terms), f64::from(count * (count + 1) * (2 * count + 1) / 6));
        }
    }
}
