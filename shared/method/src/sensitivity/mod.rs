//! Which parameters matter to a response.
//!
//! An analysis is a design of *samples*, each a few points that are compared with each other: a base
//! sample of Sobol's method, a trajectory of Morris's, or the steps around one point. For a regression, each point
//! is a sample.

mod blocks;
mod chance;
mod chaos;
mod indices;
mod local;
mod morris;
mod prcc;
mod reduction;
mod runs;
mod sobol;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

pub use chance::Chance;
pub use chaos::{Chaos, Expanded};
pub use indices::{Estimate, Indices, LocalSlopes, MorrisEffects, SobolIndices};
pub use local::Local;
pub use morris::Morris;
pub use prcc::{RankCorrelations, partial_rank_correlations};
pub use reduction::{Group, Outcome, Reduction};
pub use runs::Runs;
pub use sobol::Sobol;

use crate::{Design, Inputs};

#[derive(Clone, Debug)]
pub enum Analysis {
    Sobol(Sobol),
    Morris(Morris),
    Local(Local),
    /// Evenly spread points, for a regression.
    Scatter(Design, Arc<Inputs>),
}

impl Analysis {
    pub fn samples(&self) -> u64 {
        match self {
            Analysis::Sobol(sobol) => sobol.samples(),
            Analysis::Morris(morris) => morris.trajectories,
            Analysis::Local(_) => 1,
            Analysis::Scatter(design, _) => design.count(),
        }
    }

    pub fn points_per_sample(&self) -> usize {
        match self {
            Analysis::Sobol(sobol) => sobol.points_per_sample(),
            Analysis::Morris(morris) => morris.inputs.factors.len() + 1,
            Analysis::Local(local) => local.point_count(),
            Analysis::Scatter(..) => 1,
        }
    }

    pub fn point_count(&self) -> u64 {
        self.samples() * self.points_per_sample() as u64
    }

    /// The same analysis with other random numbers.
    pub fn reseeded(&self, seed: u64) -> Analysis {
        match self {
            Analysis::Sobol(sobol) => Analysis::Sobol(sobol.reseeded(seed)),
            Analysis::Morris(morris) => Analysis::Morris(Morris { seed, ..morris.clone() }),
            Analysis::Local(_) => self.clone(),
            Analysis::Scatter(design, inputs) => Analysis::Scatter(design.reseeded(seed), inputs.clone()),
        }
    }

    /// Some points of the design in natural units, one after another.
    pub fn points(&self, indices: Range<u64>) -> Vec<f64> {
        if let Analysis::Scatter(design, inputs) = self {
            return inputs.at(design, indices);
        }
        let mut values = Vec::new();
        let size = self.points_per_sample() as u64;
        for sample in indices.start / size..indices.end.div_ceil(size) {
            let first = sample * size;
            let wanted = indices.start.saturating_sub(first) as usize..size.min(indices.end - first) as usize;
            match self {
                Analysis::Sobol(sobol) => sobol.append_points(sample, wanted, &mut values),
                Analysis::Morris(morris) => morris.append_points(sample, wanted, &mut values),
                Analysis::Local(local) => local.append_points(wanted, &mut values),
                Analysis::Scatter(..) => {}
            }
        }
        values
    }
}

/// In the order in which second-order indices are listed.
fn pairs_among(factors: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..factors).flat_map(move |low| (low + 1..factors).map(move |high| [low, high]))
}
