//! The folder of one run, or of a coordinator, held by one process at a time.

mod claim;
mod resuming;

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use claim::{Claim, Refusal};
use sinodal_experiment::{NUMERICS_VERSION, output_files};
use sinodal_report::FIGURES;

use crate::attachments;
use crate::store::{STORE_FILE, StoreError};

const LOCK_FILE: &str = ".lock";

#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    #[error("{path} is in use by {holder}; wait for it to end, or choose another folder")]
    InUse { path: PathBuf, holder: String },
    #[error(
        "{path} holds a run of a different study; choose another folder, or add --overwrite to replace it"
    )]
    OtherStudy { path: PathBuf },
    #[error("this study does not extend the one in {path}: {reason}")]
    NoExtension { path: PathBuf, reason: String },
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

/// The kernel's lock ends with the process however that dies. The claim serves where a disk has no such lock.
pub struct Folder {
    path: PathBuf,
    /// `None` if the disk has locks, and no room for it.
    claim: Option<Claim>,
    _lock: File,
}

impl Folder {
    /// Makes the folder if need be. `role` is how a second comer is told who holds it.
    pub fn hold(path: &Path, role: &str) -> Result<Folder, FolderError> {
        let io_error = |source| FolderError::Io { path: path.to_owned(), source };
        fs::create_dir_all(path).map_err(io_error)?;
        let lock_path = path.join(LOCK_FILE);
        let mut lock =
            File::options().create(true).read(true).append(true).open(&lock_path).map_err(io_error)?;
        let has_lock = match lock.try_lock() {
            Ok(()) => true,
            Err(TryLockError::WouldBlock) => {
                let holder = fs::read_to_string(&lock_path).ok().filter(|holder| !holder.is_empty());
                let holder = holder.unwrap_or_else(|| "another sinodal".into());
                return Err(FolderError::InUse { path: path.to_owned(), holder });
            }
            Err(TryLockError::Error(_)) => false,
        };
        let holder = format!("{role} (process {} on {})", std::process::id(), sinodal_platform::host_name());
        // On a full disk, the store gives the better message.
        let claim = match Claim::take(path, &holder, has_lock) {
            Ok(claim) => Some(claim),
            Err(Refusal::HeldBy(holder)) => return Err(FolderError::InUse { path: path.to_owned(), holder }),
            Err(Refusal::Io(error)) if has_lock && error.kind() == io::ErrorKind::StorageFull => None,
            Err(Refusal::Io(error)) => return Err(io_error(error)),
        };
        let _ = lock.set_len(0).and_then(|()| lock.write_all(holder.as_bytes()));
        Ok(Folder { path: path.to_owned(), claim, _lock: lock })
    }

    /// Frees a folder inside this one that this one's last holder held as `role`, without waiting for it in turn.
    pub(crate) fn free_inner(&self, path: &Path, role: &str) {
        debug_assert!(path.starts_with(&self.path));
        claim::remove_if_made_as(path, role);
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Ends the process if another has taken the folder over. Call it before writing, after any wait.
    pub(crate) fn confirm(&self) {
        self.claim.iter().for_each(Claim::confirm);
    }

    /// Removes a run's own files and no others.
    pub fn clear(&self) -> Result<(), FolderError> {
        self.clear_outputs()?;
        if self.path.join(STORE_FILE).exists() {
            attachments::clear_rows(&self.path).map_err(|source| self.unusable(source))?;
        }
        attachments::clear_failures(&self.path).map_err(|source| self.unusable(source))?;
        ["-wal", "-shm", "-journal", ""]
            .iter()
            .try_for_each(|suffix| self.remove(&format!("{STORE_FILE}{suffix}")))
    }

    /// Removes the files that can be written again from the store.
    pub(crate) fn clear_outputs(&self) -> Result<(), FolderError> {
        output_files().rev().try_for_each(|name| self.remove(name))?;
        // It stays if anything else is in it.
        let _ = fs::remove_dir(self.path.join(FIGURES));
        Ok(())
    }

    fn remove(&self, name: &str) -> Result<(), FolderError> {
        match fs::remove_file(self.path.join(name)) {
            Err(source) if source.kind() != io::ErrorKind::NotFound => Err(self.unusable(source)),
            _ => Ok(()),
        }
    }

    fn unusable(&self, source: io::Error) -> FolderError {
        FolderError::Io { path: self.path.clone(), source }
    }
}

/// The files that make up a run, each with its name: the store first, and the summary last. `outputs` has those two,
/// and `folder` what its program left.
pub(crate) fn files_of_run(folder: &Path, outputs: &Path) -> Vec<(String, PathBuf)> {
    let of_program = attachments::file_names(folder).into_iter().map(|name| (folder.join(&name), name));
    let output = |name: &str| (outputs.join(name), name.to_owned());
    let all = [output(STORE_FILE)].into_iter().chain(of_program).chain(output_files().map(output));
    all.filter(|(path, _)| path.is_file()).map(|(path, name)| (name, path)).collect()
}
