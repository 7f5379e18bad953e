//! An experiment as a study has set it up.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use sinodal_method::Method;
use sinodal_problem::Parameter;
use sinodal_program::Seeding;
use sinodal_study::{Built, Parameters};

use crate::findings::Findings;
use crate::kind::{Kind, Section};
use crate::study::{Address, Study};
use crate::work::batch::{Cluster, Halt};
use crate::work::placement::Placement;
use crate::work::watch::Watch;

pub(crate) trait Experiment: Any + Send + Sync {
    fn kind(&self) -> &'static Kind;

    fn workload(&self, study: &Study) -> Workload;

    /// Carries it out. Run again on the same records, it asks for the same batches.
    fn conduct(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Findings, Halt>;

    /// What an unfinished run has found, from a cluster that only replays. `None` if it has nothing to show.
    fn so_far(&self, _: &Study, _: Placement, _: &mut dyn Cluster) -> Result<Option<Findings>, Halt> {
        Ok(None)
    }

    /// The number that `--extend` may raise.
    fn size(&self, study: &Study) -> u64 {
        self.workload(study).count
    }

    /// The studies of the cells of its factorial, if it has one.
    fn cells(&self) -> Vec<&Study> {
        Vec::new()
    }

    /// Does the first `count` units of its workload, and discards the results.
    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt>;

    /// What to call it in the warning that it draws nothing from a parameter's `distribution`. `None` if it does.
    fn ignores_distributions(&self) -> Option<&'static str> {
        None
    }

    /// Whether it takes a group of parameters as one factor.
    fn has_groups(&self) -> bool {
        false
    }

    /// How many rows each point of its design has, where its program is stochastic.
    fn repeats(&self) -> Option<u64> {
        None
    }

    /// Those that it runs. The options of any other are of no use.
    fn methods(&self) -> Vec<Method> {
        Vec::new()
    }

    /// Its last step in loading, for what can be known only once the evaluator is built.
    fn meet_model(
        &mut self,
        _section: &Section,
        _built: &mut Built,
        _written: &Parameters,
        _free: &[Parameter],
    ) {
    }

    /// A point to time, where it has a better one than the `start` values and the medians.
    fn trial_point(&self, _study: &Study) -> Option<Vec<f64>> {
        None
    }

    /// The points of some rows in natural units, one after another. `None` if it has no such points.
    fn points(&self, _study: &Study, _items: Range<u64>) -> Option<Vec<f64>> {
        None
    }

    /// For a replicate with another seed. `None` if it holds nothing that was drawn from the old one.
    fn reseeded(&self, _seed: u64) -> Option<Arc<dyn Experiment>> {
        None
    }

    /// The study of one of its replicates, if it has them.
    fn replicate(&self, _address: Address) -> Option<Study> {
        None
    }

    /// How a program's evaluations are seeded.
    fn seeding(&self, seed: u64) -> Seeding {
        Seeding::Common(seed)
    }

    /// Whether the lowest objective so far says anything of its progress.
    fn seeks_best(&self) -> bool {
        true
    }

    /// `None` unless it is a fit.
    fn start_count(&self) -> Option<u64> {
        None
    }

    /// Whether it runs searches, and so has a use for a [`Placement`].
    fn has_searches(&self) -> bool {
        false
    }
}

/// The main part of an experiment.
pub struct Workload {
    pub count: u64,
    /// In the singular.
    pub unit: &'static str,
    pub size: Size,
}

/// How many evaluations a [`Workload`] comes to.
#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// One for each unit.
    Known,
    /// As many as each unit turns out to need.
    Open,
    /// As `Open`, and it may end before its last unit.
    AtMost,
}

/// Carries out the study's experiment. Run again on the same records, it asks for the same batches.
pub fn conduct(study: &Study, placement: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
    study.experiment.conduct(study, placement, cluster)
}

/// What an unfinished run has found. `cluster` computes nothing: it stops where a batch is incomplete, and
/// reads what there is of one. `None` if there is nothing to show.
pub fn findings_so_far(
    study: &Study,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Option<Findings>, Halt> {
    study.experiment.so_far(study, placement, cluster)
}
