//! Draws from the posterior of the parameters, and what they predict.

mod conduct;
mod draws;
mod figures;
mod findings;
mod jobs;
mod modes;
mod names;
mod posterior;
mod read;
mod report;
mod settings;
mod summary;
mod warnings;

use serde_json::Value;
use sinodal_method::Method;
use sinodal_problem::Parameter;
use sinodal_program::Seeding;
use sinodal_report::{Column, ColumnKind, Document, Entry, Row};
use sinodal_study::{Built, Parameters, Wants};

use self::findings::Marginal;
use self::posterior::{Posterior, Unknown};
use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::experiment::{Experiment, Size, Workload};
use crate::findings::{Findings, OK};
use crate::kind::{Kind, Section};
use crate::outputs::pairwise::{CORRELATIONS, Pairwise};
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::nested::Inline;
use crate::work::placement::Placement;
use crate::work::watch::Watch;

pub(crate) use self::findings::SampleFindings;
pub(crate) use self::jobs::{Advance, Densities, Predict};
pub(crate) use self::modes::Modes;
pub(crate) use self::settings::Sample;

pub(crate) const KIND: Kind = Kind {
    name: "sample",
    noun: "posterior",
    keys: read::KEYS,
    wants: Wants::Posterior,
    read: |section, subject, _| Ok(Box::new(read::read(section, subject)?)),
    read_without_model: |_, _| None,
    files: names::ALL,
    account: summary::account,
};

impl Experiment for Sample {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    /// Its warm-up is no part of any one draw.
    fn workload(&self, _: &Study) -> Workload {
        Workload { count: 1, unit: "posterior", size: Size::Open }
    }

    fn conduct(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Findings, Halt> {
        conduct::conduct(study, placement, cluster)
    }

    fn so_far(
        &self,
        study: &Study,
        placement: Placement,
        cluster: &mut dyn Cluster,
    ) -> Result<Option<Findings>, Halt> {
        conduct::so_far(study, placement, cluster)
    }

    /// Both its draws and its starts may grow, and no two pairs of them have the same size.
    fn size(&self, _: &Study) -> u64 {
        self.draws() * read::MOST_STARTS + self.starts
    }

    fn rehearse(&self, study: &Study, _: u64, watch: &Watch) -> Result<(), Halt> {
        conduct::conduct(study, Placement::Starts, &mut Inline::new(study, watch)).map(drop)
    }

    fn ignores_distributions(&self) -> Option<&'static str> {
        Some("a posterior, where only a `prior` counts")
    }

    fn methods(&self) -> Vec<Method> {
        vec![self.thorough.clone()]
    }

    fn meet_model(&mut self, section: &Section, built: &mut Built, _: &Parameters, _: &[Parameter]) {
        if read::check_against_model(section, self, &built.evaluator) {
            self.posterior = Posterior::of(&built.evaluator, self.sigma_known);
            read::describe_priors(section, &self.posterior);
        }
    }

    fn trial_point(&self, _: &Study) -> Option<Vec<f64>> {
        let parameters =
            self.posterior.unknowns.iter().filter_map(|own| Some((own, own.parameter.as_ref()?)));
        let value = |(unknown, parameter): (&Unknown, &Parameter)| {
            unknown.first_value().unwrap_or_else(|| parameter.distribution().quantile(0.5))
        };
        Some(parameters.map(value).collect())
    }

    fn seeding(&self, seed: u64) -> Seeding {
        self.repeats.map_or(Seeding::Common(seed), |repeats| Seeding::Averaged { seed, repeats })
    }

    fn seeks_best(&self) -> bool {
        false
    }

    fn has_searches(&self) -> bool {
        true
    }
}

impl SampleFindings {
    /// Whether each parameter's 95% credible interval holds its true value.
    pub(crate) fn covers(&self, parameters: &[Parameter]) -> Vec<bool> {
        let covers = |(parameter, [low, high]): (&Parameter, [f64; 2])| {
            parameter.truth.is_some_and(|truth| (low..=high).contains(&truth))
        };
        parameters.iter().zip(self.marginals.iter().map(Marginal::interval)).map(covers).collect()
    }

    /// The sigmas that the study leaves open, and the derived quantities.
    fn further(&self, findings: &Findings) -> &[Marginal] {
        self.marginals.get(findings.parameters.len()..).unwrap_or_default()
    }
}

impl Detail for SampleFindings {
    fn responses<'a>(&'a self, findings: &'a Findings) -> Vec<&'a str> {
        self.further(findings).iter().map(|own| own.name.as_str()).chain(names::DENSITY_COLUMNS).collect()
    }

    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        [names::PLACE_COLUMNS.map(|name| Column { name, kind: ColumnKind::Count }).into(), Vec::new()]
    }

    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        let Sample { posterior, .. } = run.study.experiment_as()?;
        let draws = self.draws.read(posterior, records)?;
        (0..draws.count()).try_for_each(|index| {
            let (parameters, sigmas) = draws.get(index).split_at(run.findings.parameters.len());
            let ln_prior = posterior.ln_prior(draws.get(index));
            let responses =
                [sigmas, draws.derived_of(index), &[draws.ln_densities[index] - ln_prior, ln_prior]].concat();
            let place = [index / draws.length, index % draws.length].map(|own| Entry::Count(own as u64));
            visit(Row { before: &place, ..Row::plain(index as u64, parameters, &responses, OK) })
        })
    }

    fn summary(&self, _: &Findings) -> Value {
        summary::details(self)
    }

    fn pairwise<'a>(&'a self, findings: &'a Findings) -> Vec<Pairwise<'a>> {
        let (names, correlations) = (&findings.parameters, &self.correlations);
        let table = Pairwise { key: CORRELATIONS, names, correlations, scales: vec![Some(1.0); names.len()] };
        Vec::from_iter((!correlations.is_empty()).then_some(table))
    }

    fn describe(&self, document: &mut Document, run: Run, records: &mut dyn Records) -> Result<(), Halt> {
        let Sample { posterior, .. } = run.study.experiment_as()?;
        report::describe(document, run, posterior, self, &self.draws.read(posterior, records)?);
        Ok(())
    }

    /// The medians, and for a whole number or a choice the commonest value.
    fn final_point(&self) -> Option<FinalPoint> {
        let estimate = |own: &Marginal| own.shares.first().map_or(own.median(), |(value, ..)| *value);
        let point: Vec<f64> = self.marginals.iter().take(self.densest.len()).map(estimate).collect();
        (!point.is_empty()).then_some(FinalPoint { point, objective: None })
    }

    fn figures(&self, findings: &Findings) -> Vec<(String, f64)> {
        self.further(findings).iter().map(|own| (own.name.clone(), own.median())).collect()
    }
}
