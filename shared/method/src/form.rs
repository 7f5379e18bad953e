//! What the terms of an evaluation mean, and the score that follows from them.

use std::cmp::Ordering;
use std::f64::consts::LN_2;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Kge, Likelihood};

/// A constraint holds while it is broken by no more than this, in its own units.
pub(crate) const FEASIBILITY_TOLERANCE: f64 = 1e-6;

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
    /// The objective is its negative logarithm. It holds the data, and the terms are the model's predictions,
    /// the noise's arguments and the parameters that have priors.
    Likelihood(Arc<Likelihood>),
    /// The objective is one minus the Kling-Gupta efficiency. It holds the data, and the terms are the predictions.
    Kge(Arc<Kge>),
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
            Form::Likelihood(likelihood) => likelihood.term_count(),
            Form::Kge(kge) => kge.term_count(),
        }
    }

    /// How many measurements it fits. `None` for an expression.
    pub fn observations(&self) -> Option<usize> {
        match self {
            Form::LeastSquares { observations, .. } | Form::Norm { observations, .. } => Some(*observations),
            Form::Likelihood(likelihood) => Some(likelihood.data().len()),
            Form::Kge(kge) => Some(kge.term_count()),
            Form::Scalar { .. } => None,
        }
    }

    /// Whether a perfect fit is one whose terms are all zero.
    pub(crate) fn has_residual_terms(&self) -> bool {
        matches!(self, Form::LeastSquares { .. } | Form::Norm { .. })
    }

    /// Whether differences of the objective have a meaning of their own, while its zero has none.
    pub(crate) fn has_absolute_scale(&self) -> bool {
        matches!(self, Form::Likelihood(_))
    }

    /// Whether two objectives are those of one minimum. Unless the scale is absolute, they may differ by `share`.
    pub(crate) fn are_alike(&self, first: f64, second: f64, share: f64) -> bool {
        let size = first.abs().min(second.abs());
        (first - second).abs()
            <= if self.has_absolute_scale() { Likelihood::NEGLIGIBLE } else { share * size }
    }

    /// How far the objective rises from this value if the squares of the residuals double.
    pub(crate) fn cost_of_doubling(&self, objective: f64) -> f64 {
        match self {
            // As it does where sigma is estimated.
            Form::Likelihood(likelihood) => 0.5 * LN_2 * likelihood.data().len() as f64,
            _ => objective,
        }
    }

    /// One for each measurement, by output and then by time. They are noise about zero if the model is right.
    pub(crate) fn data_residuals(&self, terms: &[f64]) -> Vec<f64> {
        match self {
            Form::Likelihood(likelihood) => likelihood.standardized_residuals(terms),
            Form::Kge(kge) => kge.standardized_residuals(terms),
            _ => terms[..self.observations().unwrap_or(0)].to_vec(),
        }
    }

    /// Whether each constraint is an equality. Only a scalar objective has any.
    pub(crate) fn equalities(&self) -> &[bool] {
        if let Form::Scalar { is_equality } = self { is_equality } else { &[] }
    }

    /// The derivative of the objective by each term, so that its gradient is the Jacobian's transpose times these.
    pub fn slopes(&self, terms: &[f64]) -> Vec<f64> {
        let (observations, power) = match *self {
            Form::Scalar { .. } => return (0..terms.len()).map(|index| f64::from(index == 0)).collect(),
            Form::Likelihood(ref likelihood) => return likelihood.slopes(terms),
            Form::Kge(ref kge) => return kge.slopes(terms),
            Form::LeastSquares { .. } => (0, 2.0),
            Form::Norm { observations, power, .. } => (observations, power),
        };
        let slope = |(index, &term): (usize, &f64)| match index < observations && term != 0.0 {
            true => power * libm::pow(term.abs(), power - 1.0).copysign(term),
            false => 2.0 * term,
        };
        terms.iter().enumerate().map(slope).collect()
    }

    /// The violation is the sum of what each constraint is broken by, beyond its tolerance.
    /// Finite terms outside a noise's domain give an objective that is not finite.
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
            Form::Likelihood(likelihood) => Score { objective: likelihood.cost(terms), violation: 0.0 },
            Form::Kge(kge) => Score { objective: kge.cost(terms), violation: 0.0 },
        }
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

#[cfg(test)]
mod tests {
    use super::*;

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
