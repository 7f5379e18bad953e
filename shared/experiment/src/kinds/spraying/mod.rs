//! The best spraying plan for a budget, beside none and a uniform one.

mod findings;
mod planning;
mod read;
mod report;
mod rounds;
mod summary;
mod terminal;

use serde_json::Value;
use sinodal_method::Method;
use sinodal_problem::Parameter;
use sinodal_report::{Column, ColumnKind, Document, Entry, Row};
use sinodal_study::{Built, Parameters, Wants};

use self::planning::Planning;
use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Findings, OK};
use crate::kind::{Kind, Section};
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::watch::Watch;

pub(crate) use self::findings::SprayingFindings;
pub(crate) use self::rounds::SprayingJob;

pub(crate) const KIND: Kind = Kind {
    name: "spraying",
    noun: "spraying plan",
    keys: read::KEYS,
    wants: Wants::Simulator,
    read: |section, subject, _| Ok(Box::new(read::read(section, subject)?)),
    read_without_model: |_, _| None,
    files: &[],
    account: |summary, _| terminal::account(summary),
};

impl Experiment for Planning {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, _: &Study) -> Workload {
        Workload { count: self.iterations, unit: "iteration", size: Size::AtMost }
    }

    fn conduct(&self, study: &Study, _: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
        rounds::conduct(study, self, cluster)
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&SprayingJob::Improve { done: 0, iterations: count }, study, count, watch)
    }

    fn ignores_distributions(&self) -> Option<&'static str> {
        Some("a spraying plan")
    }

    fn methods(&self) -> Vec<Method> {
        vec![self.method(1)]
    }

    fn meet_model(&mut self, _: &Section, built: &mut Built, _: &Parameters, _: &[Parameter]) {
        self.coupling = built.coupling.take();
    }

    fn trial_point(&self, _: &Study) -> Option<Vec<f64>> {
        Some(self.point.clone())
    }
}

impl Detail for SprayingFindings {
    fn responses<'a>(&'a self, findings: &'a Findings) -> Vec<&'a str> {
        findings.scalars().map(|(name, _)| name).collect()
    }

    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        [vec![Column { name: "plan", kind: ColumnKind::Text }], Vec::new()]
    }

    fn for_each_row(&self, run: Run, _: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        (0..).zip(self.plans(run.findings)).try_for_each(|(index, (name, simulation))| {
            let responses: Vec<f64> = simulation.scalars.iter().map(|(_, value)| *value).collect();
            visit(Row { before: &[Entry::Text(name)], ..Row::plain(index, &self.point, &responses, OK) })
        })
    }

    fn summary(&self, findings: &Findings) -> Value {
        summary::details(findings, self)
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, self);
        Ok(())
    }

    fn final_point(&self) -> Option<FinalPoint> {
        Some(FinalPoint { point: self.point.clone(), objective: None })
    }
}
