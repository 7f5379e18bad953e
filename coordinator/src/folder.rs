//! The folder of one run, or of a coordinator, held by one process at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sinodal_config::Bundle;
use sinodal_experiment::{NUMERICS_VERSION, Study, output_files};
use sinodal_report::FIGURES;

use crate::failures;
use crate::store::{Header, STORE_FILE, Store, StoreError};

const LOCK_FILE: &str = ".lock";

#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    #[error("{path} is in use by {holder}; wait for it to end, or choose another folder")]
    InUse { path: PathBuf, holder: String },
    #[error(
        "{path} holds a run of a different study; choose another folder, or add --overwrite to replace it"
    )]
    OtherStudy { path: PathBuf },
    #[error(
        "{path} exists and belongs to no stored run; choose another folder, or add --overwrite to replace it"
    )]
    InTheWay { path: PathBuf },
    #[error(
        "{path} is damaged, and may hold another run; choose another folder, or add --overwrite to replace it"
    )]
    Unrecognised { path: PathBuf },
    #[error(
        "{path} holds an unfinished run of a later sinodal (numerics version {stored}, not \
         {NUMERICS_VERSION}); upgrade to finish it, or add --overwrite to begin again"
    )]
    LaterNumerics { path: PathBuf, stored: u32 },
    #[error("cannot use the folder {path}: {source}")]
    Io { path: PathBuf, source: io::Error },
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The lock is the kernel's, so it ends with the process however that dies.
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Makes the folder if need be. `role` is how a second comer is told who holds it.
    pub fn hold(path: &Path, role: &str) -> Result<Folder, FolderError> {
        let io_error = |source| FolderError::Io { path: path.to_owned(), source };
        fs::create_dir_all(path).map_err(io_error)?;
        let lock_path = path.join(LOCK_FILE);
        let mut lock = File::options().create(true).append(true).open(&lock_path).map_err(io_error)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                let holder = fs::read_to_string(&lock_path).ok().filter(|holder| !holder.is_empty());
                let holder = holder.unwrap_or_else(|| "another sinodal".into());
                return Err(FolderError::InUse { path: path.to_owned(), holder });
            }
            Err(TryLockError::Error(error)) => return Err(io_error(error)),
        }
        // The name is a courtesy: on a full disk, the store gives the better message.
        let holder = format!("{role} (process {} on {})", std::process::id(), sinodal_proto::host_name());
        let _ = lock.set_len(0).and_then(|()| lock.write_all(holder.as_bytes()));
        Ok(Folder { path: path.to_owned(), _lock: lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes a run's own files and no others.
    pub fn clear(&self) -> Result<(), FolderError> {
        let store_files = ["-wal", "-shm", ""].map(|suffix| format!("{STORE_FILE}{suffix}"));
        for name in output_files().rev().map(String::from).chain(store_files) {
            match fs::remove_file(self.path.join(name)) {
                Err(source) if source.kind() != io::ErrorKind::NotFound => {
                    return Err(FolderError::Io { path: self.path.clone(), source });
                }
                _ => {}
            }
        }
        // It stays if anything else is in it.
        let _ = fs::remove_dir(self.path.join(FIGURES));
        failures::clear(&self.path).map_err(|source| FolderError::Io { path: self.path.clone(), source })
    }

    /// Refuses a folder where writing the outputs of `run` would destroy something else.
    pub fn check_room_for(&self, run: &str) -> Result<(), FolderError> {
        match Store::open(&self.path).and_then(|store| store.header()) {
            Ok(header) if header.fingerprint.starts_with(run) => Ok(()),
            Ok(_) => Err(FolderError::OtherStudy { path: self.path.clone() }),
            Err(StoreError::Empty { .. }) => {
                let in_the_way = output_files().map(|name| self.path.join(name)).find(|path| path.exists());
                in_the_way.map_or(Ok(()), |path| Err(FolderError::InTheWay { path }))
            }
            Err(StoreError::Damaged { path, .. }) => Err(FolderError::Unrecognised { path }),
            Err(error) => Err(error.into()),
        }
    }

    /// The store of this study's run: new, resumed, or salvaged.
    pub(crate) fn store_for(&self, study: &Study, bundle: &Bundle) -> Result<Store, FolderError> {
        match self.check_room_for(&study.fingerprint) {
            // Salvage keeps the damaged file.
            Ok(()) | Err(FolderError::Unrecognised { .. }) => {}
            Err(error) => return Err(error),
        }
        let header = Header::new(study, bundle);
        let store = match Store::open_verified(&self.path) {
            Ok(store) => store,
            Err(StoreError::Empty { .. }) => return Ok(Store::create(&self.path, &header, bundle)?),
            Err(StoreError::Damaged { path, cause }) => {
                let (store, saved) = Store::salvage(&self.path, &header, bundle)?;
                let path = path.display();
                tracing::warn!(
                    "{path} is damaged ({cause}); saved {saved} whole results, and the rest will be redone"
                );
                return Ok(store);
            }
            Err(error) => return Err(error.into()),
        };
        let stored = store.header()?.numerics_version;
        if stored > NUMERICS_VERSION && store.findings()?.is_none() {
            return Err(FolderError::LaterNumerics { path: self.path.clone(), stored });
        }
        store.begin_writing()?;
        Ok(store)
    }
}

/// The files that make up a finished run, the store first and the summary last.
pub(crate) fn files_of_run(folder: &Path) -> Vec<String> {
    [STORE_FILE.to_owned()]
        .into_iter()
        .chain(failures::file_names(folder))
        .chain(output_files().map(String::from))
        .filter(|name| folder.join(name).is_file())
        .collect()
}
