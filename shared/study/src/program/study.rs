//! What a program means for the study that holds it.

use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_method::Rounding;

use super::{Program, Seeding, pest, with_seeding};
use crate::{Experiment, Parameter, Study, SweepPoints};

impl Program {
    /// Of each input's narrowest field, by its name.
    pub(crate) fn widths(&self) -> BTreeMap<&str, usize> {
        self.inputs.iter().filter_map(|input| Some((input.name.as_str(), input.width?))).collect()
    }

    /// For each parameter, or none at all where there is no template.
    pub(crate) fn roundings(&self, parameters: &[Parameter]) -> Vec<Option<Rounding>> {
        if self.templates.is_empty() {
            return Vec::new();
        }
        let widths = self.widths();
        let rounding = |parameter: &Parameter| {
            let width = *widths.get(parameter.name.as_str())?;
            Some(Rounding { width, round: pest::as_written })
        };
        parameters.iter().map(rounding).collect()
    }
}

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
        let roundings =
            self.program.as_ref().map_or(Vec::new(), |program| program.roundings(&self.parameters));
        for (value, rounding) in points.iter_mut().zip(roundings.iter().cycle()) {
            *value = rounding.map_or(*value, |rounding| rounding.of(*value));
        }
        points
    }
}
