//! The model at one point.

mod findings;
mod terminal;

use sinodal_config::Checked;
use sinodal_config::keys::Keys;
use sinodal_problem::Parameter;
use sinodal_study::{Built, DefaultPoint, Parameters, Subject, Wants};

use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Findings, INFEASIBLE, status, warning};
use crate::kind::{Kind, Section};
use crate::study::Study;
use crate::work::batch::{Cluster, Halt};
use crate::work::job::rehearse_job;
use crate::work::placement::Placement;
use crate::work::simulation::{SimulateAt, simulate_on};
use crate::work::watch::Watch;

pub(crate) use self::findings::SimulateFindings;

pub(crate) const KIND: Kind = Kind {
    name: "simulate",
    noun: "simulation",
    keys: Keys(&[sinodal_study::TIMES.entry()]),
    wants: Wants::Simulation,
    read: |section, subject, _| Ok(Box::new(read(section, subject)?)),
    read_without_model: |_, _| None,
    files: &[],
    account: |summary, _| terminal::account(summary),
};

pub(crate) struct Simulate {
    pub(crate) point: Vec<f64>,
}

fn read(section: &Section, subject: &dyn Subject) -> Checked<Simulate> {
    let DefaultPoint { values, text } = subject.default_point()?;
    let text = if text.is_empty() { "simulate".to_owned() } else { format!("simulate at {text}") };
    section.table.notes.describe("experiment", text);
    Ok(Simulate { point: values })
}

impl Experiment for Simulate {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn workload(&self, _: &Study) -> Workload {
        Workload { count: 1, unit: "simulation", size: Size::Known }
    }

    fn conduct(&self, study: &Study, _: Placement, cluster: &mut dyn Cluster) -> Result<Findings, Halt> {
        cluster.begin_stage("simulations", 1);
        let outcome = simulate_on(cluster, study, &self.point)?;
        cluster.advance_stage();
        let score = outcome.as_ref().ok().and_then(|simulation| simulation.score);
        let detail = SimulateFindings {
            point: self.point.clone(),
            objective: score.map(|score| study.evaluator.reported(score.objective)),
            status: status(outcome.as_ref().map(|_| score)).to_owned(),
        };
        let mut findings = Findings::new(study, 1, detail);
        if score.is_some_and(|score| score.violation > 0.0) {
            findings.warnings.push(warning(INFEASIBLE, "These parameter values break a constraint.".into()));
        }
        findings.failed = outcome.is_err().into();
        findings.end_with(outcome);
        findings.locate_failure(study, &self.point);
        Ok(findings)
    }

    fn rehearse(&self, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
        rehearse_job(&SimulateAt { point: self.point.clone() }, study, count, watch)
    }

    fn ignores_distributions(&self) -> Option<&'static str> {
        Some("a simulation")
    }

    /// Rounds the point, so that the value written is the value recorded.
    fn meet_model(&mut self, _: &Section, built: &mut Built, _: &Parameters, _: &[Parameter]) {
        for (value, rounding) in self.point.iter_mut().zip(&built.roundings) {
            *value = rounding.map_or(*value, |rounding| rounding.of(*value));
        }
    }

    fn trial_point(&self, _: &Study) -> Option<Vec<f64>> {
        Some(self.point.clone())
    }
}
