//! What the search for a spraying plan found.

use serde::{Deserialize, Serialize};
use sinodal_method::Stop;
use sinodal_problem::Simulation;

use crate::findings::Findings;

/// The simulation of the optimised plan is that of the [`Findings`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SprayingFindings {
    pub(crate) point: Vec<f64>,
    pub(crate) budget: f64,
    pub(crate) doses: u64,
    pub(crate) iterations: u64,
    pub(crate) stop: Stop,
    /// Without spraying, and with the budget spread evenly.
    pub(super) baselines: Vec<Simulation>,
}

impl SprayingFindings {
    /// Each plan's name and course: none, uniform and optimized. There are fewer if the run failed.
    pub(crate) fn plans<'a>(
        &'a self,
        findings: &'a Findings,
    ) -> impl Iterator<Item = (&'static str, &'a Simulation)> {
        ["none", "uniform", "optimized"].into_iter().zip(self.baselines.iter().chain(&findings.simulation))
    }
}
