//! What is brought back from a program's folder: the files that the study keeps, and the evidence of a failure.

use std::fs;
use std::path::Path;

use sinodal_config::Bundle;
use sinodal_program::Program;

use super::folder::Folder;

/// Names and contents.
pub(crate) type Files = Vec<(String, Vec<u8>)>;

/// Lists what did not fit.
const LEFT_OUT: &str = "left-out.txt";

struct Room {
    bytes: u64,
    files: usize,
    entries_seen: usize,
}

const EVIDENCE: Room = Room { bytes: 2 << 20, files: 100, entries_seen: 2000 };
/// A worker holds these in memory until the coordinator has them.
const KEPT: Room = Room { bytes: 256 << 20, files: 1000, entries_seen: usize::MAX };

/// As much as fits, under `folder/`: what the study did not bring comes first, then the smallest.
pub(super) fn evidence(folder: &Folder, program: &Program) -> Files {
    let mut found = regular_files(&folder.path, EVIDENCE.entries_seen);
    found.sort_by_cached_key(|(name, size)| (program.files.contains_key(name), *size, name.clone()));
    gather(folder, &found, EVIDENCE, "folder/")
}

/// The files that `keep` names, the smallest first if not all fit.
pub(super) fn kept(folder: &Folder, program: &Program) -> Files {
    let mut found = regular_files(&folder.path, KEPT.entries_seen);
    found.retain(|(name, _)| program.keep.wants(name));
    found.sort_by_cached_key(|(name, size)| (*size, name.clone()));
    gather(folder, &found, KEPT, "")
}

/// Or a persistent program's next row would be given them too.
pub(super) fn remove_kept(folder: &Folder, program: &Program) {
    for (name, _) in regular_files(&folder.path, KEPT.entries_seen) {
        if program.keep.wants(&name) && !program.files.contains_key(&name) {
            let _ = fs::remove_file(folder.path.join(name));
        }
    }
}

fn gather(folder: &Folder, found: &[(String, u64)], mut room: Room, prefix: &str) -> Files {
    let (mut files, mut left_out) = (Files::new(), String::new());
    for (name, size) in found {
        let new_name = format!("{prefix}{name}");
        let fits = *size <= room.bytes && files.len() < room.files;
        let can_be_sent = fits && Bundle::is_safe_name(name) && new_name != LEFT_OUT;
        let content = can_be_sent.then(|| folder.read(name).ok()).flatten();
        match content.filter(|content| content.len() as u64 <= room.bytes) {
            Some(content) => {
                room.bytes -= content.len() as u64;
                files.push((new_name, content));
            }
            None => left_out += &format!("{name}: {size} bytes\n"),
        }
    }
    files.extend((!left_out.is_empty()).then(|| (LEFT_OUT.to_owned(), left_out.into_bytes())));
    files
}

/// Names and sizes. Links are not followed, so nothing from outside the folder is sent.
fn regular_files(root: &Path, most_seen: usize) -> Vec<(String, u64)> {
    let (mut files, mut pending, mut seen) = (Vec::new(), vec![String::new()], 0);
    while let Some(prefix) = pending.pop() {
        for entry in fs::read_dir(root.join(&prefix)).into_iter().flatten().flatten().take(most_seen - seen) {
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
