//! Every point of a design, streamed from index to record.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::{Failure, Score};
use sinodal_order::Order;
use sinodal_report::Row;

use super::batch::{BatchId, Cluster, Halt, Records, complete, version_mismatch};
use super::encoding::{append_numbers, decode_prefix, encode, numbers, split_rows};
use super::job::{BatchPlan, Job};
use super::watch::{Tally, Watch};
use crate::detail::RowVisitor;
use crate::findings::{FailureCounts, INFEASIBLE, OK};
use crate::study::Study;

/// Enough points that the last, part-empty round of lanes hardly counts, and few enough to stay in cache.
const POINTS_AT_ONCE: u64 = 1024;

/// The front of a chunk. Each point's responses follow it as bare numbers.
#[derive(Default, Serialize, Deserialize)]
struct ChunkHeader {
    /// By offset into the chunk, ascending. `None` marks a point that breaks a constraint.
    flaws: Vec<(usize, Option<Failure>)>,
    best: Option<(usize, Score)>,
}

/// An item is a point of the experiment's design, which the worker derives from its index.
pub(crate) struct Points;

impl Job for Points {
    fn execute(&self, study: &Study, items: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        execute(study, items, watch)
    }
}

/// The points of `items` in natural units, one after another.
pub(crate) fn points_of(study: &Study, items: Range<u64>) -> Result<Vec<f64>, Halt> {
    Ok(study.as_written(study.experiment.points(study, items).ok_or_else(version_mismatch)?))
}

fn execute(study: &Study, items: Range<u64>, watch: &Watch) -> Result<Vec<u8>, Halt> {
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
    header.flaws.order_by_key(|(offset, _)| *offset);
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
pub(crate) struct Swept {
    pub(crate) batch: BatchId,
    pub(crate) failures: FailureCounts,
    pub(crate) infeasible: u64,
    pub(crate) lowest: Option<(u64, Score)>,
}

pub(crate) fn evaluate(study: &Study, count: u64, cluster: &mut dyn Cluster) -> Result<Swept, Halt> {
    let row_bytes = 8 * study.evaluator.response_names().len();
    let plan = BatchPlan {
        job: &Points,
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

/// Visits the responses of some points after others, in index order. Those of a failed point are NaN.
pub(crate) fn read_responses(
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

pub(crate) fn for_each_row(
    study: &Study,
    batch: BatchId,
    records: &mut dyn Records,
    visit: RowVisitor,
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
