//! Every point of a design or a table.

mod design;
mod findings;
mod names;
mod read;
mod report;
mod survey;
mod terminal;

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value, json};
use sinodal_program::Seeding;
use sinodal_report::Document;
use sinodal_study::Wants;

use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Best, Findings, INFEASIBLE, warning};
use crate::kind::Kind;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::points::{self, Points, Swept};
use crate::work::watch::Watch;

pub(crate) use self::design::Sweep;
pub(crate) use self::findings::SweepFindings;

pub(crate) const KIND: Kind = Kind {
    name: "sweep",
    noun: "sweep",
    keys: read::KEYS,
    wants: Wants::Responses,
    read: |section, subject, files| {
        let sweep = read::read(section, subject.parameters(), files);
        subject.read_responses()?;
        Ok(Box::new(sweep?))
    },
    files: names::ALL,
    account: |summary, _| terminal::account(summary),
};

impl Experiment for Sweep {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, study: &Study) -> Workload {
        Workload { count: self.count(&study.parameters), unit: "point", size: Size::Known }
    }

    fn conduct(&self, study: &Study, _: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
        findings_of(study, points::evaluate(study, self.count(&study.parameters), cluster)?)
    }

    fn so_far(
        &self,
        study: &Study,
        _: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        let total = self.count(&study.parameters);
        let swept = points::so_far(study, total, cluster)?;
        let done = swept.count;
        Ok(Some(findings_of(study, swept)?.partial(done, total, "points")))
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&Points, study, count, watch)
    }

    fn ignores_distributions(&self) -> Option<&'static str> {
        let draws = matches!(self, Sweep::Design(design) if !design.is_grid());
        (!draws).then_some("this design")
    }

    fn trial_point(&self, study: &Study) -> Option<Vec<f64>> {
        matches!(self, Sweep::Table(_)).then(|| self.values(&study.parameters, 0..1))
    }

    fn points(&self, study: &Study, items: Range<u64>) -> Option<Vec<f64>> {
        (items.end <= self.count(&study.parameters)).then(|| self.values(&study.parameters, items))
    }

    fn reseeded(&self, seed: u64) -> Option<Arc<dyn Experiment>> {
        let Sweep::Design(design) = self else { return None };
        Some(Arc::new(Sweep::Design(design.reseeded(seed))))
    }

    fn seeding(&self, seed: u64) -> Seeding {
        Seeding::ByPoint(seed)
    }
}

fn findings_of(study: &Study, swept: Swept) -> Result<Findings, Halt> {
    let Swept { batch, count, failures, lowest, .. } = swept;
    let responses = study.evaluator.response_names().to_vec();
    let best = match lowest {
        Some((index, score)) => {
            Some(Best::new(study, index, points::points_of(study, index..index + 1)?, score))
        }
        None => None,
    };
    let none_feasible = best.as_ref().is_some_and(|best| best.violation > 0.0);
    let mut findings = Findings::new(study, count, SweepFindings { batch, responses, best });
    findings.failed = failures.total();
    findings.report_failures(&failures, count, "points", "failed-evaluations");
    if none_feasible {
        let message = "No point meets the constraints; the best is the one that comes closest.";
        findings.warnings.push(warning(INFEASIBLE, message.into()));
    }
    Ok(findings)
}

impl Detail for SweepFindings {
    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        self.responses.iter().map(String::as_str).collect()
    }

    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        points::for_each_row(run.study, self.batch, records, visit)
    }

    fn summary(&self, findings: &Findings) -> Value {
        json!({ "best": self.best.as_ref().map(|best| best.summary(&findings.parameters)) })
    }

    fn describe(&self, document: &mut Document, run: Run, records: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, self, records)
    }

    fn final_point(&self) -> Option<FinalPoint> {
        self.best.as_ref().map(Best::final_point)
    }
}
