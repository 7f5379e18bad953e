//! A sweep's rows, and what follows from them.

use sinodal_method::sensitivity::Chance;

use super::design::Sweep;
use super::findings::SweepFindings;
use crate::distributions;
use crate::findings::{Best, Findings, INFEASIBLE, warning};
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, Records};
use crate::work::points::{self, Swept};
use crate::work::regrouping::Blocks;

pub(super) fn find(
    study: &Study,
    sweep: &Sweep,
    may_be_partial: bool,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let (batch, _) = points::evaluate(study, 0..sweep.row_count(&study.parameters), may_be_partial, cluster)?;
    let Swept { count, failures, lowest, .. } = points::take_stock(batch, cluster)?;
    let responses = study.evaluator.response_names().to_vec();
    let distributions = distributions::find(responses.len(), &mut |add| {
        points::read_responses(cluster, batch, true, &mut |_, rows| add(rows))
    })?;
    let mut found = SweepFindings {
        batch,
        responses,
        best: None,
        repeats: sweep.repeats,
        distributions,
        chance: Vec::new(),
    };
    if let Some(repeats @ 2..) = sweep.repeats {
        over_repeats(study, repeats, &mut found, cluster)?;
    } else if let Some((index, score)) = lowest {
        found.best = Some(Best::new(study, index, points::points_of(study, index..index + 1)?, score));
    }
    let none_feasible = lowest.is_some_and(|(_, score)| score.violation > 0.0);
    let closest = if found.best.is_some() { "; the best is the one that comes closest" } else { "" };
    let mut findings = Findings::new(study, count, found);
    findings.failed = failures.total();
    findings.report_failures(study, &failures, count, "points", "failed-evaluations");
    if none_feasible {
        findings.warnings.push(warning(INFEASIBLE, format!("No point meets the constraints{closest}.")));
    }
    Ok(findings)
}

/// Of the points all of whose repeats are `ok`. The best single row would be only the luckiest.
fn over_repeats(
    study: &Study,
    repeats: u64,
    found: &mut SweepFindings,
    records: &mut dyn Records,
) -> Result<(), Halt> {
    let (width, objective) =
        (found.responses.len(), found.responses.iter().position(|name| name == "objective"));
    let (mut blocks, mut chance) = (Blocks::of(repeats, width), Chance::new(width, repeats as usize));
    let mut best: Option<(u64, f64)> = None;
    points::read_responses(records, found.batch, true, &mut |first, responses| {
        blocks.feed(first, responses, &mut |point, rows| {
            if rows.iter().any(|value| value.is_nan()) {
                return;
            }
            chance.add(rows);
            let Some(column) = objective else { return };
            let mean = rows[column..].iter().step_by(width).sum::<f64>() / repeats as f64;
            if best.is_none_or(|(_, held)| study.reported_objective(mean) < study.reported_objective(held)) {
                best = Some((point * repeats, mean));
            }
        })
    })?;
    found.chance = (0..width).map(|column| chance.value(column..column + 1)).collect();
    if let Some((index, objective)) = best {
        found.best = Some(Best {
            index,
            point: points::points_of(study, index..index + 1)?,
            objective,
            violation: 0.0,
        });
    }
    Ok(())
}
