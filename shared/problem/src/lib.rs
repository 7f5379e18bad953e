//! A model with its data and its objective, and the evaluator that says what a point is worth.

mod coupling;
mod description;
mod evaluator;
pub mod failure;
mod parameter;

pub use coupling::Coupling;
pub use description::{
    Cell, Constraint, Data, Description, Noise, NoiseKind, OBSERVED, Objective, Output, Prior, Response,
    Sample, Series, Synthetic, SyntheticError,
};
pub use evaluator::{
    Conditioning, Curves, Evaluator, LikelihoodProblem, LikelihoodResponse, Measured, Responses, Simulation,
    SimulationRow,
};
pub use parameter::Parameter;
