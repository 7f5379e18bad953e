//! The parameters that are best for an objective, and how well the data determine them.

mod closeness;
mod derived;
mod figures;
mod findings;
mod forecast;
mod intervals;
mod linearising;
mod misfit;
mod names;
mod read;
mod report;
mod route;
mod settings;
mod starts;
mod statistics;
mod summary;
mod tables;
mod terminal;
mod undetermined;
mod warnings;
mod write_up;

use std::path::Path;

use serde_json::Value;
use sinodal_method::Method;
use sinodal_problem::Parameter;
use sinodal_program::Seeding;
use sinodal_report::{Document, ReportError, Row};
use sinodal_study::{Built, Parameters, Wants};

use self::settings::Uncertainty;
use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Best, Findings, status};
use crate::kind::{Kind, Section};
use crate::outputs::pairwise::Pairwise;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::watch::Watch;

pub(crate) use self::closeness::is_as_good;
pub(crate) use self::derived::{DeriveAt, DerivedProfiles};
pub(crate) use self::findings::FitFindings;
pub(crate) use self::intervals::{Profiles, Resamples};
pub(crate) use self::linearising::Linearise;
pub(crate) use self::report::Estimate;
pub(crate) use self::settings::Fit;
pub(crate) use self::starts::{Examine, Starts, find};

pub(crate) const KIND: Kind = Kind {
    name: "fit",
    noun: "fit",
    keys: read::KEYS,
    wants: Wants::Objective,
    read: |section, subject, _| Ok(Box::new(read::read(section, subject)?)),
    read_without_model: |_, _| None,
    files: names::ALL,
    account: terminal::account,
};

impl Experiment for Fit {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, _: &Study) -> Workload {
        Workload { count: self.starts, unit: "start", size: Size::Open }
    }

    fn conduct(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Findings, Halt> {
        starts::conduct(study, placement, cluster)
    }

    fn so_far(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        starts::so_far(study, placement, cluster).map(Some)
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&Starts, study, count, watch)
    }

    fn ignores_distributions(&self) -> Option<&'static str> {
        Some("a fit, where only a `prior` counts")
    }

    fn methods(&self) -> Vec<Method> {
        let Uncertainty { profile, bootstrap_samples, refit } = &self.uncertainty;
        let refits = *profile || bootstrap_samples.is_some();
        self.plan.pipeline.iter().chain(refits.then_some(refit)).cloned().collect()
    }

    fn meet_model(&mut self, section: &Section, built: &mut Built, _: &Parameters, _: &[Parameter]) {
        if let Some(problem) = built.evaluator.minimization() {
            read::check_against_model(section, &self.plan, problem);
        }
    }

    fn seeding(&self, seed: u64) -> Seeding {
        self.repeats.map_or(Seeding::Common(seed), |repeats| Seeding::Averaged { seed, repeats })
    }

    fn start_count(&self) -> Option<u64> {
        Some(self.starts)
    }

    fn has_searches(&self) -> bool {
        true
    }
}

impl Detail for FitFindings {
    fn responses<'a>(&'a self, _: &'a Findings) -> Vec<&'a str> {
        vec!["objective"]
    }

    fn for_each_row(&self, run: Run, _: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        self.indexed_starts().try_for_each(|(index, start)| {
            let objective =
                start.score.as_ref().map_or(f64::NAN, |score| run.study.reported_objective(score.objective));
            let status = status(start.score.as_ref().map(|&score| Some(score)));
            visit(Row::plain(index, &start.point, &[objective], status))
        })
    }

    fn summary(&self, findings: &Findings) -> Value {
        let mut details = summary::details(&findings.parameters, self);
        if let Some(found) = &findings.statistics {
            details["statistics"] = statistics::summary(found);
        }
        if !self.derived.is_empty() {
            details["derived"] = derived::summary(&self.derived);
        }
        details
    }

    fn figures(&self, _: &Findings) -> Vec<(String, f64)> {
        self.derived.iter().map(|each| (each.name.clone(), each.value.unwrap_or(f64::NAN))).collect()
    }

    fn pairwise<'a>(&'a self, findings: &'a Findings) -> Vec<Pairwise<'a>> {
        summary::pairwise(&findings.parameters, self)
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        report::describe(document, run, run.study.experiment_as()?, self);
        Ok(())
    }

    fn write_tables(&self, folder: &Path, run: Run, _: &mut dyn Records) -> Result<(), ReportError> {
        tables::write(folder, run, self)
    }

    fn final_point(&self) -> Option<FinalPoint> {
        self.best.as_ref().map(Best::final_point)
    }
}
