//! A design's stored rows, cut as its reader needs them and not as batches and tasks made them.

use super::batch::{BatchId, ChunkVisitor, Halt, Records};

/// The batches that hold a design's rows, each with its first row, read as if they were one: the first.
pub(crate) struct Stages<'a> {
    pub(crate) records: &'a mut dyn Records,
    pub(crate) later: &'a [(u64, BatchId)],
}

impl Records for Stages<'_> {
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        [(0, batch)].iter().chain(self.later).try_for_each(|&(first, batch)| {
            self.records.read(batch, &mut |items, chunk| visit(first + items.start..first + items.end, chunk))
        })
    }
}

/// Gathers the rows of chunks into whole blocks of so many, such as a point's repeats.
pub(crate) struct Blocks {
    rows: u64,
    width: usize,
    pending: Vec<f64>,
    index: u64,
}

impl Blocks {
    pub(crate) fn of(rows: u64, width: usize) -> Blocks {
        Blocks { rows, width, pending: Vec::new(), index: 0 }
    }

    /// Takes the responses of rows from `first` on, and visits the index and the responses of each block that is whole.
    pub(crate) fn feed(&mut self, first: u64, responses: &[f64], visit: &mut dyn FnMut(u64, &[f64])) {
        // After a gap, which only an unfinished run has, it goes on with the next block that begins.
        if first != self.index * self.rows + (self.pending.len() / self.width) as u64 {
            self.pending.clear();
            self.index = first.div_ceil(self.rows);
        }
        let (passed_over, size) = (
            (self.index * self.rows).saturating_sub(first) as usize * self.width,
            self.rows as usize * self.width,
        );
        self.pending.extend(responses.get(passed_over..).unwrap_or_default());
        for block in self.pending.chunks_exact(size) {
            visit(self.index, block);
            self.index += 1;
        }
        self.pending.drain(..self.pending.len() / size * size);
    }
}
