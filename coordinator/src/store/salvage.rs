//! Finding damage in a store, and saving what is whole.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use rusqlite::{OpenFlags, OptionalExtension};
use sinodal_config::Bundle;
use sinodal_experiment::Lineage;
use sinodal_model::Simd;

use super::{Chunk, Header, STORE_FILE, Store, StoreError};

const DAMAGED_FILE: &str = "run.damaged.db";
const MENDED_FILE: &str = "run.mended.db";
/// SQLite's default.
const PAGE_BYTES: usize = 4096;
/// Where SQLite's header counts the pages and lists the free ones. Given zeros, it measures the file.
const PAGE_COUNTS: Range<usize> = 28..40;
/// A lost page hides a bounded run of rows; past this many unreadable in a row, nothing more is there.
const MOST_UNREADABLE_IN_A_ROW: u32 = 20_000;

impl Store {
    pub(crate) fn open_verified(folder: &Path) -> Result<Store, StoreError> {
        Store::open(folder).and_then(|store| store.verify().map(|()| store))
    }

    /// For a finished run whose folder is not held.
    pub(crate) fn check_finished(folder: &Path) -> Result<(), StoreError> {
        Store::peek(folder)?.verify()
    }

    /// Reads everything once.
    pub(crate) fn verify(&self) -> Result<(), StoreError> {
        let verdict: String =
            self.sql(|db| db.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0)))?;
        if verdict != "ok" {
            return Err(self.damaged(verdict.lines().last().unwrap_or_default()));
        }
        self.verify_documents()?;
        let is_whole = self.sql(|db| {
            let mut all = db.prepare("SELECT * FROM chunks")?;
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
        for suffix in ["-shm", "-wal", "-journal", ""] {
            let [from, to] = [STORE_FILE, DAMAGED_FILE].map(|name| folder.join(format!("{name}{suffix}")));
            let _ = fs::remove_file(&to);
            if from.exists() {
                fs::rename(&from, &to)
                    .map_err(|error| StoreError::Unusable { path: from, cause: error.to_string() })?;
            }
        }
        let store = Store::create(folder, header, bundle)?;
        let damaged = Store::connect_leniently(folder.join(DAMAGED_FILE))?;
        if damaged.connection.prepare("SELECT * FROM chunks").is_ok() {
            return store.take_from(&damaged, header, bundle).map(|saved| (store, saved));
        }
        drop(damaged);
        store.checkpoint()?;
        // Closing any handle on a file drops SQLite's locks on it, so no connection may be open meanwhile.
        drop(store);
        let mended = folder.join(MENDED_FILE);
        copy_with_first_page_mended(folder)
            .map_err(|error| StoreError::Unusable { path: mended.clone(), cause: error.to_string() })?;
        let store = Store::open(folder)?;
        store.begin_writing()?;
        let saved = store.take_from(&Store::connect_leniently(mended.clone())?, header, bundle);
        let _ = fs::remove_file(mended);
        Ok((store, saved?))
    }

    fn connect_leniently(path: PathBuf) -> Result<Store, StoreError> {
        let store = Store::connect(path, OpenFlags::default())?;
        // With this, SQLite reads a file that is shorter than its header says.
        let _ = store.connection.execute_batch("PRAGMA writable_schema = ON");
        Ok(store)
    }

    /// Copies what is whole and still of use, and gives the number of chunks.
    fn take_from(&self, damaged: &Store, header: &Header, bundle: &Bundle) -> Result<u64, StoreError> {
        if damaged.header().is_ok_and(|old| old.numerics_version > header.numerics_version) {
            return Ok(0);
        }
        if let Some(inherited) = inherited_header(damaged, header, bundle) {
            self.put_header(&inherited)?;
        }
        // Under another placement, the saved chunks would never be asked for.
        if let Ok(Some(options)) = damaged.options() {
            self.put_options(&options)?;
        }
        self.add_effort(damaged.effort().ok().flatten().unwrap_or_default())?;
        damaged.sittings().unwrap_or_default().iter().try_for_each(|sitting| self.put_sitting(sitting))?;
        let query = "SELECT *, rowid FROM chunks WHERE rowid >= ? ORDER BY rowid LIMIT 1";
        let Ok(mut next_row) = damaged.connection.prepare(query) else { return Ok(0) };
        self.sql(|db| {
            let transaction = db.unchecked_transaction()?;
            let (mut rowid, mut unreadable, mut saved) = (0_i64, 0, 0);
            while unreadable < MOST_UNREADABLE_IN_A_ROW {
                match next_row
                    .query_row([rowid], |row| Ok((row.get::<_, i64>("rowid")?, Chunk::from_row(row)?)))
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
        })
    }
}

/// `header`, with the names under which the damaged store has this study's batches, where those may be others.
fn inherited_header(damaged: &Store, header: &Header, bundle: &Bundle) -> Option<Header> {
    let old = damaged.header().ok();
    if let Some(Header { lineage: Some(lineage), fingerprint, .. }) = &old {
        // Its fingerprint differs only where the first release began it.
        let is_same = *fingerprint == header.fingerprint
            || damaged.study(Simd::Off).is_ok_and(|(study, _)| study.fingerprint == header.fingerprint);
        return is_same.then(|| Header {
            lineage: Some(lineage.clone()),
            fingerprint: fingerprint.clone(),
            ..header.clone()
        });
    }
    let first_row = damaged.connection.query_row("SELECT * FROM chunks", [], Chunk::from_row);
    let is_from_first_release =
        old.is_some() || first_row.is_ok_and(|chunk| chunk.is_some_and(|it| it.numerics_version == 1));
    let lineage = is_from_first_release.then(|| Lineage::of_first_release(bundle))??;
    Some(Header { fingerprint: lineage.fingerprint()?.to_owned(), lineage: Some(lineage), ..header.clone() })
}

/// The first page holds only SQLite's header and the schema, which the new store has too.
fn copy_with_first_page_mended(folder: &Path) -> io::Result<()> {
    let mut page = vec![0; PAGE_BYTES];
    File::open(folder.join(STORE_FILE))?.read_exact(&mut page)?;
    page[PAGE_COUNTS].fill(0);
    fs::copy(folder.join(DAMAGED_FILE), folder.join(MENDED_FILE))?;
    File::options().write(true).open(folder.join(MENDED_FILE))?.write_all(&page)
}
