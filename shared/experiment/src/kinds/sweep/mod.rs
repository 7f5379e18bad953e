//! Every point of a design or a table.

mod conduct;
mod courses;
mod design;
mod figures;
mod findings;
mod names;
mod read;
mod report;
mod survey;
mod terminal;

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value, json};
use sinodal_problem::Parameter;
use sinodal_program::Seeding;
use sinodal_report::json::{by_name, joined};
use sinodal_report::{Column, Document};
use sinodal_study::{Built, Parameters, Wants};

use self::design::Layout;
use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Best, Findings};
use crate::kind::{Kind, Section};
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::points::{self, Points};
use crate::work::watch::Watch;
use crate::{distributions, repeats};

pub(crate) use self::design::Sweep;
pub(crate) use self::findings::SweepFindings;

pub(crate) const KIND: Kind = Kind {
    name: "sweep",
    noun: "sweep",
    keys: read::KEYS,
    wants: Wants::Responses,
    read: |section, subject, files| {
        let sweep = read::read(section, subject, files);
        subject.read_responses()?;
        Ok(Box::new(sweep?))
    },
    read_without_model: |_, _| None,
    files: names::ALL,
    account: |summary, _| terminal::account(summary),
};

impl Experiment for Sweep {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, study: &Study) -> Workload {
        Workload { count: self.row_count(&study.parameters), unit: "point", size: Size::Known }
    }

    fn conduct(&self, study: &Study, _: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
        conduct::find(study, self, false, cluster)
    }

    fn so_far(
        &self,
        study: &Study,
        _: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        let findings = conduct::find(study, self, true, cluster)?;
        let done = findings.evaluations;
        Ok(Some(findings.partial(done, self.row_count(&study.parameters), "points")))
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&Points, study, count, watch)
    }

    fn ignores_distributions(&self) -> Option<&'static str> {
        (!matches!(self.layout, Layout::Drawn(..))).then_some("this design")
    }

    fn repeats(&self) -> Option<u64> {
        self.repeats
    }

    fn meet_model(&mut self, section: &Section, built: &mut Built, _: &Parameters, _: &[Parameter]) {
        if self.repeats.is_some() {
            repeats::check_names(section, built.evaluator.response_names());
        }
    }

    fn trial_point(&self, study: &Study) -> Option<Vec<f64>> {
        matches!(self.layout, Layout::Table(_)).then(|| self.layout.values(&study.parameters, 0..1))
    }

    fn points(&self, study: &Study, rows: Range<u64>) -> Option<Vec<f64>> {
        (rows.end <= self.row_count(&study.parameters)).then(|| {
            repeats::of_rows(rows, self.repeats, |points| self.layout.values(&study.parameters, points))
        })
    }

    fn reseeded(&self, seed: u64) -> Option<Arc<dyn Experiment>> {
        let Layout::Drawn(design, inputs) = &self.layout else { return None };
        let layout = Layout::Drawn(design.reseeded(seed), inputs.clone());
        Some(Arc::new(Sweep { layout, repeats: self.repeats, correlations: self.correlations.clone() }))
    }

    fn seeding(&self, seed: u64) -> Seeding {
        self.repeats.map_or(Seeding::ByPoint(seed), |repeats| Seeding::BySample {
            seed,
            repeats,
            rows: repeats,
        })
    }
}

impl Detail for SweepFindings {
    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        [points::own_columns(self.repeats), Vec::new()]
    }

    fn figures(&self, _: &Findings) -> Vec<(String, f64)> {
        distributions::by_path(&self.responses, &self.distributions)
    }

    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        self.responses.iter().map(String::as_str).collect()
    }

    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        points::for_each_row(run.study, self.batch, records, visit)
    }

    fn summary(&self, findings: &Findings) -> Value {
        let mut summary =
            json!({ "best": self.best.as_ref().map(|best| best.summary(&findings.parameters)) });
        if let Some(repeats) = self.repeats {
            summary["repeats"] = repeats.into();
        }
        if !self.chance.is_empty() {
            summary["chance"] = by_name(&self.responses, &self.chance);
        }
        joined(summary, distributions::summary(&self.responses, &self.distributions))
    }

    fn describe(&self, document: &mut Document, run: Run, records: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, self, records)
    }

    fn final_point(&self) -> Option<FinalPoint> {
        self.best.as_ref().map(Best::final_point)
    }
}
