//! How SQLite may use a disk. Its write-ahead log usually needs locks and shared memory, which NFS and Lustre
//! may lack or only pretend to have. It can do without both, since a store's folder admits one process.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};
use sinodal_platform::{SQLITE_WITHOUT_LOCKS, disk_of, is_on_network};

const PROBE_FILE: &str = ".probe-run.db";

#[derive(Clone, Copy)]
enum Locking {
    /// Any SQLite on this machine can read the store meanwhile.
    Shared,
    /// With locks, and without shared memory.
    Exclusive,
    None,
}

/// For the holder of the file's folder.
pub(super) fn connect(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    static BY_DISK: Mutex<BTreeMap<u64, Locking>> = Mutex::new(BTreeMap::new());
    // Without the dot, a folder whose name begins with `file:` would be read as a URI.
    let path = Path::new(".").join(path);
    let folder = path.parent().unwrap_or(&path);
    let disk = fs::metadata(folder).map_or(0, |folder| disk_of(&folder));
    let locking =
        *BY_DISK.lock().unwrap_or_else(PoisonError::into_inner).entry(disk).or_insert_with(|| probe(folder));
    locking.connect(&path, flags)
}

/// For anybody else. It reads the main file alone, and neither locks nor changes anything.
pub(super) fn peek(path: &Path) -> rusqlite::Result<Connection> {
    let bytes = Path::new(".").join(path).as_os_str().as_encoded_bytes().to_vec();
    let escaped: String = bytes.iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)
}

impl Locking {
    fn connect(self, path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
        let connection = match self {
            Locking::None => Connection::open_with_flags_and_vfs(path, flags, SQLITE_WITHOUT_LOCKS)?,
            _ => Connection::open_with_flags(path, flags)?,
        };
        if !matches!(self, Locking::Shared) {
            // Before the first read, this keeps the log's index in the process's own memory.
            connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        }
        Ok(connection)
    }
}

/// The most open way in which a scratch store works in this folder.
fn probe(folder: &Path) -> Locking {
    let works = |locking: &Locking| {
        let attempt = locking.connect(&folder.join(PROBE_FILE), OpenFlags::default()).and_then(|db| {
            db.busy_timeout(Duration::ZERO)?;
            db.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL; PRAGMA user_version = 1")
        });
        for suffix in ["-wal", "-shm", "-journal", ""] {
            let _ = fs::remove_file(folder.join(format!("{PROBE_FILE}{suffix}")));
        }
        attempt.is_ok()
    };
    // On a network, shared memory may seem to work, and yet not reach a reader on another machine.
    let mut candidates = [Locking::Shared, Locking::Exclusive].into_iter().skip(is_on_network(folder).into());
    candidates.find(works).unwrap_or(Locking::None)
}
