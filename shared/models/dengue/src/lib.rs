//! Mosquitoes and people on a raster, after Moyano (2016). docs/dengue.md has the equations.
//!
//! Lengths are in metres, times in days, and densities and doses are per hectare.

mod adjoint;
mod delay;
mod details;
mod grid;
mod load;
mod raster;
mod scenario;
mod simulator;
mod site;
mod state;
mod step;
#[cfg(test)]
mod tests;
mod transport;

pub use adjoint::Trace;
pub use grid::Grid;
pub use load::KIND;
pub use raster::{Raster, RasterError};
pub use scenario::{Scenario, StepError};
pub use simulator::{Dengue, Dose, Values};
pub use site::{Coefficients, Land, Outbreak, Scheme, Site};
pub use step::{Course, Doses, TOTALS};
