//! The only way from a study to a file: through the disk, which fills a bundle, or through a bundle alone.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::notes::{Checked, Notes};
use super::source::{Source, Span};
use super::wording::nearest;
use crate::Bundle;

pub(super) struct Files {
    /// The study's folder. Without it no disk is touched.
    folder: Option<PathBuf>,
    /// By [`Bundle::name_for`].
    pub(super) contents: BTreeMap<String, Arc<[u8]>>,
}

impl Files {
    pub(super) fn on_disk(folder: &Path) -> Files {
        Files { folder: Some(folder.to_owned()), contents: BTreeMap::new() }
    }

    pub(super) fn in_bundle(bundle: &Bundle) -> Files {
        Files { folder: None, contents: bundle.files.clone() }
    }

    /// `path` is from the study's folder, and `named_at` is where the study names it.
    pub(super) fn open(
        &mut self,
        path: &str,
        layer: usize,
        named_at: Option<&Span>,
        notes: &Notes,
    ) -> Checked<Arc<Source>> {
        let stored_name = Bundle::name_for(path);
        let (name, content) = match &self.folder {
            Some(folder) => {
                let location = folder.join(path);
                let name = location.display().to_string();
                let others = self.contents.iter().filter(|(name, _)| **name != stored_name);
                let room = Bundle::MOST_BYTES.saturating_sub(others.map(|(_, content)| content.len()).sum());
                let content = read_regular_file(&location, room).map_err(|error| {
                    let (cause, help) = explain(&error, &location, named_at.is_some());
                    notes.error(named_at, format!("cannot read `{name}`: {cause}"), help)
                })?;
                if *self.contents.entry(stored_name).or_insert_with(|| content.clone()) != content {
                    let message = format!("`{name}` differs from a file already read under the same name");
                    return Err(notes.error(named_at, message, "write its path without `..` after a link"));
                }
                (name, content)
            }
            None => {
                // A bundle's entry is already a stored name.
                let key = if named_at.is_some() { &stored_name } else { path };
                let content = self.contents.get(key).ok_or_else(|| {
                    let message = format!("cannot read `{path}`: it is not among the study's files");
                    notes.error(named_at, message, "send the study again, with every file that it names")
                })?;
                (path.to_owned(), content.clone())
            }
        };
        Ok(Arc::new(Source { name, path: path.to_owned(), layer, content }))
    }

    /// A bundle records a run bit as an empty file, under a name that no path is stored as.
    pub(super) fn is_executable(&mut self, path: &str) -> bool {
        let marker = format!("%executable/{}", Bundle::name_for(path));
        let metadata = self.folder.as_ref().and_then(|folder| std::fs::metadata(folder.join(path)).ok());
        if metadata.is_some_and(|metadata| metadata.permissions().mode() & 0o100 != 0) {
            self.contents.insert(marker.clone(), Arc::default());
        }
        self.contents.contains_key(&marker)
    }

    /// What follows `path` in the path of each file under it. `None` unless it is a folder with files.
    pub(super) fn inside(&self, path: &str) -> Option<Vec<String>> {
        let mut found = Vec::new();
        if let Some(folder) = &self.folder {
            list_files(&folder.join(path), "", &mut found);
        } else {
            let prefix = Bundle::name_for(path);
            let rests = self.contents.keys().filter_map(|name| name.strip_prefix(&prefix));
            found.extend(rests.filter(|rest| rest.starts_with('/')).map(|rest| rest.replace("%25", "%")));
        }
        (!found.is_empty()).then_some(found)
    }
}

/// A link to a folder is listed as a file, and refused when it is read, so no circle is followed.
fn list_files(folder: &Path, prefix: &str, found: &mut Vec<String>) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = format!("{prefix}/{}", entry.file_name().to_string_lossy());
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            list_files(&entry.path(), &name, found);
        } else {
            found.push(name);
        }
    }
}

/// A pipe or a device might never end.
fn read_regular_file(location: &Path, room: usize) -> io::Result<Arc<[u8]>> {
    let metadata = std::fs::metadata(location)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > room as u64 {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    Ok(std::fs::read(location)?.into())
}

fn explain(error: &io::Error, location: &Path, is_named_in_a_study: bool) -> (String, String) {
    if error.kind() == io::ErrorKind::FileTooLarge {
        let cause = format!("a study's files may hold {} MiB in all", Bundle::MOST_BYTES >> 20);
        return (cause, "leave out the rows and columns that the study does not use".to_owned());
    }
    if error.kind() != io::ErrorKind::NotFound {
        return (error.to_string(), "name a file that you may read".to_owned());
    }
    let folder = location.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut neighbours: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    neighbours.sort();
    let neighbours: Vec<&str> = neighbours.iter().map(String::as_str).collect();
    let help = match nearest(&location.file_name().unwrap_or_default().to_string_lossy(), &neighbours) {
        Some(neighbour) => format!("did you mean `{neighbour}`?"),
        None if is_named_in_a_study => "a path is relative to the file that names it".to_owned(),
        None => "check the path, or write a first study with `sinodal init`".to_owned(),
    };
    ("there is no such file".to_owned(), help)
}

/// The text of a file, or the reason why it is not UTF-8.
pub(super) fn decode<'a>(source: &'a Arc<Source>, notes: &Notes) -> Checked<&'a str> {
    let name = &source.name;
    let (format, help) = match source.bytes() {
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [_, 0, ..] | [0, ..] => {
            ("binary, or in another encoding", "save it as UTF-8")
        }
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            ("an archive, or a workbook that cannot be read here", "save a table as xlsx or CSV")
        }
        bytes => {
            return std::str::from_utf8(bytes).map_err(|error| {
                let span = source.span(error.valid_up_to()..error.valid_up_to() + 1);
                notes.error(Some(&span), format!("`{name}` is not UTF-8 text"), "save it as UTF-8")
            });
        }
    };
    Err(notes.error(None, format!("`{name}` is {format}, not UTF-8 text"), help))
}
