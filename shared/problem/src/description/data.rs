//! What is observed where, and, apart from that, the values. So replicates share all but the values.

use sinodal_stats::{Limits, Measurement};

use super::condition::At;
use super::system::System;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub observable: usize,
    pub condition: usize,
    pub at: At,
    /// Its row of the covariates.
    pub record: usize,
    /// Positive. It is 1 under a sum of squares, whose sigmas have the weights in them.
    pub weight: f64,
    /// It is drawn and scored, but not fitted.
    pub is_held_out: bool,
}

#[derive(Clone, Debug)]
pub enum Data {
    /// One for each observation, and one that its noise can give.
    Measured(Vec<Measurement>),
    Synthetic(Box<Synthetic>),
}

/// How the model makes its own data, at each parameter's `truth`.
#[derive(Clone, Debug)]
pub struct Synthetic {
    /// The system with the true values of its constants, where they can differ from the study's.
    pub generator: Option<System>,
    /// Without one, a likelihood draws from its own error model, and other data are exact.
    pub disturbance: Option<Disturbance>,
    /// For each observation. Empty where none is censored.
    pub limits: Vec<Limits>,
}

/// Noise that a study adds to data, whatever its objective assumes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disturbance {
    pub kind: DisturbanceKind,
    /// Finite and not negative.
    pub level: f64,
    /// One draw at each place serves every output.
    pub shared: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisturbanceKind {
    /// `y + level * N(0, 1)`
    Normal,
    /// `y * (1 + level * N(0, 1))`
    RelativeNormal,
    /// `y * (1 + level * U(-1, 1))`
    RelativeUniform,
}
