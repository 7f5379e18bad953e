//! Sweeps: every point of a design, streamed from index to record.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::{Failure, Score};
use sinodal_problem::Parameter;

use super::batch::{BatchPlan, complete};
use super::encoding::{append_numbers, decode_prefix, encode, numbers, split_rows};
use super::findings::{FailureCounts, INFEASIBLE, OK, warning};
use super::job::{Job, misfit};
use super::{BatchId, Best, Cluster, Detail, Findings, Halt, Records, Row, SweepFindings, Tally, Watch};
use crate::{Experiment, Study, SweepPoints};

/// Enough points that the last, part-empty round of lanes hardly counts, and few enough to stay in cache.
const POINTS_AT_ONCE: u64 = 1024;

/// The front of a chunk. Each point's responses follow it as bare numbers.
#[derive(Default, Serialize, Deserialize)]
struct ChunkHeader {
    /// By offset into the chunk, ascending. `None` marks a point that breaks a constraint.
    flaws: Vec<(usize, Option<Failure>)>,
    best: Option<(usize, Score)>,
}

pub(super) fn point_count(study: &Study, points: &SweepPoints) -> u64 {
    match points {
        SweepPoints::Design(design) => design.count(),
        SweepPoints::Table(values) => (values.len() / study.parameters.len().max(1)) as u64,
    }
}

/// The points of `items` in natural units, one after another.
pub(super) fn points_of(study: &Study, items: Range<u64>) -> Result<Vec<f64>, Halt> {
    let distributions: Vec<_> = study.parameters.iter().map(Parameter::distribution).collect();
    let points = match &study.experiment {
        Experiment::Sweep(points) if items.end <= point_count(study, points) => points,
        Experiment::Sensitivity(analysis) if items.end <= analysis.point_count() => {
            return Ok(study.as_written(analysis.points(&distributions, items)));
        }
        _ => return Err(misfit()),
    };
    let width = study.parameters.len();
    let cells = items.start as usize * width..items.end as usize * width;
    Ok(study.as_written(match points {
        SweepPoints::Table(values) => values[cells].to_vec(),
        SweepPoints::Design(design) => {
            let mut values = vec![0.0; cells.len()];
            design.fill(items.start, &mut values);
            for (column, distribution) in distributions.iter().enumerate() {
                distribution.take_quantiles(values.iter_mut().skip(column).step_by(width));
            }
            values
        }
    }))
}

pub(super) fn execute(study: &Study, items: Range<u64>, watch: &Watch) -> Result<Vec<u8>, Halt> {
    let width = study.evaluator.response_names().len();
    let mut responses = vec![f64::NAN; (items.end - items.start) as usize * width];
    let mut header = ChunkHeader::default();
    for first in items.clone().step_by(POINTS_AT_ONCE as usize) {
        watch.check()?;
        let count = POINTS_AT_ONCE.min(items.end - first);
        let values = points_of(study, first..first + count)?;
        let mut tally = Tally { evaluations: count, ..Tally::default() };
        study.evaluator.respond(&split_rows(&values, count as usize), &mut |point, result| {
            let offset = (first - items.start) as usize + point;
            match result {
                Ok((values, score)) => {
                    responses[offset * width..][..width].copy_from_slice(values);
                    if let Some(score) = score {
                        tally.note_score(score);
                        keep_better(&mut header.best, offset, score);
                        if score.violation > 0.0 {
                            header.flaws.push((offset, None));
                        }
                    }
                }
                Err(failure) => {
                    tally.failed += 1;
                    header.flaws.push((offset, Some(failure)));
                }
            }
        });
        watch.record(tally);
    }
    header.flaws.sort_by_key(|(offset, _)| *offset);
    let mut chunk = encode(&header);
    append_numbers(&mut chunk, &responses);
    Ok(chunk)
}

/// Ties go to the lower index, whatever order the points come in.
fn keep_better<Index: Ord + Copy>(best: &mut Option<(Index, Score)>, index: Index, score: Score) {
    if best.is_none_or(|(held, held_score)| score.rank(&held_score).then(index.cmp(&held)).is_lt()) {
        *best = Some((index, score));
    }
}

