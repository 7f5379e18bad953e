//! Another experiment, repeated over the cells of a factorial and the replicates of each.

mod comparison;
mod factorial;
mod factors;
mod figures;
mod findings;
mod names;
mod read;
mod repeat;
mod replicate;
mod report;
mod rows;
mod statistics;
mod success;
mod summary;
mod terminal;

use serde_json::Value;
use sinodal_program::Seeding;
use sinodal_report::{Column, Document};

use self::factorial::Robustness;
use crate::detail::{Detail, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::Findings;
use crate::kind::Kind;
use crate::study::{Address, Study};
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::placement::Placement;
use crate::work::watch::Watch;

pub(crate) use self::findings::RobustnessFindings;
pub(crate) use self::read::{Loader, ROBUSTNESS, study};
pub(crate) use self::replicate::{FitReplicates, Replicates};
pub(crate) use self::terminal::account;

pub(crate) const FILES: &[&str] = names::ALL;

impl Experiment for Robustness {
    /// That of the experiment which it repeats.
    fn kind(&self) -> &'static Kind {
        self.first().experiment.kind()
    }

    fn workload(&self, _: &Study) -> Workload {
        Workload { count: self.total(), unit: "replicate", size: Size::Open }
    }

    fn conduct(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Findings, Halt> {
        repeat::conduct(study, self, placement, cluster)
    }

    fn so_far(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        repeat::so_far(study, self, placement, cluster)
    }

    fn size(&self, _: &Study) -> u64 {
        self.replicates
    }

    fn cells(&self) -> Vec<&Study> {
        self.cells.iter().map(|cell| &cell.study).collect()
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        repeat::rehearse(study, self, count, watch)
    }

    fn trial_point(&self, _: &Study) -> Option<Vec<f64>> {
        self.first().experiment.trial_point(self.first())
    }

    fn replicate(&self, address: Address) -> Option<Study> {
        self.cells.get(address.cell)?.replicate(address).ok()
    }

    fn seeding(&self, seed: u64) -> Seeding {
        self.first().experiment.seeding(seed)
    }

    /// Replicates differ in their data.
    fn seeks_best(&self) -> bool {
        false
    }

    fn has_searches(&self) -> bool {
        self.first().has_searches()
    }
}

impl Detail for RobustnessFindings {
    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        self.response_names()
    }

    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        rows::columns(self)
    }

    fn for_each_row(&self, run: Run, _: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        rows::for_each_row(self, &run.findings.parameters, visit)
    }

    fn summary(&self, _: &Findings) -> Value {
        summary::details(self)
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, self);
        Ok(())
    }
}
