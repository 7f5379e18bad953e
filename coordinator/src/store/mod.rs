//! One run's record: a SQLite file with one writer. What `append` has returned from is on the disk.

mod chunks;
mod documents;
mod locking;
mod revision;
mod salvage;
mod upgrade;

use std::path::{Path, PathBuf};

use rusqlite::{Connection, ErrorCode, OpenFlags};
use sinodal_config::Bundle;
use sinodal_experiment::Halt;

pub(crate) use chunks::{Chunk, Recorded};
pub(crate) use documents::Header;

pub(crate) const STORE_FILE: &str = "run.db";

/// "SNDL", in the file's header.
const APPLICATION_ID: i32 = 0x534e_444c;
const FORMAT: i32 = 2;

const SCHEMA: &str = "
    CREATE TABLE documents (name TEXT PRIMARY KEY, checksum INTEGER NOT NULL, content BLOB NOT NULL);
    CREATE TABLE sittings (
        id INTEGER PRIMARY KEY, started TEXT NOT NULL, version TEXT NOT NULL,
        seconds REAL NOT NULL, evaluations INTEGER NOT NULL, retries INTEGER NOT NULL);
    CREATE TABLE chunks (
        batch BLOB NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL,
        worker TEXT NOT NULL, seconds REAL NOT NULL,
        evaluations INTEGER NOT NULL, failed INTEGER NOT NULL, best REAL,
        checksum INTEGER NOT NULL, result BLOB NOT NULL, numerics_version INTEGER NOT NULL DEFAULT 1,
        UNIQUE (batch, first));";

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{path} is damaged ({cause}); run or submit the study again, which saves what is whole")]
    Damaged { path: PathBuf, cause: String },
    #[error("{path} has store format {format}, from a later sinodal; upgrade to open it")]
    TooNew { path: PathBuf, format: i32 },
    #[error("{path} holds no run")]
    Empty { path: PathBuf },
    #[error(
        "cannot use {path}: {cause}; if the disk is full, make room, and the same command resumes the run"
    )]
    Unusable { path: PathBuf, cause: String },
}

impl From<StoreError> for Halt {
    fn from(error: StoreError) -> Halt {
        Halt::Failed(error.to_string())
    }
}

pub(crate) struct Store {
    connection: Connection,
    path: PathBuf,
}

impl Store {
    /// Records a new run, in one transaction: a store has all of its study or nothing.
    pub(crate) fn create(folder: &Path, header: &Header, bundle: &Bundle) -> Result<Store, StoreError> {
        let store = Store::connect(folder.join(STORE_FILE), OpenFlags::default())?;
        store.sql(|db| {
            db.execute_batch(&format!(
                "BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; {SCHEMA}"
            ))
        })?;
        store.put_study(header, bundle)?;
        store.sql(|db| db.execute_batch("COMMIT"))?;
        // Only now, so that a large study is written once and not through the log, and `peek` finds it.
        store.begin_writing()?;
        Ok(store)
    }

    /// For the holder of the folder.
    pub(crate) fn open(folder: &Path) -> Result<Store, StoreError> {
        Store::open_by(folder, |path| {
            locking::connect(path, OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE)
        })
    }

    /// For anybody else, to read. It has the study and a finished run, but may lack the latest of any other.
    pub(crate) fn peek(folder: &Path) -> Result<Store, StoreError> {
        Store::open_by(folder, locking::peek)
    }

    /// Whether the store has a log, whose latest changes [`Store::peek`] does not see.
    pub(crate) fn has_log(folder: &Path) -> bool {
        folder.join(format!("{STORE_FILE}-wal")).exists()
    }

    fn open_by(
        folder: &Path,
        connect: fn(&Path) -> rusqlite::Result<Connection>,
    ) -> Result<Store, StoreError> {
        let path = folder.join(STORE_FILE);
        if !path.exists() {
            return Err(StoreError::Empty { path });
        }
        let store = Store::with(connect(&path), path)?;
        match (store.pragma("application_id")?, store.pragma("user_version")?) {
            (APPLICATION_ID, 1..=FORMAT) => Ok(store),
            (APPLICATION_ID, format) if format > FORMAT => {
                Err(StoreError::TooNew { path: store.path, format })
            }
            (0, 0) if store.pragma("schema_version")? == 0 => Err(StoreError::Empty { path: store.path }),
            _ => Err(store.damaged("it is not a Sinodal store")),
        }
    }

    fn connect(path: PathBuf, flags: OpenFlags) -> Result<Store, StoreError> {
        Store::with(locking::connect(&path, flags), path)
    }

    fn with(connection: rusqlite::Result<Connection>, path: PathBuf) -> Result<Store, StoreError> {
        match connection {
            Ok(connection) => Ok(Store { connection, path }),
            Err(error) => Err(StoreError::Unusable { path, cause: error.to_string() }),
        }
    }

    /// With a write-ahead log a commit is one sync, and readers never block the writer.
    pub(crate) fn begin_writing(&self) -> Result<(), StoreError> {
        self.sql(|db| db.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"))
    }

    /// Moves the log into the main file, which can then be copied alone.
    pub(crate) fn checkpoint(&self) -> Result<(), StoreError> {
        self.sql(|db| db.execute_batch("PRAGMA wal_checkpoint(FULL)"))
    }

    /// Writes a copy of the store as it is now into `folder`.
    pub(crate) fn copy_into(&self, folder: &Path) -> Result<(), StoreError> {
        let path = Path::new(".").join(folder).join(STORE_FILE);
        self.sql(|db| {
            db.execute("VACUUM INTO CAST(? AS TEXT)", [path.as_os_str().as_encoded_bytes()]).map(drop)
        })
    }

    fn pragma(&self, name: &str) -> Result<i32, StoreError> {
        self.sql(|db| db.pragma_query_value(None, name, |row| row.get(0)))
    }

    fn sql<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, StoreError> {
        work(&self.connection).map_err(|error| match error.sqlite_error_code() {
            // An error that is not SQLite's own is a value of the wrong type.
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) | None => {
                self.damaged(&error.to_string())
            }
            Some(_) => StoreError::Unusable { path: self.path.clone(), cause: error.to_string() },
        })
    }

    fn damaged(&self, cause: &str) -> StoreError {
        StoreError::Damaged { path: self.path.clone(), cause: cause.to_owned() }
    }
}

/// SQLite checks its own structure but not the bytes of a value.
fn checksum(key: &[u8], content: &[u8]) -> i64 {
    use twox_hash::XxHash3_64;
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(key), content).cast_signed()
}