/// A design whose points are all in the store.
pub(super) struct Swept {
    pub(super) batch: BatchId,
    pub(super) failures: FailureCounts,
    pub(super) infeasible: u64,
    lowest: Option<(u64, Score)>,
}

pub(super) fn evaluate(study: &Study, count: u64, cluster: &mut dyn Cluster) -> Result<Swept, Halt> {
    let row_bytes = 8 * study.evaluator.response_names().len();
    let plan = BatchPlan {
        job: &Job::Sweep,
        items: count,
        inputs: Vec::new(),
        result_bytes_per_item: row_bytes + 8,
        counts_as_progress: true,
    };
    let batch = plan.build(study, move |count, result| {
        decode_prefix::<ChunkHeader>(result).is_some_and(|(header, rest)| {
            let offsets = header.flaws.iter().map(|flaw| flaw.0).chain(header.best.map(|best| best.0));
            rest.len() == count as usize * row_bytes && offsets.max().is_none_or(|last| (last as u64) < count)
        })
    });
    cluster.begin_stage("points", count);
    let batch = complete(cluster, batch)?;

    let mut failures = FailureCounts::default();
    let (mut lowest, mut infeasible) = (None, 0);
    cluster.read(batch, &mut |items, chunk| {
        let (header, _) = decode_prefix::<ChunkHeader>(chunk).ok_or_else(Halt::unreadable_record)?;
        failures.extend(header.flaws.iter().filter_map(|(_, failure)| failure.as_ref()));
        infeasible += header.flaws.iter().filter(|(_, failure)| failure.is_none()).count() as u64;
        if let Some((offset, score)) = header.best {
            keep_better(&mut lowest, items.start + offset as u64, score);
        }
        Ok(())
    })?;
    Ok(Swept { batch, failures, infeasible, lowest })
}

pub(super) fn conduct(
    study: &Study,
    points: &SweepPoints,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let count = point_count(study, points);
    let responses = study.evaluator.response_names().to_vec();
    let Swept { batch, failures, lowest, .. } = evaluate(study, count, cluster)?;
    let best = match lowest {
        Some((index, score)) => Some(Best::new(study, index, points_of(study, index..index + 1)?, score)),
        None => None,
    };
    let none_feasible = best.as_ref().is_some_and(|best| best.violation > 0.0);
    let mut findings = Findings::new(study, count, Detail::Sweep(SweepFindings { batch, responses, best }));
    findings.failed = failures.total();
    findings.report_failures(&failures, count, "points", "failed-evaluations");
    if none_feasible {
        findings.warnings.push(warning(
            INFEASIBLE,
            "No point meets the constraints; the best is the one that comes closest.".into(),
        ));
    }
    Ok(findings)
}

/// Visits the responses of some points after others, in index order. Those of a failed point are NaN.
pub(super) fn read_responses(
    records: &mut dyn Records,
    batch: BatchId,
    visit: &mut dyn FnMut(&[f64]),
) -> Result<(), Halt> {
    records.read(batch, &mut |_, chunk| {
        let (_, rest) = decode_prefix::<ChunkHeader>(chunk).ok_or_else(Halt::unreadable_record)?;
        visit(&numbers(rest));
        Ok(())
    })
}

pub(super) fn for_each_row(
    study: &Study,
    batch: BatchId,
    records: &mut dyn Records,
    visit: &mut dyn FnMut(Row) -> Result<(), Halt>,
) -> Result<(), Halt> {
    records.read(batch, &mut |items, chunk| {
        let (header, rest) = decode_prefix::<ChunkHeader>(chunk).ok_or_else(Halt::unreadable_record)?;
        let count = (items.end - items.start) as usize;
        let (points, responses) = (points_of(study, items.clone())?, numbers(rest));
        let mut flaws = header.flaws.iter().peekable();
        let rows = split_rows(&points, count).into_iter().zip(split_rows(&responses, count));
        for (offset, (parameters, responses)) in rows.enumerate() {
            let status = match flaws.next_if(|flaw| flaw.0 == offset) {
                None => OK,
                Some((_, None)) => INFEASIBLE,
                Some((_, Some(failure))) => &failure.0,
            };
            visit(Row::plain(items.start + offset as u64, parameters, responses, status))?;
        }
        Ok(())
    })
}
