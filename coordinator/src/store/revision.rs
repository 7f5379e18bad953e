//! Changes to a run that has begun: new words for its study, a larger study, or another try at what failed.

use rusqlite::params;
use sinodal_config::Bundle;
use sinodal_experiment::{Batch, Lineage, Piece, Study};

use super::{Chunk, Header, Store, StoreError};

impl Store {
    /// Takes the files of a study with the same fingerprint, whose title or timeout may differ.
    pub(crate) fn reword(&self, study: &Study, bundle: &Bundle) -> Result<(), StoreError> {
        if self.bundle()? == *bundle {
            return Ok(());
        }
        let (fingerprint, lineage) = (self.header()?.fingerprint, Some(self.lineage(study)?));
        self.replace_study(Header { fingerprint, lineage, ..self.header_for(study, bundle)? }, bundle, false)
    }

    pub(crate) fn extend_to(
        &self,
        study: &Study,
        bundle: &Bundle,
        lineage: Lineage,
    ) -> Result<(), StoreError> {
        self.replace_study(Header { lineage: Some(lineage), ..self.header_for(study, bundle)? }, bundle, true)
    }

    fn header_for(&self, study: &Study, bundle: &Bundle) -> Result<Header, StoreError> {
        let Header { numerics_version, earlier_numerics_versions, .. } = self.header()?;
        Ok(Header { numerics_version, earlier_numerics_versions, ..Header::new(study, bundle) })
    }

    fn replace_study(&self, header: Header, bundle: &Bundle, reopens: bool) -> Result<(), StoreError> {
        let transaction = self.sql(|db| db.execute_batch("BEGIN")).and_then(|()| {
            self.put_study(&header, bundle)?;
            if reopens {
                self.forget_findings()?;
            }
            self.sql(|db| db.execute_batch("COMMIT"))
        });
        transaction.inspect_err(|_| drop(self.connection.execute_batch("ROLLBACK")))?;
        self.checkpoint()
    }

    /// Removes the items of `batch` in which an evaluation failed, so that they are done again.
    pub(crate) fn forget_failures(&self, batch: &Batch) -> Result<(), StoreError> {
        let firsts: Vec<u64> = self.recorded(batch.id)?.iter().map(|chunk| chunk.items.start).collect();
        self.sql(|db| {
            let transaction = db.unchecked_transaction()?;
            for first in firsts {
                let key = params![batch.id.0, first.cast_signed()];
                let mut select = db.prepare_cached("SELECT * FROM chunks WHERE batch = ? AND first = ?")?;
                // One with a bad checksum is reported when it is read.
                let Some(chunk) = select.query_row(key, Chunk::from_row)? else { continue };
                let count = chunk.items.end - first;
                let pieces = batch.without_failures(count, &chunk.result, chunk.tally);
                if matches!(&pieces[..], [whole] if whole.offsets == (0..count)) {
                    continue;
                }
                db.prepare_cached("DELETE FROM chunks WHERE batch = ? AND first = ?")?.execute(key)?;
                for Piece { offsets, result, tally } in pieces {
                    let seconds = chunk.seconds * (offsets.end - offsets.start) as f64 / count as f64;
                    let (items, worker) = (first + offsets.start..first + offsets.end, chunk.worker.clone());
                    Chunk { items, worker, seconds, tally, result, ..chunk }.insert(db)?;
                }
            }
            transaction.commit()
        })
    }
}
