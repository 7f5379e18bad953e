//! Every point of a design, streamed from index to record.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::{Failure, Score};
use sinodal_order::Order;
use sinodal_program::for_row;
use sinodal_report::{Column, ColumnKind, Entry, Row};

use super::batch::{
    Batch, BatchId, Cluster, Halt, Piece, Records, Sieve, complete, is_stored, stretches_between,
    version_mismatch,
};
use super::encoding::{append_numbers, decode_prefix, encode, numbers, split_rows};
use super::job::{BatchPlan, Job};
use super::watch::{Tally, Watch};
use crate::detail::RowVisitor;
use crate::findings::{FailureCounts, INFEASIBLE, OK};
use crate::repeats;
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

/// As [`Points`], for a later stage of a design that grows until it is precise enough. Its items count from `first`.
#[derive(Serialize, Deserialize)]
pub(crate) struct LaterPoints {
    first: u64,
}

impl Job for LaterPoints {
    fn execute(&self, study: &Study, items: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        execute(study, self.first + items.start..self.first + items.end, watch)
    }

    fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        Points.join(results)
    }

    fn sieve(&self) -> Sieve {
        without_failures
    }

    fn grows(&self) -> bool {
        true
    }
}

impl Job for Points {
    fn execute(&self, study: &Study, items: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        execute(study, items, watch)
    }

    fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        let (mut joined, mut responses) = (ChunkHeader::default(), Vec::new());
        let mut first = 0;
        for (items, result) in results {
            let (header, rest) =
                decode_prefix::<ChunkHeader>(result).expect("this worker has just written it");
            joined.flaws.extend(header.flaws.into_iter().map(|(offset, flaw)| (first + offset, flaw)));
            if let Some((offset, score)) = header.best {
                keep_better(&mut joined.best, first + offset, score);
            }
            first += *items as usize;
            responses.extend_from_slice(rest);
        }
        [encode(&joined), responses].concat()
    }

    fn sieve(&self) -> Sieve {
        without_failures
    }

    fn grows(&self) -> bool {
        true
    }
}

/// The best point of the chunk stays the best of its piece, and no other piece needs one.
fn without_failures(count: u64, result: &[u8], tally: Tally) -> Vec<Piece> {
    let Some((header, rest)) = decode_prefix::<ChunkHeader>(result) else { return Vec::new() };
    let row_bytes = rest.len() / count as usize;
    let failed =
        header.flaws.iter().filter(|(_, failure)| failure.is_some()).map(|&(offset, _)| offset as u64);
    let piece = |offsets: Range<u64>| {
        let (first, end) = (offsets.start as usize, offsets.end as usize);
        let [from, to] = [first, end].map(|edge| header.flaws.partition_point(|&(offset, _)| offset < edge));
        let best = header.best.filter(|(offset, _)| (first..end).contains(offset));
        let own = ChunkHeader {
            flaws: header.flaws[from..to].iter().map(|(offset, _)| (offset - first, None)).collect(),
            best: best.map(|(offset, score)| (offset - first, score)),
        };
        let tally =
            Tally { evaluations: (end - first) as u64, best: best.and(tally.best), ..Tally::default() };
        Piece { offsets, result: [&encode(&own), &rest[first * row_bytes..end * row_bytes]].concat(), tally }
    };
    stretches_between(failed, count).into_iter().map(piece).collect()
}

/// The points of `items` in natural units, one after another.
pub(crate) fn points_of(study: &Study, items: Range<u64>) -> Result<Vec<f64>, Halt> {
    Ok(study.as_written(study.experiment.points(study, items).ok_or_else(version_mismatch)?))
}

