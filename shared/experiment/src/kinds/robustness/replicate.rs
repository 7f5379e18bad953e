//! One replicate, from its study to the few figures that are kept of it.

use std::ops::Range;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use sinodal_method::{Answer, Ask, Asker, Failure, Search, Want};
use sinodal_order::Order;
use sinodal_problem::Parameter;

use super::factorial::cell_of;
use super::findings::{Replicate, StoredPoints};
use crate::detail::FinalPoint;
use crate::findings::{Findings, INFEASIBLE, OK};
use crate::kinds::fit::{self, FitFindings};
use crate::kinds::sample::SampleFindings;
use crate::kinds::sweep::SweepFindings;
use crate::study::{Address, Study};
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::encoding::encode;
use crate::work::job::Job;
use crate::work::nested::Inline;
use crate::work::placement::Placement;
use crate::work::runner::Runner;
use crate::work::searches::{Begun, Searches};
use crate::work::watch::Watch;

/// Search `i` is replicate `i` of the cell: all its starts, then its intervals.
/// As searches, replicates share a worker's lanes, or spread when the model is dear.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FitReplicates {
    pub(crate) cell: usize,
}

impl Searches for FitReplicates {
    type Outcome = Replicate;
    const UNIT: Option<&'static str> = Some("replicates");
    const GROWS: bool = true;

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<Replicate>, Halt> {
        let own_study =
            match cell_of(study, self.cell)?.replicate(Address { cell: self.cell, replicate: index }) {
                Ok(own_study) => Rc::new(own_study),
                Err(failure) => return Ok(Search::new(|_| async { without_data(failure) }).into()),
            };
        let study = own_study.clone();
        let search = Search::new(|asker| async move {
            let findings = fit::find(&study, &mut Runner::Within(&asker))
                .await
                .expect("this is a fit, and no cluster can halt it");
            Replicate {
                objective_at_truth: objective_at_truth(&study, &asker).await,
                ..kept(&study, &findings)
            }
        });
        Ok(Begun { search, replicate: Some(own_study) })
    }

    fn pattern<'a>(&self, study: &'a Study) -> Result<&'a Study, Halt> {
        Ok(&cell_of(study, self.cell)?.study)
    }

    fn cell(&self) -> Option<usize> {
        Some(self.cell)
    }

    fn is_sound(replicate: &Replicate, dimension: usize) -> bool {
        [0, dimension].contains(&replicate.estimates.len())
    }
}

async fn objective_at_truth(study: &Study, asker: &Asker) -> Option<f64> {
    let allowed = |parameter: &Parameter| {
        parameter.truth.filter(|truth| (parameter.variable.min..=parameter.variable.max).contains(truth))
    };
    let truth = study.parameters.iter().map(allowed).collect::<Option<_>>()?;
    match asker.ask(Ask::new(Want::Score, vec![truth])).await.pop()? {
        Ok(Answer::Score(score)) => Some(score.objective),
        _ => None,
    }
}

/// An item is a whole replicate of an experiment that is not a fit, done on one thread.
#[derive(Serialize, Deserialize)]
pub(crate) struct Replicates {
    pub(super) cell: usize,
}

impl Job for Replicates {
    fn execute(&self, study: &Study, items: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        let replicates = items.map(|replicate| {
            let mut inline = Inline::new(study, watch);
            let mut outcome = conduct(study, Address { cell: self.cell, replicate }, &mut inline)?;
            if let Some(StoredPoints::Batch(batch)) = outcome.points {
                inline.read(batch, &mut |_, chunk| {
                    outcome.points = Some(StoredPoints::Chunk(chunk.into()));
                    Ok(())
                })?;
            }
            Ok(outcome)
        });
        Ok(encode(&replicates.collect::<Result<Vec<_>, Halt>>()?))
    }

    fn grows(&self) -> bool {
        true
    }

    fn cell(&self) -> Option<usize> {
        Some(self.cell)
    }
}

pub(super) fn conduct(study: &Study, address: Address, cluster: &mut dyn Cluster) -> Result<Replicate, Halt> {
    Ok(match cell_of(study, address.cell)?.replicate(address) {
        Ok(own_study) => {
            kept(&own_study, &own_study.experiment.conduct(&own_study, Placement::Starts, cluster)?)
        }
        Err(failure) => without_data(failure),
    })
}

fn without_data(failure: Failure) -> Replicate {
    Replicate { status: failure.0, ..Replicate::default() }
}

fn kept(study: &Study, findings: &Findings) -> Replicate {
    let mut warnings: Vec<String> = findings.warnings.iter().map(|warning| warning.code.clone()).collect();
    warnings.order();
    warnings.dedup();
    let status = match &findings.cause {
        Some(failure) => failure.0.as_str(),
        None if warnings.iter().any(|code| code == INFEASIBLE) => INFEASIBLE,
        None => OK,
    };
    let FinalPoint { point: estimates, objective } = findings.detail.final_point().unwrap_or_default();
    let of_posterior = || Some(findings.detail_as::<SampleFindings>()?.covers(&study.parameters));
    Replicate {
        status: status.to_owned(),
        estimates,
        objective,
        responses: findings.detail.figures(findings),
        evaluations: findings.evaluations,
        failed: findings.failed,
        covers: findings.detail_as().map(|fit| covers(study, fit)).or_else(of_posterior).unwrap_or_default(),
        warnings,
        points: findings.detail_as().map(|sweep: &SweepFindings| StoredPoints::Batch(sweep.batch)),
        ..Replicate::default()
    }
}

/// By the profile interval where there is one, else the bootstrap's, else Wald's. An end that a bound
/// cuts off is open; an interval that is withheld covers nothing.
fn covers(study: &Study, fit: &FitFindings) -> Vec<bool> {
    let named = |name: &str| fit.intervals.iter().find(|(method, _)| method == name);
    let Some((method, intervals)) = ["profile", "bootstrap", "wald"].into_iter().find_map(named) else {
        return Vec::new();
    };
    let local = &fit.uncertainty;
    let covers = |(index, (parameter, [low, high])): (usize, (&Parameter, &[Option<f64>; 2]))| {
        let exists = match method.as_str() {
            "wald" => local.standard_errors[index].is_some(),
            _ => local.noise.is_some() && !local.is_undetermined(index),
        };
        let reach = low.unwrap_or(parameter.variable.min)..=high.unwrap_or(parameter.variable.max);
        exists && parameter.truth.is_some_and(|truth| reach.contains(&truth))
    };
    study.parameters.iter().zip(intervals).enumerate().map(covers).collect()
}
