//! Which parameters matter to a response.
//!
//! An analysis is a design of *samples*, each a few points that are compared with each other: a base
//! sample of Sobol's method, a trajectory of Morris's, or the steps around one point.

mod blocks;
mod indices;
mod local;
mod morris;
mod reduction;
mod sobol;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use indices::{Estimate, Indices, LocalSlopes, MorrisEffects, SobolIndices};
pub use local::Local;
pub use morris::Morris;
pub use reduction::{Group, Outcome, Reduction};
pub use sobol::Sobol;

use crate::Distribution;

#[derive(Clone, Debug)]
pub enum Analysis {
    Sobol(Sobol),
    Morris(Morris),
    Local(Local),
}

impl Analysis {
    /// As the study file spells it.
    pub fn name(&self) -> &'static str {
        match self {
            Analysis::Sobol(_) => "sobol",
            Analysis::Morris(_) => "morris",
            Analysis::Local(_) => "local",
        }
    }

    pub fn samples(&self) -> u64 {
        match self {
            Analysis::Sobol(sobol) => sobol.samples(),
            Analysis::Morris(morris) => morris.trajectories,
            Analysis::Local(_) => 1,
        }
    }

    pub fn points_per_sample(&self) -> usize {
        match self {
            Analysis::Sobol(sobol) => sobol.points_per_sample(),
            Analysis::Morris(morris) => morris.dimensions + 1,
            Analysis::Local(local) => local.point_count(),
        }
    }

    pub fn point_count(&self) -> u64 {
        self.samples() * self.points_per_sample() as u64
    }

    /// The same analysis with other random numbers.
    pub fn reseeded(&self, seed: u64) -> Analysis {
        match self {
            Analysis::Sobol(sobol) => Analysis::Sobol(sobol.reseeded(seed)),
            Analysis::Morris(morris) => Analysis::Morris(Morris { seed, ..*morris }),
            Analysis::Local(_) => self.clone(),
        }
    }

    /// Some points of the design in natural units, one after another.
    pub fn points(&self, distributions: &[Distribution], indices: Range<u64>) -> Vec<f64> {
        let mut values = Vec::with_capacity((indices.end - indices.start) as usize * distributions.len());
        let size = self.points_per_sample() as u64;
        for sample in indices.start / size..indices.end.div_ceil(size) {
            let first = sample * size;
            let wanted = indices.start.saturating_sub(first) as usize..size.min(indices.end - first) as usize;
            match self {
                Analysis::Sobol(sobol) => sobol.append_points(distributions, sample, wanted, &mut values),
                Analysis::Morris(morris) => morris.append_points(distributions, sample, wanted, &mut values),
                Analysis::Local(local) => local.append_points(wanted, &mut values),
            }
        }
        values
    }
}
