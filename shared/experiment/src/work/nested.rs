//! Clusters for an experiment that is only one part of a run.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use super::batch::{Batch, BatchId, ChunkVisitor, Cluster, Halt, Records};
use super::job::execute;
use super::lineage::Lineage;
use super::watch::Watch;
use crate::study::Study;

/// Does each batch at once, on this thread.
pub(crate) struct Inline<'a> {
    study: &'a Study,
    watch: &'a Watch,
    results: BTreeMap<BatchId, (Range<u64>, Vec<u8>)>,
    complete: VecDeque<BatchId>,
    lineage: Lineage,
}

impl<'a> Inline<'a> {
    /// `study` is the whole run's, as a worker holds it.
    pub(crate) fn new(study: &'a Study, watch: &'a Watch) -> Inline<'a> {
        Inline {
            study,
            watch,
            results: BTreeMap::new(),
            complete: VecDeque::new(),
            lineage: Lineage::default(),
        }
    }
}

impl Records for Inline<'_> {
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        let (items, result) = self.results.get(&batch).ok_or_else(Halt::unreadable_record)?;
        visit(items.clone(), result)
    }
}

impl Cluster for Inline<'_> {
    fn lineage(&self) -> &Lineage {
        &self.lineage
    }

    fn begin_stage(&mut self, _unit: &'static str, _total: u64) {}

    fn advance_stage(&mut self) {}

    fn open(&mut self, batch: Arc<Batch>) -> Result<(), Halt> {
        let items = 0..batch.items;
        let result =
            execute(self.study, batch.job(), items.clone(), batch.inputs(items.clone()), self.watch)?;
        self.results.insert(batch.id, (items, result));
        self.complete.push_back(batch.id);
        Ok(())
    }

    fn next_complete(&mut self) -> Result<BatchId, Halt> {
        Ok(self.complete.pop_front().expect("only an open batch is waited for"))
    }
}

/// The run's own cluster, with the count of progress left to the whole.
pub(crate) struct Quiet<'a>(pub(crate) &'a mut dyn Cluster);

impl Records for Quiet<'_> {
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        self.0.read(batch, visit)
    }
}

impl Cluster for Quiet<'_> {
    fn lineage(&self) -> &Lineage {
        self.0.lineage()
    }

    fn begin_stage(&mut self, _unit: &'static str, _total: u64) {}

    fn advance_stage(&mut self) {}

    fn open(&mut self, mut batch: Arc<Batch>) -> Result<(), Halt> {
        if let Some(batch) = Arc::get_mut(&mut batch) {
            batch.counts_as_progress = false;
        }
        self.0.open(batch)
    }

    fn next_complete(&mut self) -> Result<BatchId, Halt> {
        self.0.next_complete()
    }
}
