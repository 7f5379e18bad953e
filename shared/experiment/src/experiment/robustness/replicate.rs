//! One replicate, from its study to the few figures that are kept of it.

use std::ops::Range;
use std::rc::Rc;

use serde::{Deserialize, Serialize};
use sinodal_method::{Answer, Ask, Asker, Failure, Search, Want};
use sinodal_problem::Parameter;

use super::Replicate;
use crate::Study;
use crate::experiment::encoding::encode;
use crate::experiment::findings::{INFEASIBLE, OK};
use crate::experiment::job::{Job, misfit};
use crate::experiment::nested::Inline;
use crate::experiment::runner::Runner;
use crate::experiment::searches::{Begun, Searches};
use crate::experiment::{self, Cluster, Detail, Findings, FitFindings, Halt, Placement, Watch, fit};
use crate::robustness::Address;

/// Search `i` is replicate `i` of the cell: all its starts, then its intervals.
/// As searches, replicates share a worker's lanes, or spread when the model is dear.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::experiment) struct FitReplicates {
    pub(in crate::experiment) cell: usize,
}

impl Searches for FitReplicates {
    type Outcome = Replicate;
    const UNIT: Option<&'static str> = Some("replicates");

    fn job(&self) -> Job {
        Job::FitReplicates(self.clone())
    }

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<Replicate>, Halt> {
        let subject = match study
            .cell(self.cell)
            .ok_or_else(misfit)?
            .replicate(Address { cell: self.cell, replicate: index })
        {
            Ok(subject) => Rc::new(subject),
            Err(failure) => return Ok(Search::new(|_| async { without_data(failure) }).into()),
        };
        let study = subject.clone();
        let search = Search::new(|asker| async move {
            let findings = fit::find(&study, &mut Runner::Within(&asker))
                .await
                .expect("this is a fit, and no cluster can halt it");
            Replicate {
                objective_at_truth: objective_at_truth(&study, &asker).await,
                ..kept(&study, &findings)
            }
        });
        Ok(Begun { search, subject: Some(subject) })
    }

    fn pattern<'a>(&self, study: &'a Study) -> Result<&'a Study, Halt> {
        Ok(&study.cell(self.cell).ok_or_else(misfit)?.study)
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

/// Whole replicates of an experiment that is not a fit, on this thread.
pub(in crate::experiment) fn execute(
    study: &Study,
    cell: usize,
    items: Range<u64>,
    watch: &Watch,
) -> Result<Vec<u8>, Halt> {
    let replicates =
        items.map(|replicate| conduct(study, Address { cell, replicate }, &mut Inline::new(study, watch)));
    Ok(encode(&replicates.collect::<Result<Vec<_>, _>>()?))
}

pub(super) fn conduct(study: &Study, address: Address, cluster: &mut dyn Cluster) -> Result<Replicate, Halt> {
    Ok(match study.cell(address.cell).ok_or_else(misfit)?.replicate(address) {
        Ok(subject) => kept(&subject, &experiment::conduct(&subject, Placement::Starts, cluster)?),
        Err(failure) => without_data(failure),
    })
}

fn without_data(failure: Failure) -> Replicate {
    Replicate { status: failure.0, ..Replicate::default() }
}

fn kept(study: &Study, findings: &Findings) -> Replicate {
    let mut warnings: Vec<String> = findings.warnings.iter().map(|warning| warning.code.clone()).collect();
    warnings.sort();
    warnings.dedup();
    let status = match &findings.cause {
        Some(failure) => failure.0.as_str(),
        None if warnings.iter().any(|code| code == INFEASIBLE) => INFEASIBLE,
        None => OK,
    };
    let (estimates, objective) = findings.answer();
    Replicate {
        status: status.to_owned(),
        estimates,
        objective,
        responses: findings.figures(),
        evaluations: findings.evaluations,
        failed: findings.failed,
        covers: if let Detail::Fit(fit) = &findings.detail { covers(study, fit) } else { Vec::new() },
        warnings,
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
