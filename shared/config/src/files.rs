//! The only way from a study to a file: through the disk, which fills a bundle, or through a bundle alone.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sinodal_order::Order;

use crate::bundle::Bundle;
use crate::field::Field;
use crate::keys::Role;
use crate::notes::{Checked, Notes};
use crate::source::{DATA_LAYER, Source, Span};
use crate::wording::nearest;

/// A study file can take 160 times its size in memory.
const MOST_STUDY_BYTES: usize = 16 << 20;
/// What earlier releases allowed, whose runs must still open.
const MOST_STORED_STUDY_BYTES: usize = 64 << 20;

pub struct Files {
    /// The study's folder. Without it no disk is touched.
    folder: Option<PathBuf>,
    /// Where the study's own file is on the disk.
    entry: PathBuf,
    /// By [`Bundle::name_for`].
    pub contents: BTreeMap<String, Arc<[u8]>>,
    /// Of the files that came from the disk.
    bytes_read: usize,
    /// The files that have been opened and are in no fingerprint yet, named as in `contents`.
    unaccounted: BTreeMap<String, Arc<[u8]>>,
    /// Keys of a lesser role are left out of the fingerprint.
    least_role: Role,
}

impl Files {
    /// For a study that is read from `entry`, and whose paths begin at `folder`.
    pub fn on_disk(entry: &Path, folder: &Path) -> Files {
        Files {
            folder: Some(folder.to_owned()),
            entry: entry.to_owned(),
            contents: BTreeMap::new(),
            bytes_read: 0,
            unaccounted: BTreeMap::new(),
            least_role: Role::Size,
        }
    }

    pub fn in_bundle(bundle: &Bundle) -> Files {
        let (contents, unaccounted) = (bundle.files.clone(), BTreeMap::new());
        Files {
            folder: None,
            entry: PathBuf::new(),
            contents,
            bytes_read: 0,
            unaccounted,
            least_role: Role::Size,
        }
    }

    pub fn is_on_disk(&self) -> bool {
        self.folder.is_some()
    }

    /// For a fingerprint of the keys that have at least this role.
    pub fn fingerprinting(self, least_role: Role) -> Files {
        Files { least_role, ..self }
    }

    /// Whether a key of this role goes into the fingerprint.
    pub fn fingerprints(&self, role: Role) -> bool {
        role >= self.least_role
    }

    /// The file that `field` names, which is not a study file.
    pub fn open_named(&mut self, field: Field) -> Checked<Arc<Source>> {
        let path = field.item.span.source.resolve(field.text()?);
        self.open(&path, DATA_LAYER, Some(&field.item.span), field.notes)
    }

    /// `path` is from the study's folder, and `named_at` is where the study names it.
    pub fn open(
        &mut self,
        path: &str,
        layer: usize,
        named_at: Option<&Span>,
        notes: &Notes,
    ) -> Checked<Arc<Source>> {
        let stored_name = Bundle::name_for(path);
        let most = if self.folder.is_some() { MOST_STUDY_BYTES } else { MOST_STORED_STUDY_BYTES };
        let check_size = |name: &str, size: u64| {
            if layer == DATA_LAYER || size <= most as u64 {
                return Ok(());
            }
            let message = format!("`{name}` is over {} MiB, the most for a study file", most >> 20);
            Err(notes.error(named_at, message, "name the study, and put its data in a file of their own"))
        };
        let (name, content) = match &self.folder {
            Some(folder) => {
                let location = if named_at.is_some() { folder.join(path) } else { self.entry.clone() };
                let name = location.display().to_string();
                check_size(&name, location.metadata().map_or(0, |metadata| metadata.len()))?;
                let others = self.bytes_read - self.contents.get(&stored_name).map_or(0, |known| known.len());
                let room = Bundle::MOST_BYTES.saturating_sub(others);
                let content = read_regular_file(&location, room).map_err(|error| {
                    let (cause, help) = explain(&error, &location, named_at.is_some());
                    notes.error(named_at, format!("cannot read `{name}`: {cause}"), help)
                })?;
                let known = self.contents.entry(stored_name.clone()).or_insert_with(|| content.clone());
                self.bytes_read = others + known.len();
                if *known != content {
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
                check_size(path, content.len() as u64)?;
                (path.to_owned(), content.clone())
            }
        };
        self.unaccounted.insert(stored_name, content.clone());
        Ok(Arc::new(Source { name, path: path.to_owned(), layer, content }))
    }

    /// The hash of a file's content, which the caller is to put in the study's fingerprint.
    pub fn digest(&mut self, path: &str) -> Option<String> {
        self.account_for(path);
        self.contents.get(&Bundle::name_for(path)).map(|content| Bundle::content_hash(content))
    }

    /// Says that all of this file that can change a result is in the fingerprint by other means.
    pub fn account_for(&mut self, path: &str) {
        self.unaccounted.remove(&Bundle::name_for(path));
    }

    pub(crate) fn take_unaccounted(&mut self) -> BTreeMap<String, Arc<[u8]>> {
        std::mem::take(&mut self.unaccounted)
    }

    /// A bundle records a run bit as an empty file, under a name that no path is stored as.
    pub fn is_executable(&mut self, path: &str) -> bool {
        let marker = format!("%executable/{}", Bundle::name_for(path));
        let metadata = self.folder.as_ref().and_then(|folder| std::fs::metadata(folder.join(path)).ok());
        if metadata.is_some_and(|metadata| has_run_bit(&metadata, path)) {
            self.contents.insert(marker.clone(), Arc::default());
        }
        self.contents.contains_key(&marker)
    }

    /// A bundle records one as it does a run bit.
    pub fn is_empty_folder(&mut self, path: &str) -> bool {
        let marker = format!("%folder/{}", Bundle::name_for(path));
        if self.folder.as_ref().is_some_and(|folder| folder.join(path).is_dir())
            && self.inside(path).is_none()
        {
            self.contents.insert(marker.clone(), Arc::default());
        }
        self.contents.contains_key(&marker)
    }

    /// What follows `path` in the path of each file under it. `None` unless it is a folder with files.
    pub fn inside(&self, path: &str) -> Option<Vec<String>> {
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

#[cfg(unix)]
fn has_run_bit(file: &std::fs::Metadata, _path: &str) -> bool {
    std::os::unix::fs::MetadataExt::mode(file) & 0o100 != 0
}

/// Here a file's name says whether it can be run.
#[cfg(not(unix))]
fn has_run_bit(_file: &std::fs::Metadata, path: &str) -> bool {
    [".exe", ".bat", ".cmd"].iter().any(|ending| path.to_ascii_lowercase().ends_with(ending))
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
    neighbours.order();
    let neighbours: Vec<&str> = neighbours.iter().map(String::as_str).collect();
    let help = match nearest(&location.file_name().unwrap_or_default().to_string_lossy(), &neighbours) {
        Some(neighbour) => format!("did you mean `{neighbour}`?"),
        None if is_named_in_a_study => "a path is relative to the file that names it".to_owned(),
        None => "check the path, or write a first study with `sinodal init`".to_owned(),
    };
    ("there is no such file".to_owned(), help)
}
