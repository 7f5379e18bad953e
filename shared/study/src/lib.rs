//! A study flows one way: files, a checked [`Study`], batches of work, and [`experiment::Findings`].

mod bundle;
mod dengue;
mod description;
mod diagnostic;
mod evaluator;
pub mod experiment;
mod load;
pub mod program;
mod robustness;
mod study;

pub use bundle::Bundle;
pub use dengue::Planning;
pub use diagnostic::{Diagnostic, Place};
pub use evaluator::{Conditioning, Curves, Simulation, SimulationRow};
pub use sinodal_model::{Cells, DetailTable, Details, Legend, Raster, Simd};
pub use study::{Experiment, Parameter, Study, SweepPoints, Uncertainty, Warning};