fn execute(study: &Study, items: Range<u64>, watch: &Watch) -> Result<Vec<u8>, Halt> {
    let width = study.evaluator.response_names().len();
    let mut responses = vec![f64::NAN; (items.end - items.start) as usize * width];
    let mut header = ChunkHeader::default();
    let at_once = match study.has_program() {
        // A program is told which rows it is computing, so they must reach it in one piece.
        true => study.batch_size().min(study.evaluator.most_points_at_once()) as u64,
        false => POINTS_AT_ONCE,
    };
    for first in items.clone().step_by(at_once as usize) {
        watch.check()?;
        let count = at_once.min(items.end - first);
        let values = points_of(study, first..first + count)?;
        let mut tally = Tally { evaluations: count, ..Tally::default() };
        let points = split_rows(&values, count as usize);
        for_row(sinodal_program::Row::Index(first), || {
            study.evaluator.respond(&points, &mut |point, result| {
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
            })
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

/// The rows of a design that are in the store.
pub(crate) struct Swept {
    pub(crate) count: u64,
    pub(crate) failures: FailureCounts,
    pub(crate) infeasible: u64,
    pub(crate) lowest: Option<(u64, Score)>,
}

/// Evaluates some rows, and says whether all are stored. Only a cluster that replays can leave some out, and only
/// where `may_be_partial`.
pub(crate) fn evaluate(
    study: &Study,
    rows: Range<u64>,
    may_be_partial: bool,
    cluster: &mut dyn Cluster,
) -> Result<(BatchId, bool), Halt> {
    let batch = batch_for(study, rows, cluster);
    if may_be_partial {
        return Ok((batch.id, is_stored(cluster, batch)?));
    }
    cluster.begin_stage("points", batch.items);
    Ok((complete(cluster, batch)?, true))
}

fn batch_for(study: &Study, rows: Range<u64>, cluster: &dyn Cluster) -> Arc<Batch> {
    let row_bytes = 8 * study.evaluator.response_names().len();
    let plan = BatchPlan {
        job: if rows.start == 0 { &Points } else { &LaterPoints { first: rows.start } },
        items: rows.end - rows.start,
        inputs: Vec::new(),
        result_bytes_per_item: row_bytes + 8,
        counts_as_progress: true,
    };
    plan.build(study, cluster.lineage(), move |count, result| {
        decode_prefix::<ChunkHeader>(result).is_some_and(|(header, rest)| {
            let offsets = header.flaws.iter().map(|flaw| flaw.0).chain(header.best.map(|best| best.0));
            rest.len() == count as usize * row_bytes && offsets.max().is_none_or(|last| (last as u64) < count)
        })
    })
}

pub(crate) fn take_stock(batch: BatchId, records: &mut dyn Records) -> Result<Swept, Halt> {
    let mut failures = FailureCounts::default();
    let (mut lowest, mut infeasible, mut count) = (None, 0, 0);
    records.read(batch, &mut |items, chunk| {
        count += items.end - items.start;
        let (header, _) = decode_prefix::<ChunkHeader>(chunk).ok_or_else(Halt::unreadable_record)?;
        failures.extend(header.flaws.iter().filter_map(|(_, failure)| failure.as_ref()));
        infeasible += header.flaws.iter().filter(|(_, failure)| failure.is_none()).count() as u64;
        if let Some((offset, score)) = header.best {
            keep_better(&mut lowest, items.start + offset as u64, score);
        }
        Ok(())
    })?;
    Ok(Swept { count, failures, infeasible, lowest })
}

/// Visits each chunk's first index and its responses, in index order. Those of a failed point are NaN, and with
/// `only_feasible`, so are those of a point that breaks a constraint.
pub(crate) fn read_responses(
    records: &mut dyn Records,
    batch: BatchId,
    only_feasible: bool,
    visit: &mut dyn FnMut(u64, &[f64]),
) -> Result<(), Halt> {
    records.read(batch, &mut |items, chunk| {
        let (header, rest) = decode_prefix::<ChunkHeader>(chunk).ok_or_else(Halt::unreadable_record)?;
        let mut responses = numbers(rest);
        if only_feasible {
            let width = responses.len() / (items.end - items.start) as usize;
            header.flaws.iter().for_each(|(offset, _)| responses[offset * width..][..width].fill(f64::NAN));
        }
        visit(items.start, &responses);
        Ok(())
    })
}

/// Those before the parameters.
pub(crate) fn own_columns(repeats: Option<u64>) -> Vec<Column<'static>> {
    let names = repeats.iter().flat_map(|_| repeats::COLUMNS);
    names.map(|name| Column { name, kind: ColumnKind::Count }).collect()
}

pub(crate) fn for_each_row(
    study: &Study,
    batch: BatchId,
    records: &mut dyn Records,
    visit: RowVisitor,
) -> Result<(), Halt> {
    records.read(batch, &mut |items, chunk| rows_of_chunk(study, items, chunk, visit))
}

pub(crate) fn rows_of_chunk(
    study: &Study,
    items: Range<u64>,
    chunk: &[u8],
    visit: RowVisitor,
) -> Result<(), Halt> {
    let (header, rest) = decode_prefix::<ChunkHeader>(chunk).ok_or_else(Halt::unreadable_record)?;
    let (count, repeats) = ((items.end - items.start) as usize, study.experiment.repeats());
    let (points, responses) = (points_of(study, items.clone())?, numbers(rest));
    let mut flaws = header.flaws.iter().peekable();
    let rows = split_rows(&points, count).into_iter().zip(split_rows(&responses, count));
    for (offset, (parameters, responses)) in rows.enumerate() {
        let status = match flaws.next_if(|flaw| flaw.0 == offset) {
            None => OK,
            Some((_, None)) => INFEASIBLE,
            Some((_, Some(failure))) => &failure.0,
        };
        let row = Row::plain(items.start + offset as u64, parameters, responses, status);
        match repeats {
            Some(repeats) => {
                visit(Row { before: &[row.index / repeats, row.index % repeats].map(Entry::Count), ..row })?
            }
            None => visit(row)?,
        }
    }
    Ok(())
}
