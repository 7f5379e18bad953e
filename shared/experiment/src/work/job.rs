//! The work that a task holds, and the batch that is made of it.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use sha2::{Digest, Sha256};
use sinodal_program::Batching;

use super::batch::{Batch, BatchId, Halt, Piece, Sieve, version_mismatch};
use super::encoding::{decode, encode, join_lists};
use super::lineage::Lineage;
use super::watch::Watch;
use crate::study::{Address, Study};

/// About how large a task or its result may grow by holding more items.
const TASK_BYTES: usize = 1 << 20;

/// Its fields and the name that the registry gives it are part of a batch's id, so neither may change.
pub(crate) trait Job: Any + Send + Sync {
    /// Does some items, and gives their result.
    fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt>;

    /// The result of consecutive items, from those of their pieces, each with its number of items.
    fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        join_lists(results)
    }

    /// Unless a job can tell its items apart, a chunk with any failure goes whole.
    fn sieve(&self) -> Sieve {
        |count, result, tally| {
            let whole = || Piece { offsets: 0..count, result: result.to_vec(), tally };
            Vec::from_iter((tally.failed == 0).then(whole))
        }
    }

    /// Whether it has an item for each of the points, starts or replicates that `--extend` can add to.
    fn grows(&self) -> bool {
        false
    }

    /// Keeps apart batches of this job whose items differ in cost.
    fn cost_variant(&self) -> u8 {
        0
    }

    fn type_name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }

    /// The cell of a factorial whose replicates are its items.
    fn cell(&self) -> Option<usize> {
        None
    }

    /// Whether more items cost less each, as searches do.
    fn gains_from_length(&self) -> bool {
        false
    }

    /// A stored result is used if it still decodes and has the right shape, even where its last bits would now
    /// differ. A job raises this when the same shape takes on another meaning, which no check of the bytes could
    /// notice. That includes a change in the point that an index stands for, since a sweep stores only its responses.
    fn oldest_usable_version(&self, _study: &Study) -> u32 {
        1
    }
}

impl dyn Job {
    /// Executes it with the study's seeds.
    pub(crate) fn run(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        study.seeded(|| self.execute(study, items, inputs, watch))
    }

    /// A whole search or replicate is long enough alone.
    fn batching(&self, study: &Study) -> Option<Batching> {
        study.batching().filter(|_| !self.gains_from_length() && self.cell().is_none())
    }

    /// Each job, variant and cell of a factorial has its own. It steers only the size of tasks.
    fn cost_class(&self, address: Option<Address>) -> u32 {
        let cell = self.cell().or(address.map(|address| address.cell)).unwrap_or(0);
        let digest = Sha256::digest(format!("{} {} {cell}", self.type_name(), self.cost_variant()));
        u32::from_le_bytes(std::array::from_fn(|index| digest[index]))
    }
}

/// Does the first `count` items of a job without inputs, and discards their result.
pub(crate) fn rehearse_job(job: &dyn Job, study: &Study, count: u64, watch: &Watch) -> Result<(), Halt> {
    job.run(study, 0..count, &[], watch).map(drop)
}

/// Does some items of a batch, and gives their result.
pub fn execute(
    study: &Study,
    job: &[u8],
    items: Range<u64>,
    inputs: &[u8],
    watch: &Watch,
) -> Result<Vec<u8>, Halt> {
    Work::decode(job)?.execute(study, items, inputs, watch)
}

/// The job of a task, for a worker that does its items one by one.
pub struct Work {
    address: Option<Address>,
    job: Box<dyn Job>,
}

impl Work {
    pub fn decode(job: &[u8]) -> Result<Work, Halt> {
        let (address, job) = decode(job).ok_or_else(version_mismatch)?;
        Ok(Work { address, job })
    }

    pub fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        // What a stopped task left is not this one's.
        sinodal_model::Effort::take();
        let Some(address) = self.address else { return self.job.run(study, items, inputs, watch) };
        self.job.run(&study.experiment.replicate(address).ok_or_else(version_mismatch)?, items, inputs, watch)
    }

    /// How many items the study's program is given at once, if it takes batches.
    pub fn batching(&self, study: &Study) -> Option<Batching> {
        self.job.batching(study)
    }

    /// The result of consecutive items, from those of their pieces, each with its number of items.
    pub fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        self.job.join(results)
    }
}

pub(crate) struct BatchPlan<'a> {
    pub(crate) job: &'a dyn Job,
    pub(crate) items: u64,
    /// The same number of bytes for each item; none where the worker derives its points.
    pub(crate) inputs: Vec<u8>,
    pub(crate) result_bytes_per_item: usize,
    pub(crate) counts_as_progress: bool,
}

impl BatchPlan<'_> {
    /// `check` says whether some bytes are a whole result for so many items.
    pub(crate) fn build(
        self,
        study: &Study,
        lineage: &Lineage,
        check: impl Fn(u64, &[u8]) -> bool + Send + Sync + 'static,
    ) -> Arc<Batch> {
        let job = encode(&(study.address, self.job));
        let grows = self.job.grows() && study.address.is_none();
        let first_size = if grows { lineage.size_or(self.items) } else { self.items };
        let digest = Sha256::new()
            .chain_update(lineage.fingerprint_for(study))
            .chain_update(first_size.to_le_bytes())
            .chain_update(&job)
            .chain_update(&self.inputs)
            .finalize();
        let input_bytes_per_item = self.inputs.len() / self.items.max(1) as usize;
        let bytes_per_item = self.result_bytes_per_item.max(input_bytes_per_item).max(1);
        Arc::new(Batch {
            id: BatchId(std::array::from_fn(|index| digest[index])),
            items: self.items,
            cost_class: self.job.cost_class(study.address),
            grain: if study.has_program() {
                self.job.batching(study).map_or(1, Batching::least) as u64
            } else {
                16
            },
            gains_from_length: self.job.gains_from_length() && !study.has_program(),
            max_task_items: (TASK_BYTES / bytes_per_item).max(1) as u64,
            cores: study.cores(),
            counts_as_progress: self.counts_as_progress,
            oldest_usable_version: self.job.oldest_usable_version(study).max(if study.is_read_anew {
                2
            } else {
                1
            }),
            job,
            inputs: self.inputs,
            check: Box::new(check),
            sieve: self.job.sieve(),
        })
    }
}
