//! Every replicate of every cell, as one run.

use std::sync::Arc;

use super::factorial::Robustness;
use super::findings::{CellFindings, Place, Replicate, RobustnessFindings, StoredPoints};
use super::replicate::{self, FitReplicates, Replicates};
use super::{comparison, statistics, success};
use crate::findings::{FailureCounts, Findings, OK, warning};
use crate::rehearsal::workload;
use crate::study::{Address, Study};
use crate::work::batch::{
    Batch, BatchId, Cluster, Halt, Records, complete_all, is_list_of, is_stored, unless_stopped,
};
use crate::work::encoding::decode;
use crate::work::job::{BatchPlan, Job, rehearse_job};
use crate::work::lineage::Lineage;
use crate::work::nested::Quiet;
use crate::work::placement::Placement;
use crate::work::searches;
use crate::work::watch::Watch;

/// A replicate with this many points is itself worth splitting over the workers.
const LARGE_REPLICATE: u64 = 4096;

pub(super) fn conduct(
    study: &Study,
    robustness: &Robustness,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    Ok(findings_of(study, robustness, run_replicates(study, robustness, placement, cluster)?))
}

/// The replicates that have ended. `None` if none has.
pub(super) fn so_far(
    study: &Study,
    robustness: &Robustness,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Option<Findings>, Halt> {
    let (count, routes) = (robustness.replicates, Routes::of(study, robustness, cluster.lineage()));
    let mut by_cell = vec![Vec::new(); robustness.cells.len()];
    let mut add = |cell: usize, (replicate, outcome): (u64, Replicate)| {
        let place = Place { cell: cell as u64, replicate };
        by_cell[cell].push(Replicate { place: Some(place), ..outcome });
    };
    for (position, &cell) in routes.fits.iter().enumerate() {
        let ended = searches::so_far(study, (position, &FitReplicates { cell }), count, placement, cluster)?;
        ended.into_iter().for_each(|each| add(cell, each));
    }
    for cell in routes.small {
        let batch = batch_for(study, robustness, cell, cluster.lineage());
        is_stored(cluster, batch.clone())?;
        read_replicates(cluster, batch.id)?.into_iter().for_each(|each| add(cell, each));
    }
    for cell in routes.large {
        for replicate in 0..count {
            let outcome = unless_stopped(replicate::conduct(study, Address { cell, replicate }, cluster))?;
            let Some(outcome) = outcome else { break };
            add(cell, (replicate, outcome));
        }
    }
    let done = by_cell.iter().map(|replicates| replicates.len() as u64).sum();
    Ok((done > 0)
        .then(|| findings_of(study, robustness, by_cell).partial(done, robustness.total(), "replicates")))
}

fn findings_of(study: &Study, robustness: &Robustness, mut replicates: Vec<Vec<Replicate>>) -> Findings {
    success::judge(robustness, &mut replicates);
    let count = replicates.iter().map(|of_cell| of_cell.len() as u64).sum();
    // Pairs need every replicate.
    let comparisons = if count == robustness.total() {
        comparison::between_methods(robustness, &replicates)
    } else {
        Vec::new()
    };
    let cells: Vec<CellFindings> = robustness
        .cells
        .iter()
        .zip(replicates)
        .filter(|(_, replicates)| !replicates.is_empty())
        .map(|(cell, replicates)| statistics::of(robustness, cell, replicates))
        .collect();

    let all = || cells.iter().flat_map(|cell| &cell.replicates);
    let (evaluations, failed) =
        (all().map(|each| each.evaluations).sum(), all().map(|each| each.failed).sum());
    let mut parameters: Vec<String> = Vec::new();
    for parameter in cells.iter().flat_map(|cell| &cell.parameters) {
        parameters.extend((!parameters.contains(&parameter.name)).then(|| parameter.name.clone()));
    }
    let mut causes = FailureCounts::default();
    let failures: Vec<_> = all().filter_map(Replicate::failure).collect();
    causes.extend(failures.iter());
    let warnings = statistics::warnings_of(&cells);
    let are_alike = |cell: &CellFindings| {
        let figures = |each: &Replicate| Replicate { points: None, place: None, ..each.clone() };
        let [first, _, ..] = &cell.replicates[..] else { return false };
        let first = figures(first);
        cell.replicates.iter().all(|each| each.status == OK && figures(each) == first)
    };
    let all_alike = cells.iter().all(are_alike);

    let detail = RobustnessFindings {
        experiment: study.experiment.kind().name.to_owned(),
        factors: robustness.factors.iter().map(|(key, _)| key.clone()).collect(),
        cells,
        comparisons,
        points: super::sweep_rows::columns_of(robustness),
    };
    let mut findings = Findings { parameters, failed, ..Findings::new(study, evaluations, detail) };
    findings.report_failures(study, &causes, count, "replicates", "failed-replicates");
    findings.warnings.extend(warnings);
    if all_alike {
        let message = "Every replicate of a cell gave the same result, since nothing random differs \
                       between them; add noise, or starts drawn from the bounds.";
        findings.warnings.push(warning("identical-replicates", message.into()));
    }
    findings
}

/// Does `count` replicates, taken evenly from the cells, and discards them.
pub(super) fn rehearse(
    study: &Study,
    robustness: &Robustness,
    count: u64,
    watch: &Watch,
) -> Result<(), Halt> {
    let cells = robustness.cells.len() as u64;
    for (index, cell) in robustness.cells.iter().enumerate() {
        let share = (index as u64 + 1) * count / cells - index as u64 * count / cells;
        let job: &dyn Job =
            if cell.is_fit() { &FitReplicates { cell: index } } else { &Replicates { cell: index } };
        rehearse_job(job, study, share, watch)?;
    }
    Ok(())
}

/// The cells by how their replicates are done. A replicate has the same bytes by any of the three routes.
struct Routes {
    /// As searches.
    fits: Vec<usize>,
    /// Each as one item.
    small: Vec<usize>,
    /// One after another, each spread over the workers.
    large: Vec<usize>,
}

impl Routes {
    fn of(study: &Study, robustness: &Robustness, lineage: &Lineage) -> Routes {
        let (fits, others): (Vec<usize>, Vec<usize>) =
            (0..robustness.cells.len()).partition(|&cell| robustness.cells[cell].is_fit());
        // A program's evaluations are dear, so the larger of the two numbers is the one to spread.
        let least_large =
            if study.has_program() { lineage.size_or(robustness.replicates) + 1 } else { LARGE_REPLICATE };
        let (large, small) = others.into_iter().partition(|&cell| {
            let cell = &robustness.cells[cell];
            workload(&cell.study).count >= least_large || (cell.is_posterior() && study.has_program())
        });
        Routes { fits, small, large }
    }
}

fn batch_for(study: &Study, robustness: &Robustness, cell: usize, lineage: &Lineage) -> Arc<Batch> {
    let (own, is_sweep) = (&robustness.cells[cell].study, robustness.cells[cell].is_sweep());
    let rows = if is_sweep { workload(own).count as usize } else { 0 };
    let plan = BatchPlan {
        job: &Replicates { cell },
        items: robustness.replicates,
        inputs: Vec::new(),
        result_bytes_per_item: 4096 + 8 * rows * own.evaluator.response_names().len(),
        counts_as_progress: true,
    };
    // The first release threw a sweep's rows away, so those replicates are done again.
    let has_rows =
        move |replicate: &Replicate| !is_sweep || replicate.points.is_some() || replicate.evaluations == 0;
    plan.build(study, lineage, move |count, result| is_list_of(count, result, has_rows))
}

/// Each with its number. A sweep's rows stay in the store.
fn read_replicates(records: &mut dyn Records, batch: BatchId) -> Result<Vec<(u64, Replicate)>, Halt> {
    let mut replicates = Vec::new();
    records.read(batch, &mut |numbers, chunk| {
        let list = decode::<Vec<Replicate>>(chunk).ok_or_else(Halt::unreadable_record)?.into_iter();
        replicates.extend(numbers.zip(list.map(|own| Replicate {
            points: own.points.map(|_| StoredPoints::AmongReplicates(batch)),
            ..own
        })));
        Ok(())
    })?;
    Ok(replicates)
}

/// By cell, then replicate.
fn run_replicates(
    study: &Study,
    robustness: &Robustness,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Vec<Vec<Replicate>>, Halt> {
    let count = robustness.replicates;
    let Routes { fits, small, large } = Routes::of(study, robustness, cluster.lineage());
    let mut by_cell = vec![Vec::new(); robustness.cells.len()];
    cluster.begin_stage("replicates", robustness.total());

    let families: Vec<FitReplicates> = fits.iter().map(|&cell| FitReplicates { cell }).collect();
    for (cell, replicates) in
        fits.into_iter().zip(searches::conduct(study, &families, count, placement, cluster)?)
    {
        by_cell[cell] = replicates;
    }

    let batches: Vec<_> =
        small.iter().map(|&cell| batch_for(study, robustness, cell, cluster.lineage())).collect();
    for (&cell, batch) in small.iter().zip(complete_all(cluster, batches.into_iter())?) {
        by_cell[cell] =
            read_replicates(cluster, batch)?.into_iter().map(|(_, replicate)| replicate).collect();
    }

    for cell in large {
        for replicate in 0..count {
            let outcome = replicate::conduct(study, Address { cell, replicate }, &mut Quiet(cluster))?;
            by_cell[cell].push(outcome);
            cluster.advance_stage();
        }
    }
    Ok(by_cell)
}
