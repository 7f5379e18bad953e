//! Sensitivity analysis: how much each parameter matters to each response.

mod figures;
mod findings;
mod indices;
mod names;
mod read;
mod report;
mod summary;
mod terminal;
mod warnings;

use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;
use sinodal_method::sensitivity::Analysis;
use sinodal_problem::Parameter;
use sinodal_report::Document;
use sinodal_study::{Built, Parameters, Wants};

use crate::detail::{Detail, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::Findings;
use crate::kind::{Kind, Section};
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::points::{self, Points};
use crate::work::watch::Watch;

pub(crate) use self::findings::SensitivityFindings;

pub(crate) const KIND: Kind = Kind {
    name: "sensitivity",
    noun: "sensitivity analysis",
    keys: read::KEYS,
    wants: Wants::Responses,
    read: |section, subject, _| {
        let responses = subject.read_responses();
        Ok(Box::new(read::read(section, subject.parameters(), subject.truth(), responses)?))
    },
    files: names::ALL,
    account: |summary, _| terminal::account(summary),
};

impl Experiment for Analysis {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, _: &Study) -> Workload {
        Workload { count: self.point_count(), unit: "point", size: Size::Known }
    }

    fn conduct(&self, study: &Study, _: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
        let swept = points::evaluate(study, self.point_count(), cluster)?;
        indices::find(study, self, swept, cluster)
    }

    fn so_far(
        &self,
        study: &Study,
        _: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        let swept = points::so_far(study, self.point_count(), cluster)?;
        let done = swept.count;
        Ok(Some(indices::find(study, self, swept, cluster)?.partial(done, self.point_count(), "points")))
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&Points, study, count, watch)
    }

    fn meet_model(&mut self, _: &Section, built: &mut Built, written: &Parameters, free: &[Parameter]) {
        if matches!(self, Analysis::Local(_)) && !built.roundings.is_empty() {
            read::check_steps(self, &built.roundings, written, free);
        }
    }

    fn trial_point(&self, _: &Study) -> Option<Vec<f64>> {
        let Analysis::Local(local) = self else { return None };
        Some(local.point().to_vec())
    }

    fn points(&self, study: &Study, items: Range<u64>) -> Option<Vec<f64>> {
        let distributions: Vec<_> = study.parameters.iter().map(Parameter::distribution).collect();
        (items.end <= self.point_count()).then(|| Analysis::points(self, &distributions, items))
    }

    fn reseeded(&self, seed: u64) -> Option<Arc<dyn Experiment>> {
        Some(Arc::new(Analysis::reseeded(self, seed)))
    }

    fn seeks_best(&self) -> bool {
        false
    }
}

impl Detail for SensitivityFindings {
    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        self.columns.iter().map(String::as_str).collect()
    }

    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        points::for_each_row(run.study, self.batch, records, visit)
    }

    fn summary(&self, findings: &Findings) -> Value {
        summary::details(&findings.parameters, self)
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, self);
        Ok(())
    }

    fn figures(&self, findings: &Findings) -> Vec<(String, f64)> {
        self.by_path(&findings.parameters)
    }
}
