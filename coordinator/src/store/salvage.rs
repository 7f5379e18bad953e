//! Finding damage in a store, and saving what is whole.

use std::fs;
use std::path::Path;

use rusqlite::{OpenFlags, OptionalExtension};
use sinodal_study::Bundle;

use super::chunks::CHUNK_COLUMNS;
use super::{Chunk, Header, STORE_FILE, Store, StoreError};

const DAMAGED_FILE: &str = "run.damaged.db";
/// A lost page hides a bounded run of rows; past this many unreadable in a row, nothing more is there.
const MOST_UNREADABLE_IN_A_ROW: u32 = 20_000;

impl Store {
    /// Reads everything once.
    pub(crate) fn verify(&self) -> Result<(), StoreError> {
        let verdict: String =
            self.sql(|db| db.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0)))?;
        if verdict != "ok" {
            return Err(self.damaged(verdict.lines().last().unwrap_or_default()));
        }
        self.verify_documents()?;
        let is_whole = self.sql(|db| {
            let mut all = db.prepare(&format!("SELECT {CHUNK_COLUMNS} FROM chunks"))?;
            all.query_map([], Chunk::from_row)?.try_fold(true, |whole, chunk| Ok(whole && chunk?.is_some()))
        })?;
        if is_whole { Ok(()) } else { Err(self.damaged("a checksum does not match")) }
    }

    /// Sets the damaged file aside and makes a new store with its whole chunks, whose number it gives.
    /// A batch's id covers the study's fingerprint, so chunks of any other study are never read.
    pub(crate) fn salvage(
        folder: &Path,
        header: &Header,
        bundle: &Bundle,
    ) -> Result<(Store, u64), StoreError> {
        for suffix in ["-shm", "-wal", ""] {
            let [from, to] = [STORE_FILE, DAMAGED_FILE].map(|name| folder.join(format!("{name}{suffix}")));
            let _ = fs::remove_file(&to);
            if from.exists() {
                fs::rename(&from, &to)
                    .map_err(|error| StoreError::Unusable { path: from, cause: error.to_string() })?;
            }
        }
        let store = Store::create(folder, header, bundle)?;
        let damaged = Store::connect(folder.join(DAMAGED_FILE), OpenFlags::default())?;
        // With this, SQLite reads a file that is shorter than its header says.
        let _ = damaged.connection.execute_batch("PRAGMA writable_schema = ON");
        let query =
            format!("SELECT rowid, {CHUNK_COLUMNS} FROM chunks WHERE rowid >= ? ORDER BY rowid LIMIT 1");
        let Ok(mut next_row) = damaged.connection.prepare(&query) else { return Ok((store, 0)) };
        let saved = store.sql(|db| {
            let transaction = db.unchecked_transaction()?;
            let (mut rowid, mut unreadable, mut saved) = (0_i64, 0, 0);
            while unreadable < MOST_UNREADABLE_IN_A_ROW {
                match next_row
                    .query_row([rowid], |row| Ok((row.get::<_, i64>(0)?, Chunk::from_row(row)?)))
                    .optional()
                {
                    Ok(None) => break,
                    Ok(Some((found, Some(chunk)))) if found >= rowid => {
                        chunk.insert(db)?;
                        (rowid, unreadable, saved) = (found, 0, saved + 1);
                    }
                    _ => unreadable += 1,
                }
                rowid = rowid.saturating_add(1);
            }
            transaction.commit().map(|()| saved)
        })?;
        Ok((store, saved))
    }
}
