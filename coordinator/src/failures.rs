//! The failed evaluations of a program that a run's folder keeps. They are evidence, and no part of the answer.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, io};

use sinodal_order::Order;
use sinodal_program::{FAILURES_FOLDER, FAILURES_KEPT, Key, flaw_codes};
use sinodal_proto::v1;

const NAME_BYTES: usize = 4;

/// Each one's folder, by name.
pub fn kept_failures(run_folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(run_folder.join(FAILURES_FOLDER)).into_iter().flatten().flatten();
    let mut folders: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|path| status_of(path).is_some()).collect();
    folders.order();
    folders
}

/// `None` for anything that a run did not put there.
fn status_of(folder: &Path) -> Option<&str> {
    let (status, digits) = folder.file_name()?.to_str()?.rsplit_once('-')?;
    (digits.len() == 2 * NAME_BYTES && flaw_codes().any(|code| code == status)).then_some(status)
}

/// Unless there are enough with this status. The status is a known one, and the files' names are safe.
pub(crate) fn keep(run_folder: &Path, status: &str, key: Key, files: &[v1::KeptFile]) -> io::Result<()> {
    static WRITING: Mutex<()> = Mutex::new(());
    let _turn = WRITING.lock();
    let digits: String = key[..NAME_BYTES].iter().map(|byte| format!("{byte:02x}")).collect();
    let folder = run_folder.join(FAILURES_FOLDER).join(format!("{status}-{digits}"));
    let alike = kept_failures(run_folder).iter().filter(|kept| status_of(kept) == Some(status)).count();
    if alike >= FAILURES_KEPT || folder.exists() {
        return Ok(());
    }
    let write = |file: &v1::KeptFile| {
        let path = folder.join(&file.name);
        fs::create_dir_all(path.parent().unwrap_or(&folder)).and_then(|()| fs::write(&path, &file.content))
    };
    files.iter().try_for_each(write).inspect_err(|_| drop(fs::remove_dir_all(&folder)))
}

/// From the run's folder.
pub(crate) fn file_names(run_folder: &Path) -> Vec<String> {
    let (mut names, mut pending) = (Vec::new(), kept_failures(run_folder));
    while let Some(path) = pending.pop() {
        match fs::symlink_metadata(&path) {
            Ok(metadata) if metadata.is_dir() => {
                pending.extend(fs::read_dir(&path).into_iter().flatten().flatten().map(|entry| entry.path()))
            }
            Ok(metadata) if metadata.is_file() => {
                names.extend(path.strip_prefix(run_folder).ok().and_then(Path::to_str).map(str::to_owned))
            }
            _ => {}
        }
    }
    names.order();
    names
}

pub(crate) fn clear(run_folder: &Path) -> io::Result<()> {
    kept_failures(run_folder).iter().try_for_each(fs::remove_dir_all)?;
    // It stays if it holds something of the user's.
    let _ = fs::remove_dir(run_folder.join(FAILURES_FOLDER));
    Ok(())
}
