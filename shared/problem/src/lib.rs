//! One description of a problem, whichever files it came from, and the one evaluator that runs it.

mod coupling;
mod description;
mod evaluator;
pub mod failure;
mod simulation;
mod solving;
mod statistics;
mod stored_rows;

pub use coupling::Coupling;
pub use description::{
    At, Condition, Conditioning, Constraint, Data, Derived, Disturbance, DisturbanceKind, Loss, Objective,
    Observable, Observation, Output, Parameter, Problem, Reading, Response, Rows, StateEquations, Synthetic,
    System, SystemKind,
};
pub use evaluator::{
    Band, Curves, DataFault, Drawn, Evaluator, Fitted, Forecast, ForecastSeries, Places, Responses, Unusable,
    bands_of_draws,
};
pub use simulation::{Censoring, Simulation, SimulationRow};
pub use statistics::{Agreement, Statistics};
