//! What a program means for the study that holds it.

use std::sync::Arc;

use sinodal_program::{Program, Seeding, with_seeding};

use crate::{Experiment, Study, SweepPoints};

impl Study {
    /// Its own, and those of its cells.
    pub fn programs(&self) -> impl Iterator<Item = &Arc<Program>> {
        let cells = self.robustness.iter().flat_map(|robustness| &robustness.cells);
        self.program.iter().chain(cells.flat_map(|cell| &cell.study.program))
    }

    pub fn has_program(&self) -> bool {
        self.programs().next().is_some()
    }

    /// Whether it is worth asking others for an outcome before paying for it.
    pub fn revisits_points(&self) -> bool {
        self.robustness.is_some() || !matches!(self.experiment, Experiment::Sweep(SweepPoints::Design(_)))
    }

    /// Does `work` with this study's seeds.
    pub(crate) fn seeded<T>(&self, work: impl FnOnce() -> T) -> T {
        match self.experiment {
            Experiment::Sweep(_) => with_seeding(Seeding::ByPoint(self.seed), work),
            _ => with_seeding(Seeding::Common(self.seed), work),
        }
    }

    /// Points, one after another, with the values that the templates will hold.
    pub(crate) fn as_written(&self, mut points: Vec<f64>) -> Vec<f64> {
        for (value, rounding) in points.iter_mut().zip(self.roundings.iter().cycle()) {
            *value = rounding.map_or(*value, |rounding| rounding.of(*value));
        }
        points
    }
}
