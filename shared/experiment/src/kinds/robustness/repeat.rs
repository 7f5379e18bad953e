//! Every replicate of every cell, as one run.

use super::factorial::Robustness;
use super::findings::{CellFindings, Replicate, RobustnessFindings};
use super::replicate::{self, FitReplicates, Replicates};
use super::{comparison, statistics, success};
use crate::findings::{FailureCounts, Findings, OK, warning};
use crate::rehearsal::workload;
use crate::study::{Address, Study};
use crate::work::batch::{Cluster, Halt, complete_all, is_list_of, read_list};
use crate::work::job::{BatchPlan, Job, rehearse_job};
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
    let mut replicates = run_replicates(study, robustness, placement, cluster)?;
    success::judge(robustness, &mut replicates);
    let comparisons = comparison::between_methods(robustness, &replicates);
    let cells: Vec<CellFindings> = robustness
        .cells
        .iter()
        .zip(replicates)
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
        cell.replicates.len() > 1
            && cell.replicates.iter().all(|each| each.status == OK && *each == cell.replicates[0])
    };
    let all_alike = cells.iter().all(are_alike);

    let detail = RobustnessFindings {
        experiment: study.experiment.kind().name.to_owned(),
        factors: robustness.factors.iter().map(|(key, _)| key.clone()).collect(),
        cells,
        comparisons,
    };
    let mut findings = Findings { parameters, failed, ..Findings::new(study, evaluations, detail) };
    findings.report_failures(&causes, robustness.total(), "replicates", "failed-replicates");
    findings.warnings.extend(warnings);
    if all_alike {
        let message = "Every replicate of a cell gave the same result, since nothing random differs between them; add noise, or starts drawn from the bounds.";
        findings.warnings.push(warning("identical-replicates", message.into()));
    }
    Ok(findings)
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

/// By cell, then replicate. A replicate has the same bytes by any of the three routes.
fn run_replicates(
    study: &Study,
    robustness: &Robustness,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Vec<Vec<Replicate>>, Halt> {
    let count = robustness.replicates;
    let cell_study = |cell: usize| &robustness.cells[cell].study;
    let (fits, others): (Vec<usize>, Vec<usize>) =
        (0..robustness.cells.len()).partition(|&cell| robustness.cells[cell].is_fit());
    // A program's evaluations are dear, so the larger of the two numbers is the one to spread.
    let least_large = if study.has_program() { count + 1 } else { LARGE_REPLICATE };
    let (large, small): (Vec<usize>, Vec<usize>) =
        others.into_iter().partition(|&cell| workload(cell_study(cell)).count >= least_large);
    let mut by_cell = vec![Vec::new(); robustness.cells.len()];
    cluster.begin_stage("replicates", robustness.total());

    let families: Vec<FitReplicates> = fits.iter().map(|&cell| FitReplicates { cell }).collect();
    for (cell, replicates) in
        fits.into_iter().zip(searches::conduct(study, &families, count, placement, cluster)?)
    {
        by_cell[cell] = replicates;
    }

    let batch = |&cell: &usize| {
        let job = &Replicates { cell };
        let plan = BatchPlan {
            job,
            items: count,
            inputs: Vec::new(),
            result_bytes_per_item: 4096,
            counts_as_progress: true,
        };
        plan.build(study, |count, result| is_list_of(count, result, |_: &Replicate| true))
    };
    for (&cell, batch) in small.iter().zip(complete_all(cluster, small.iter().map(batch))?) {
        by_cell[cell] = read_list(cluster, batch)?;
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
