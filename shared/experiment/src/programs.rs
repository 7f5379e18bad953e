//! What a program means for the study that holds it.

use std::any::Any;
use std::sync::Arc;

use sinodal_program::{Batching, External, Program, with_seeding};
use sinodal_study::Subject;

use crate::study::Study;

pub(crate) fn program_of(subject: &dyn Subject) -> Option<Arc<Program>> {
    let simulator: Arc<dyn Any + Send + Sync> = subject.simulator()?;
    Some(simulator.downcast_ref::<External>()?.program.clone())
}

impl Study {
    pub fn programs(&self) -> impl Iterator<Item = &Arc<Program>> {
        self.programs.iter()
    }

    pub fn has_program(&self) -> bool {
        !self.programs.is_empty()
    }

    /// `None` unless each of its programs takes batches.
    pub(crate) fn batching(&self) -> Option<Batching> {
        self.programs.iter().map(|program| program.batch).min_by_key(|batch| batch.map(Batching::least))?
    }

    /// The most points that its programs take at once.
    pub(crate) fn batch_size(&self) -> usize {
        self.batching().map_or(1, Batching::most)
    }

    /// The most threads that one evaluation of a program takes.
    pub fn cores(&self) -> u32 {
        self.programs.iter().filter_map(|program| program.cores).max().unwrap_or(1)
    }

    /// How many other workers try what fails on one. Only a program can fail by its machine's fault.
    pub fn retries(&self) -> u32 {
        self.programs.iter().map(|program| program.retries).max().unwrap_or(0)
    }

    /// Whether workers would run the programs of both alike. A study may change these and stay the same.
    pub fn runs_programs_as(&self, other: &Study) -> bool {
        let terms = |program: &Arc<Program>| {
            (program.timeout, program.cores, program.retries, program.batch, program.keep.clone())
        };
        self.programs().map(terms).eq(other.programs().map(terms))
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
