//! A batch is numbered items of one job, which may be done in any order and any grouping.

use std::ops::Range;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::encoding::decode;
use super::lineage::Lineage;
use super::numerics::NUMERICS_VERSION;
use super::watch::Tally;

/// A hash of all that decides a batch's results, so a record can only answer the question it was made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BatchId(pub [u8; 16]);

pub(crate) type Check = Box<dyn Fn(u64, &[u8]) -> bool + Send + Sync>;

/// Some items of a chunk, counted from its first, with a result of their own.
pub struct Piece {
    pub offsets: Range<u64>,
    pub result: Vec<u8>,
    pub tally: Tally,
}

/// Gives the stretches of a chunk of so many items in which nothing failed.
pub(crate) type Sieve = fn(u64, &[u8], Tally) -> Vec<Piece>;

pub struct Batch {
    pub id: BatchId,
    pub items: u64,
    /// Batches of one class cost about the same per item.
    pub cost_class: u32,
    /// Fewer items than this in a task leave lanes empty.
    pub grain: u64,
    /// Whether more items cost less each, as searches do: lanes empty while a task's last few end.
    pub gains_from_length: bool,
    pub max_task_items: u64,
    /// The threads that a task takes.
    pub cores: u32,
    /// Whether each item is one unit of the stage's progress.
    pub counts_as_progress: bool,
    pub(crate) oldest_usable_version: u32,
    pub(crate) job: Vec<u8>,
    pub(crate) inputs: Vec<u8>,
    pub(crate) check: Check,
    pub(crate) sieve: Sieve,
}

impl Batch {
    pub fn job(&self) -> &[u8] {
        &self.job
    }

    pub fn inputs(&self, items: Range<u64>) -> &[u8] {
        let stride = self.inputs.len() / self.items.max(1) as usize;
        &self.inputs[items.start as usize * stride..items.end as usize * stride]
    }

    /// Whether `result` has the shape of a result for `count` items.
    pub fn accepts(&self, count: u64, result: &[u8]) -> bool {
        (self.check)(count, result)
    }

    /// What remains of a chunk once the items with a failed evaluation are taken out.
    pub fn without_failures(&self, count: u64, result: &[u8], tally: Tally) -> Vec<Piece> {
        (self.sieve)(count, result, tally)
    }

    /// Whether a result that another numerics version stored still answers these items.
    pub fn accepts_from(&self, numerics_version: u32, count: u64, result: &[u8]) -> bool {
        (self.oldest_usable_version..=NUMERICS_VERSION).contains(&numerics_version)
            && self.accepts(count, result)
    }
}

/// Why an experiment ended before it had findings.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("stopped on request")]
    Stopped,
    #[error("{0}")]
    Failed(String),
}

impl Halt {
    pub(crate) fn unreadable_record() -> Halt {
        Halt::Failed("a stored result cannot be read; start the run afresh with --overwrite".into())
    }
}

/// Receives the items of a chunk and their result.
pub type ChunkVisitor<'a> = &'a mut dyn FnMut(Range<u64>, &[u8]) -> Result<(), Halt>;

pub trait Records {
    /// Visits the results of a complete batch in index order.
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt>;
}

/// Whatever gets batches done.
pub trait Cluster: Records {
    fn lineage(&self) -> &Lineage;

    /// Starts a new count of progress: `total` of `unit`, such as 16 starts.
    fn begin_stage(&mut self, unit: &'static str, total: u64);

    /// One unit of progress that no batch counts.
    fn advance_stage(&mut self);

    fn open(&mut self, batch: Arc<Batch>) -> Result<(), Halt>;

    /// Waits for any open batch to be complete, which closes it.
    fn next_complete(&mut self) -> Result<BatchId, Halt>;
}

/// Runs one batch to its end. No other may be open.
pub(crate) fn complete(cluster: &mut dyn Cluster, batch: Arc<Batch>) -> Result<BatchId, Halt> {
    cluster.open(batch)?;
    cluster.next_complete()
}

/// Opens a batch on a cluster that only replays, and says whether all of it is stored.
pub(crate) fn is_stored(cluster: &mut dyn Cluster, batch: Arc<Batch>) -> Result<bool, Halt> {
    Ok(unless_stopped(complete(cluster, batch))?.is_some())
}

/// `None` where a cluster that only replays has come to the end of what is stored.
pub(crate) fn unless_stopped<T>(outcome: Result<T, Halt>) -> Result<Option<T>, Halt> {
    match outcome {
        Err(Halt::Stopped) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Runs batches side by side to their ends. No other may be open.
pub(crate) fn complete_all(
    cluster: &mut dyn Cluster,
    batches: impl Iterator<Item = Arc<Batch>>,
) -> Result<Vec<BatchId>, Halt> {
    let mut ids = Vec::new();
    for batch in batches {
        ids.push(batch.id);
        cluster.open(batch)?;
    }
    for _ in &ids {
        cluster.next_complete()?;
    }
    Ok(ids)
}

/// Whether `result` is a list of `count` values that all pass `is_valid`.
pub(crate) fn is_list_of<T: DeserializeOwned>(
    count: u64,
    result: &[u8],
    is_valid: impl Fn(&T) -> bool,
) -> bool {
    decode::<Vec<T>>(result).is_some_and(|list| list.len() as u64 == count && list.iter().all(is_valid))
}

/// All the items of a batch whose chunks are lists.
pub(crate) fn read_list<T: DeserializeOwned>(
    records: &mut dyn Records,
    batch: BatchId,
) -> Result<Vec<T>, Halt> {
    let mut items = Vec::new();
    records.read(batch, &mut |_, chunk| {
        items.extend(decode::<Vec<T>>(chunk).ok_or_else(Halt::unreadable_record)?);
        Ok(())
    })?;
    Ok(items)
}

/// The stored items of such a batch, each with its index, from a cluster that only replays.
pub(crate) fn list_so_far<T: DeserializeOwned>(
    cluster: &mut dyn Cluster,
    batch: Arc<Batch>,
) -> Result<Vec<(u64, T)>, Halt> {
    let (id, mut items) = (batch.id, Vec::new());
    is_stored(cluster, batch)?;
    cluster.read(id, &mut |indices, chunk| {
        items.extend(indices.zip(decode::<Vec<T>>(chunk).ok_or_else(Halt::unreadable_record)?));
        Ok(())
    })?;
    Ok(items)
}

/// The stretches of `0..count` between the offsets of `failed`, which ascend.
pub(crate) fn stretches_between(failed: impl Iterator<Item = u64>, count: u64) -> Vec<Range<u64>> {
    let mut next = 0;
    let before = |offset: u64| std::mem::replace(&mut next, offset + 1)..offset;
    failed.chain([count]).map(before).filter(|stretch| !stretch.is_empty()).collect()
}

pub(crate) fn version_mismatch() -> Halt {
    Halt::Failed("the task does not fit the study; use the same version of sinodal everywhere".into())
}
