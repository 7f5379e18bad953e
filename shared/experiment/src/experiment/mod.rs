//! Experiments as batches of work.
//!
//! [`conduct`] runs on the coordinator and [`execute`] on workers. Neither knows how a batch is cut
//! into tasks, where they ran or in what order they came back, so none of that can reach the answer.

mod batch;
mod encoding;
mod findings;
mod fit;
mod job;
mod nested;
mod numerics;
mod rehearsal;
mod robustness;
mod rows;
mod runner;
mod searches;
mod self_test;
mod sensitivity;
mod simulate;
mod spraying;
mod spread;
mod sweep;
mod watch;

pub use batch::{Batch, BatchId, ChunkVisitor, Cluster, Halt, Records};
pub use findings::{Best, Detail, Findings, FitFindings, SweepFindings};
pub use job::execute;
pub use numerics::{NUMERICS_VERSION, mixed_numerics};
pub use rehearsal::{Trial, Workload, rehearse, trial, workload};
pub use robustness::{
    CellFindings, Comparison, ParameterStatistics, Quantiles, Replicate, RobustnessFindings, level_label,
};
pub use rows::{Column, ColumnKind, Entry, Row, for_each_row};
pub use self_test::self_test;
pub use sensitivity::{ResponseFindings, SensitivityFindings};
pub use sinodal_method::sensitivity::{Estimate, Indices, LocalSlopes, MorrisEffects, SobolIndices};
pub use spraying::SprayingFindings;
pub use watch::{Tally, Watch};

use serde::{Deserialize, Serialize};

use crate::{Experiment, Study};

/// Where a method runs. It changes how fast the answer comes, never the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Placement {
    /// Whole starts go to a worker, which advances many in step to fill its lanes.
    Starts,
    /// The coordinator holds the method and spreads each population or Jacobian over the workers.
    Spread,
}

impl Placement {
    /// Spreading pays once an evaluation costs well more than sending and storing its result.
    pub fn suited_to(study: &Study, seconds_per_evaluation: f64) -> Placement {
        const ROUND_TRIP_SECONDS: f64 = 0.02;
        const SECONDS_PER_NUMBER: f64 = 2e-7;
        let numbers = study.evaluator.problem().map_or(0, |problem| searches::jacobian_size(problem));
        if seconds_per_evaluation > ROUND_TRIP_SECONDS + SECONDS_PER_NUMBER * numbers as f64 {
            Placement::Spread
        } else {
            Placement::Starts
        }
    }
}

/// Carries out the study's experiment. Run again on the same records, it asks for the same batches.
pub fn conduct(study: &Study, placement: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
    if let Some(robustness) = &study.robustness {
        return robustness::conduct(study, robustness, placement, cluster);
    }
    match &study.experiment {
        Experiment::Simulate { point } => simulate::conduct(study, point, cluster),
        Experiment::Sweep(points) => sweep::conduct(study, points, cluster),
        Experiment::Sensitivity(analysis) => sensitivity::conduct(study, analysis, cluster),
        Experiment::Spraying(planning) => spraying::conduct(study, planning, cluster),
        Experiment::Fit { .. } => fit::conduct(study, placement, cluster),
    }
}

impl Study {
    /// A [`Tally`]'s best value in the study's own sign, which differs where it maximises.
    pub fn reported_objective(&self, minimised: f64) -> f64 {
        self.evaluator.reported(minimised)
    }
}
