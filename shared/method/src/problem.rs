//! All that a method may know about what it minimises.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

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
    pub fn at_fraction(&self, _fraction: f64) -> f64 {
        todo!()
    }
}

/// What the terms of an evaluation mean.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// The terms are the weighted residuals of the data, then those of the priors.
    /// The objective is the sum of their squares.
    LeastSquares { observations: usize, priors: usize },
    /// The terms are the objective, then each constraint's excess: zero for an equality
    /// and at most zero otherwise.
    Scalar { is_equality: Vec<bool> },
}

impl Form {
    pub fn score(&self, _terms: &[f64]) -> Score {
        todo!()
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub variables: Vec<Variable>,
    pub form: Form,
    /// Without it no Jacobian is asked for: methods take differences, inside the bounds.
    pub exact_jacobian: bool,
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
