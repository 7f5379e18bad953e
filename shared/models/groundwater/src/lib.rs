//! Flow in a confined aquifer, by linear Galerkin elements on triangles and the theta scheme.
//!
//! A [`Site`] says where each coefficient acts, by its index among the simulator's inputs. An [`Aquifer`] is
//! the site assembled, and gives heads, their exact derivatives and the water balance for any inputs.

mod adjoint;
mod aquifer;
mod balance;
mod envelope;
mod load;
mod maps;
mod mesh;
mod ordering;
mod simulator;
mod site;
mod steps;
mod system;
mod tangents;
#[cfg(test)]
mod tests;

pub use aquifer::{Aquifer, Unanchored};
pub use load::KIND;
pub use mesh::{Flaw, Group, Mesh, Point, Weights, read_gmsh};
pub use site::{Exchange, Purpose, Rule, Schedule, Site, Tensor, Transient, Zone};
