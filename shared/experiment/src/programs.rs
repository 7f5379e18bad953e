//! What a program means for the study that holds it.

use std::sync::Arc;

use sinodal_program::{Program, with_seeding};

use crate::study::Study;

impl Study {
    pub fn programs(&self) -> impl Iterator<Item = &Arc<Program>> {
        self.programs.iter()
    }

    pub fn has_program(&self) -> bool {
        !self.programs.is_empty()
    }

    /// Whether it is worth asking others for an outcome before paying for it.
    pub fn revisits_points(&self) -> bool {
        self.experiment.revisits_points()
    }

    /// Does `work` with this study's seeds.
    pub(crate) fn seeded<T>(&self, work: impl FnOnce() -> T) -> T {
        with_seeding(self.experiment.seeding(self.seed), work)
    }

    /// Points, one after another, with the values that the templates will hold.
    pub(crate) fn as_written(&self, mut points: Vec<f64>) -> Vec<f64> {
        for (value, rounding) in points.iter_mut().zip(self.roundings.iter().cycle()) {
            *value = rounding.map_or(*value, |rounding| rounding.of(*value));
        }
        points
    }
}
