//! Taking over a run that an earlier release left unfinished. A finished one is only ever read.

use rusqlite::params;
use sinodal_experiment::{Batch, NUMERICS_VERSION};

use super::chunks::Recorded;
use super::{Chunk, FORMAT, Store, StoreError};

const FROM_FORMAT_1: &str = "ALTER TABLE chunks ADD COLUMN numerics_version INTEGER NOT NULL DEFAULT 1";

impl Store {
    /// Brings the store to this release's format and numerics version, in one transaction. Every chunk stays.
    pub(crate) fn upgrade(&self) -> Result<(), StoreError> {
        let (format, mut header) = (self.pragma("user_version")?, self.header()?);
        if (format, header.numerics_version) == (FORMAT, NUMERICS_VERSION) {
            return Ok(());
        }
        self.sql(|db| db.execute_batch("BEGIN"))?;
        if format == 1 {
            self.sql(|db| db.execute_batch(FROM_FORMAT_1))?;
        }
        header.numerics_version = NUMERICS_VERSION;
        self.put_header(&header)?;
        self.sql(|db| db.execute_batch(&format!("PRAGMA user_version = {FORMAT}; COMMIT")))
    }

    /// The chunks that answer part of `batch`. Those of another numerics version that no longer do are deleted,
    /// which makes room for their items to be done again.
    pub(crate) fn reusable(&self, batch: &Batch) -> Result<Vec<Recorded>, StoreError> {
        let recorded = self.recorded(batch.id)?;
        if recorded.iter().all(|chunk| chunk.numerics_version == NUMERICS_VERSION) {
            return Ok(recorded);
        }
        self.sql(|db| {
            let mut outdated = Vec::new();
            let mut others =
                db.prepare_cached("SELECT * FROM chunks WHERE batch = ? AND numerics_version != ?")?;
            for chunk in others.query_map(params![batch.id.0, NUMERICS_VERSION], Chunk::from_row)? {
                // One with a bad checksum is reported when it is read.
                let Some(Chunk { items, result, numerics_version, .. }) = chunk? else { continue };
                if !batch.accepts_from(numerics_version, items.end - items.start, &result) {
                    outdated.push(items.start.cast_signed());
                }
            }
            let transaction = db.unchecked_transaction()?;
            let mut delete = db.prepare_cached("DELETE FROM chunks WHERE batch = ? AND first = ?")?;
            outdated.iter().try_for_each(|first| delete.execute(params![batch.id.0, first]).map(drop))?;
            transaction.commit()
        })?;
        self.recorded(batch.id)
    }
}
