//! The folder that a program runs in.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use sinodal_config::Bundle;
use sinodal_program::Program;

use super::guard::Guard;

/// With the rest of a failure's evidence, these fit in one message.
const SNAPSHOT_BYTES: u64 = 2 << 20;
const SNAPSHOT_FILES: usize = 100;
const ENTRIES_SEEN: usize = 2000;

/// Never used twice, and removed when dropped.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    pub(super) guard: &'static Guard,
}

impl Folder {
    /// The files are copies, so a program may change them.
    pub(super) fn make(program: &Program, inputs: &[(&str, Vec<u8>)]) -> io::Result<Folder> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let guard = Guard::get()?;
        let folder =
            Folder { path: guard.root.join(MADE.fetch_add(1, Ordering::Relaxed).to_string()), guard };
        fs::create_dir(&folder.path)?;
        for (name, file) in &program.files {
            folder.write(name, &file.content, if file.is_executable { 0o755 } else { 0o644 })?;
        }
        inputs.iter().try_for_each(|(name, content)| folder.write(name, content, 0o644))?;
        Ok(folder)
    }

    fn write(&self, name: &str, content: &[u8], mode: u32) -> io::Result<()> {
        if let Some((parent, _)) = name.rsplit_once('/') {
            fs::create_dir_all(self.path.join(parent))?;
        }
        File::options().write(true).create_new(true).mode(mode).open(self.path.join(name))?.write_all(content)
    }

    pub(super) fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        let path = self.path.join(name);
        // A pipe might never end.
        if fs::metadata(&path)?.is_file() {
            fs::read(path)
        } else {
            Err(io::Error::other("it is not a file"))
        }
    }

    /// As much as fits, under `folder/`: what the study did not bring comes first, then the smallest.
    pub(super) fn snapshot(&self, program: &Program) -> Vec<(String, Vec<u8>)> {
        let mut found = regular_files(&self.path);
        found.sort_by_cached_key(|(name, size)| (program.files.contains_key(name), *size, name.clone()));
        let (mut kept, mut left_out, mut room) = (Vec::new(), String::new(), SNAPSHOT_BYTES);
        for (name, size) in found {
            let fits = size <= room && kept.len() < SNAPSHOT_FILES && Bundle::is_safe_name(&name);
            match fits.then(|| self.read(&name).ok()).flatten().filter(|content| content.len() as u64 <= room)
            {
                Some(content) => {
                    room -= content.len() as u64;
                    kept.push((format!("folder/{name}"), content));
                }
                None => left_out += &format!("{name}: {size} bytes\n"),
            }
        }
        kept.extend((!left_out.is_empty()).then(|| ("left-out.txt".to_owned(), left_out.into_bytes())));
        kept
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if fs::remove_dir(&self.path).is_err() {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

/// Names and sizes. Links are not followed, so nothing from outside the folder is sent.
fn regular_files(root: &Path) -> Vec<(String, u64)> {
    let (mut files, mut pending, mut seen) = (Vec::new(), vec![String::new()], 0);
    while let Some(prefix) = pending.pop() {
        for entry in
            fs::read_dir(root.join(&prefix)).into_iter().flatten().flatten().take(ENTRIES_SEEN - seen)
        {
            seen += 1;
            let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
            match entry.metadata() {
                Ok(metadata) if metadata.is_dir() => pending.push(name + "/"),
                Ok(metadata) if metadata.is_file() => files.push((name, metadata.len())),
                _ => {}
            }
        }
    }
    files
}
