//! Another experiment, repeated over the cells of a factorial and the replicates of each.

mod comparison;
mod factorial;
mod factors;
mod figures;
mod findings;
mod labels;
mod names;
mod read;
mod repeat;
mod replicate;
mod report;
mod rows;
mod statistics;
mod success;
mod summary;
mod sweep_rows;
mod terminal;
mod trend;

use std::path::Path;

use serde_json::Value;
use sinodal_method::Domain;
use sinodal_program::Seeding;
use sinodal_report::{Column, Document, ReportError, write_csv};

use self::factorial::Robustness;
use self::findings::PointColumns;
use crate::detail::{Detail, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::Findings;
use crate::kind::Kind;
use crate::outputs::Layout;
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

impl RobustnessFindings {
    /// A sweep without an objective has no best point to give each replicate's row, so its points are the results.
    fn points_as_results(&self) -> Option<&PointColumns> {
        self.points.as_ref().filter(|table| !table.has_objective)
    }
}

impl Detail for RobustnessFindings {
    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        self.points_as_results().map_or_else(
            || self.response_names(),
            |table| table.responses.iter().map(String::as_str).collect(),
        )
    }

    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        self.points_as_results()
            .map_or_else(|| rows::columns(self), |table| sweep_rows::own_columns(self, table))
    }

    fn domains(&self, run: Run) -> Vec<Domain> {
        run.study
            .experiment_as()
            .map_or(Vec::new(), |robustness| rows::domains(robustness, &run.findings.parameters))
    }

    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        let (robustness, parameters) = (run.study.experiment_as()?, &run.findings.parameters);
        match self.points_as_results() {
            Some(table) => sweep_rows::for_each_row((robustness, self, table), parameters, records, visit),
            None => rows::for_each_row(robustness, self, parameters, visit),
        }
    }

    fn write_tables(&self, folder: &Path, run: Run, records: &mut dyn Records) -> Result<(), ReportError> {
        let Some(table) = self.points.as_ref().filter(|table| table.has_objective) else { return Ok(()) };
        let (parameters, responses) =
            (&run.findings.parameters, table.responses.iter().map(String::as_str).collect());
        Layout {
            own: sweep_rows::own_columns(self, table),
            parameters,
            domains: self.domains(run),
            responses,
        }
        .write(
            &mut |visit| {
                sweep_rows::for_each_row(
                    (run.study.experiment_as()?, self, table),
                    parameters,
                    records,
                    visit,
                )
            },
            &|columns, rows| write_csv(&folder.join(names::POINTS), columns, rows),
        )
    }

    fn summary(&self, _: &Findings) -> Value {
        summary::details(self)
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, self);
        Ok(())
    }
}
