//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {path}: {source}")]
pub struct ReportError {
    path: PathBuf,
    source: io::Error,
}

impl ReportError {
    pub fn new(path: &Path, source: io::Error) -> ReportError {
        ReportError { path: path.to_owned(), source }
    }
}

pub(crate) fn make_folder(path: &Path) -> Result<(), ReportError> {
    fs::create_dir_all(path).map_err(|source| ReportError::new(path, source))
}

pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), ReportError> {
    let unfinished = path.with_added_extension("partial");
    let attempt = || {
        let mut out = BufWriter::with_capacity(1 << 18, File::create(&unfinished)?);
        write(&mut out)?;
        out.into_inner()?.sync_all()?;
        fs::rename(&unfinished, path)
    };
    attempt().map_err(|source| {
        // On a full disk, the remains would take the room that resuming needs.
        let _ = fs::remove_file(&unfinished);
        ReportError::new(path, source)
    })
}
