//! The folder that a program runs in. It is put back as it was and used again, in place of a new copy.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant, SystemTime};

use sinodal_platform::{Stamp, create_new, kill_strays, mode_of, programs_folder, stamps_show_changes};
use sinodal_program::Program;

/// Up to this, a new copy costs less than searching all processes for one that was left running in an old one.
const SMALL_BYTES: usize = 1 << 20;
const SMALL_FILES: usize = 100;
/// The coarsest clock of a file system. A change this soon after a file was written may leave its times as they were.
const CLOCK_STEP: Duration = Duration::from_secs(2);

/// Folders that no program is using.
#[derive(Default)]
pub(super) struct Spares(Mutex<Vec<(PathBuf, Contents)>>);

/// What a folder should hold.
#[derive(Default)]
struct Contents {
    program: String,
    folder_mode: u32,
    /// Each of the study's files as it was written, and when.
    stamps: HashMap<String, (Stamp, Instant)>,
    last_use: Option<Instant>,
    is_large: bool,
    /// Whether its last program is known to have left no process.
    is_deserted: bool,
}

/// Its path is never used twice. When it is dropped, it is removed or becomes a spare.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// For one that is whole.
    reuse: Option<(Weak<Spares>, Contents)>,
}

impl Spares {
    fn lock(&self) -> MutexGuard<'_, Vec<(PathBuf, Contents)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Where there is none, another program's is taken, so there are never more than threads.
    fn take(&self, program: &Program) -> Option<(PathBuf, Contents)> {
        let mut spares = self.lock();
        let own = spares.iter().rposition(|(_, contents)| contents.program == program.id);
        (!spares.is_empty()).then(|| spares.remove(own.unwrap_or(0)))
    }
}

impl Drop for Spares {
    fn drop(&mut self) {
        // On threads of their own: whoever ends a run must not wait for a disk.
        for (path, _) in self.lock().drain(..) {
            let _ = std::thread::Builder::new().spawn(move || fs::remove_dir_all(path));
        }
    }
}

impl Folder {
    /// The files are its own, so a program may change them.
    pub(super) fn make(
        program: &Program,
        inputs: &[(&str, Vec<u8>)],
        spares: &Arc<Spares>,
    ) -> io::Result<Folder> {
        let spare = spares.take(program).and_then(|spare| Folder::restored(spare, program).ok());
        let (mut folder, mut contents) = spare.map_or_else(|| Folder::empty_for(program), Ok)?;
        folder.fill(program, &mut contents)?;
        folder.reuse = Some((Arc::downgrade(spares), contents));
        inputs.iter().try_for_each(|(name, content)| folder.write(name, content, 0o644).map(drop))?;
        Ok(folder)
    }

    fn unmade() -> io::Result<Folder> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Ok(Folder {
            path: programs_folder()?.join(MADE.fetch_add(1, Ordering::Relaxed).to_string()),
            reuse: None,
        })
    }

    fn empty_for(program: &Program) -> io::Result<(Folder, Contents)> {
        let folder = Folder::unmade()?;
        fs::create_dir(&folder.path)?;
        let folder_mode = mode_of(&fs::metadata(&folder.path)?);
        let bytes: usize = program.files.values().map(|file| file.content.len()).sum();
        let is_large = bytes > SMALL_BYTES || program.files.len() > SMALL_FILES;
        Ok((folder, Contents { program: program.id.clone(), folder_mode, is_large, ..Contents::default() }))
    }

    pub(super) fn mark_deserted(&mut self) {
        self.reuse.iter_mut().for_each(|(_, contents)| contents.is_deserted = true);
    }

    /// A spare under a new name, with only those of the study's files that are unchanged.
    fn restored(
        (path, mut contents): (PathBuf, Contents),
        program: &Program,
    ) -> io::Result<(Folder, Contents)> {
        if !std::mem::take(&mut contents.is_deserted) {
            kill_strays(&path);
        }
        let folder = Folder::unmade()?;
        fs::rename(path, &folder.path)?;
        if contents.program != program.id
            || mode_of(&fs::symlink_metadata(&folder.path)?) != contents.folder_mode
        {
            return Err(io::Error::other("it is another program's, or was replaced"));
        }
        let (mut unchanged, mut pending) = (HashMap::new(), vec![String::new()]);
        let shows_changes = contents.is_large && stamps_show_changes(&folder.path);
        while let Some(prefix) = pending.pop() {
            for entry in fs::read_dir(folder.path.join(&prefix))?.collect::<Result<Vec<_>, _>>()? {
                let (name, found) = (format!("{prefix}{}", entry.file_name().display()), entry.metadata()?);
                if found.is_dir() {
                    let inner = name + "/";
                    let is_the_studys = program
                        .files
                        .range(inner.clone()..)
                        .next()
                        .is_some_and(|(name, _)| name.starts_with(&inner));
                    match is_the_studys && mode_of(&found) == contents.folder_mode {
                        true => pending.push(inner),
                        false => fs::remove_dir_all(entry.path())?,
                    }
                    continue;
                }
                let is_unchanged = |(stamp, written): &(Stamp, Instant)| {
                    let is_telling = shows_changes && contents.last_use >= Some(*written + CLOCK_STEP);
                    *stamp == Stamp::of(&found)
                        && (is_telling || holds(&entry.path(), &program.files[&name].content))
                };
                match contents.stamps.remove(&name).filter(is_unchanged) {
                    Some(stamp) => drop(unchanged.insert(name, stamp)),
                    None => fs::remove_file(entry.path())?,
                }
            }
        }
        Ok((folder, Contents { stamps: unchanged, ..contents }))
    }

    /// Writes those of the study's files that it lacks.
    fn fill(&self, program: &Program, contents: &mut Contents) -> io::Result<()> {
        for (name, file) in &program.files {
            if !contents.stamps.contains_key(name) {
                let written =
                    self.write(name, &file.content, if file.is_executable { 0o755 } else { 0o644 })?;
                // In the past, so that even a write within one step of the clock moves it.
                written.set_modified(SystemTime::now() - 2 * CLOCK_STEP)?;
                contents.stamps.insert(name.clone(), (Stamp::of(&written.metadata()?), Instant::now()));
            }
        }
        program.empty_folders.iter().try_for_each(|name| fs::create_dir_all(self.path.join(name)))?;
        contents.last_use = Some(Instant::now());
        Ok(())
    }

    fn write(&self, name: &str, content: &[u8], mode: u32) -> io::Result<File> {
        if let Some((parent, _)) = name.rsplit_once('/') {
            fs::create_dir_all(self.path.join(parent))?;
        }
        let mut file = create_new(&self.path.join(name), mode)?;
        file.write_all(content).map(|()| file)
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
}

impl Drop for Folder {
    fn drop(&mut self) {
        if let Some((spares, contents)) = self.reuse.take()
            && (contents.is_large || contents.is_deserted)
            && let Some(spares) = spares.upgrade()
        {
            spares.lock().push((self.path.clone(), contents));
        } else if fs::remove_dir(&self.path).is_err() {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

/// For a file of the right size.
fn holds(path: &Path, content: &[u8]) -> bool {
    let (Ok(mut file), mut buffer) = (File::open(path), vec![0; content.len().min(1 << 18)]) else {
        return false;
    };
    content.chunks(1 << 18).all(|part| {
        let found = &mut buffer[..part.len()];
        file.read_exact(found).is_ok() && found == part
    })
}
