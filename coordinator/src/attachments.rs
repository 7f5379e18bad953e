//! The files that come with a program's results: those that the study keeps, and the evidence of a few failures.
//!
//! They wait in a hidden folder, and take their places only if their result is stored.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{fs, io};

use sinodal_config::Bundle;
use sinodal_order::Order;
use sinodal_program::{FAILURES_FOLDER, FAILURES_KEPT, KEPT_FOLDER, is_row_name, status_of_failure};

const INCOMING: &str = ".incoming";

/// It is removed if it is dropped before it is placed.
#[derive(Debug)]
pub(crate) struct Attachment {
    /// From the run's folder.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
}

impl Attachment {
    /// It has no file yet. `None` for a name that no result may have.
    pub(crate) fn new(run_folder: &Path, name: &str) -> Option<Attachment> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        group_of(name).filter(|_| Bundle::is_safe_name(name))?;
        let path = run_folder.join(INCOMING).join(MADE.fetch_add(1, Ordering::Relaxed).to_string());
        Some(Attachment { name: name.to_owned(), path })
    }

    /// Evidence is a courtesy, but a run cannot go on without the files that its study keeps.
    pub(crate) fn is_needed(&self) -> bool {
        self.name.starts_with(KEPT_FOLDER)
    }

    pub(crate) fn create(&self) -> io::Result<fs::File> {
        // Not the run's folder too, which may have been deleted.
        let _ = fs::create_dir(self.path.parent().unwrap_or(&self.path));
        fs::File::create(&self.path)
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// The folder of one row or one failure that a file is in.
fn group_of(name: &str) -> Option<&str> {
    let (top, rest) = name.split_once('/')?;
    let (group, _) = rest.split_once('/')?;
    let is_known = match top {
        KEPT_FOLDER => is_row_name(group),
        FAILURES_FOLDER => status_of_failure(group).is_some(),
        _ => false,
    };
    is_known.then(|| &name[..top.len() + 1 + group.len()])
}

/// A row's files replace any earlier ones. A failure's are dropped where there are enough with its status.
pub(crate) fn place(run_folder: &Path, attachments: &[Attachment]) -> io::Result<()> {
    let mut groups: BTreeMap<&str, Vec<&Attachment>> = BTreeMap::new();
    for attachment in attachments {
        groups.entry(group_of(&attachment.name).unwrap_or_default()).or_default().push(attachment);
    }
    for (group, files) in groups {
        let folder = run_folder.join(group);
        let put = |file: &&Attachment| {
            let path = run_folder.join(&file.name);
            fs::create_dir_all(path.parent().unwrap_or(&folder)).and_then(|()| fs::rename(&file.path, path))
        };
        if files[0].is_needed() {
            let _ = fs::remove_dir_all(&folder);
            files.iter().try_for_each(put)?;
        } else if has_room_for(run_folder, &folder) && files.iter().try_for_each(put).is_err() {
            let _ = fs::remove_dir_all(&folder);
        }
    }
    Ok(())
}

fn has_room_for(run_folder: &Path, failure: &Path) -> bool {
    let alike = kept_failures(run_folder).iter().filter(|kept| status_of(kept) == status_of(failure)).count();
    alike < FAILURES_KEPT && !failure.exists()
}

/// Each one's folder, by name.
pub fn kept_failures(run_folder: &Path) -> Vec<PathBuf> {
    folders_in(&run_folder.join(FAILURES_FOLDER), |name| status_of_failure(name).is_some())
}

pub(crate) fn kept_rows(run_folder: &Path) -> Vec<PathBuf> {
    folders_in(&run_folder.join(KEPT_FOLDER), is_row_name)
}

fn folders_in(parent: &Path, is_own: fn(&str) -> bool) -> Vec<PathBuf> {
    let entries = fs::read_dir(parent).into_iter().flatten().flatten();
    let own = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_own));
    let mut folders: Vec<PathBuf> = own.map(|entry| entry.path()).collect();
    folders.order();
    folders
}

fn status_of(folder: &Path) -> Option<&str> {
    status_of_failure(folder.file_name()?.to_str()?)
}

/// From the run's folder.
pub(crate) fn file_names(run_folder: &Path) -> Vec<String> {
    let (mut names, mut pending) = (Vec::new(), [kept_failures(run_folder), kept_rows(run_folder)].concat());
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

pub(crate) fn clear_failures(run_folder: &Path) -> io::Result<()> {
    clear(&kept_failures(run_folder), &run_folder.join(FAILURES_FOLDER))
}

pub(crate) fn clear_rows(run_folder: &Path) -> io::Result<()> {
    clear(&kept_rows(run_folder), &run_folder.join(KEPT_FOLDER))
}

fn clear(folders: &[PathBuf], parent: &Path) -> io::Result<()> {
    folders.iter().try_for_each(fs::remove_dir_all)?;
    // It stays if it holds something of the user's.
    let _ = fs::remove_dir(parent);
    Ok(())
}

pub(crate) fn clear_incoming(run_folder: &Path) {
    let _ = fs::remove_dir_all(run_folder.join(INCOMING));
}
