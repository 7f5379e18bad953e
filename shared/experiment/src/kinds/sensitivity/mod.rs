//! Sensitivity analysis: how much each parameter matters to each response.

mod figures;
mod findings;
mod finished_runs;
mod indices;
mod names;
mod read;
mod reanalysis;
mod regression;
mod report;
mod settings;
mod summary;
mod terminal;
mod warnings;

use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;
use sinodal_method::sensitivity::Analysis;
use sinodal_problem::Parameter;
use sinodal_program::Seeding;
use sinodal_report::{Column, Document, Row};
use sinodal_study::{Built, Parameters, Wants};

use self::finished_runs::FinishedRuns;
use self::settings::{Method, Sensitivity};
use crate::detail::{Detail, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Findings, OK};
use crate::kind::{Kind, Section};
use crate::repeats;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::points::{self, Points};
use crate::work::regrouping::Stages;
use crate::work::watch::Watch;

pub(crate) use self::findings::SensitivityFindings;

pub(crate) const KIND: Kind = Kind {
    name: "sensitivity",
    noun: "sensitivity analysis",
    keys: read::KEYS,
    wants: Wants::Responses,
    read: |section, subject, _| {
        let responses = subject.read_responses();
        Ok(Box::new(read::read(section, subject, responses)?))
    },
    read_without_model: |section, files| {
        let read = finished_runs::read(section, read::file_of(section)?, files);
        Some(read.map(|(runs, parameters)| (Box::new(runs) as _, parameters)))
    },
    files: names::ALL,
    account: |summary, _| terminal::account(summary),
};

impl Experiment for Sensitivity {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, _: &Study) -> Workload {
        let size = if self.question.precision.is_some() { Size::AtMost } else { Size::Known };
        Workload { count: self.row_count(), unit: "point", size }
    }

    fn conduct(&self, study: &Study, _: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
        indices::find(study, self, false, cluster)
    }

    fn so_far(
        &self,
        study: &Study,
        _: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        let findings = indices::find(study, self, true, cluster)?;
        let (done, unit) = (
            findings.evaluations,
            if self.question.precision.is_some() { "possible points" } else { "points" },
        );
        Ok(Some(findings.partial(done, self.row_count(), unit)))
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&Points, study, count, watch)
    }

    fn has_groups(&self) -> bool {
        self.question.method.has_groups()
    }

    fn repeats(&self) -> Option<u64> {
        self.repeats
    }

    fn meet_model(&mut self, section: &Section, built: &mut Built, written: &Parameters, free: &[Parameter]) {
        if self.question.method == Method::Local && !built.roundings.is_empty() {
            read::check_steps(&self.analysis, &built.roundings, written, free);
        }
        if self.repeats.is_some() {
            repeats::check_names(section, built.evaluator.response_names());
        }
    }

    fn trial_point(&self, _: &Study) -> Option<Vec<f64>> {
        let Analysis::Local(local) = &self.analysis else { return None };
        Some(local.point().to_vec())
    }

    fn points(&self, _: &Study, rows: Range<u64>) -> Option<Vec<f64>> {
        (rows.end <= self.row_count())
            .then(|| repeats::of_rows(rows, self.repeats, |points| self.analysis.points(points)))
    }

    fn reseeded(&self, seed: u64) -> Option<Arc<dyn Experiment>> {
        Some(Arc::new(Sensitivity { analysis: self.analysis.reseeded(seed), ..self.clone() }))
    }

    fn seeding(&self, seed: u64) -> Seeding {
        self.repeats.map_or(Seeding::Common(seed), |repeats| Seeding::BySample {
            seed,
            repeats,
            rows: self.rows_per_sample(),
        })
    }

    fn seeks_best(&self) -> bool {
        false
    }
}

impl Experiment for FinishedRuns {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, _: &Study) -> Workload {
        Workload { count: 0, unit: "evaluation", size: Size::Known }
    }

    fn conduct(&self, study: &Study, _: Placement, _: &mut dyn Cluster) -> Result<Findings, Halt> {
        reanalysis::find(study, self)
    }

    fn rehearse(&self, _: &Study, _: u64, _: &Watch) -> Result<(), Halt> {
        Ok(())
    }

    fn seeks_best(&self) -> bool {
        false
    }
}

impl Detail for SensitivityFindings {
    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        self.columns.iter().map(String::as_str).collect()
    }

    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        [points::own_columns(self.repeats), Vec::new()]
    }

    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        let Ok(table) = run.study.experiment_as::<FinishedRuns>() else {
            return points::for_each_row(
                run.study,
                self.batch,
                &mut Stages { records, later: &self.later },
                visit,
            );
        };
        let rows =
            table.points.chunks(run.study.parameters.len()).zip(table.values.chunks(self.columns.len()));
        (0..).zip(rows).try_for_each(|(index, (point, values))| visit(Row::plain(index, point, values, OK)))
    }

    fn summary(&self, findings: &Findings) -> Value {
        summary::details(&findings.parameters, self)
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        let question = match run.study.experiment_as::<FinishedRuns>() {
            Ok(table) => &table.question,
            Err(_) => &run.study.experiment_as::<Sensitivity>()?.question,
        };
        report::describe(document, run, question, self);
        Ok(())
    }

    fn figures(&self, findings: &Findings) -> Vec<(String, f64)> {
        self.by_path(&findings.parameters)
    }
}
