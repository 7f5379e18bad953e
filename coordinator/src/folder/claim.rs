//! A file that says who holds a folder, for disks whose locks are missing or reach only one machine.
//!
//! Its holder writes to it every few seconds. Another process on that machine asks the kernel whether the holder
//! lives. One elsewhere watches the file, and takes it over if it stays still.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use sinodal_platform::{boot_id, inode_of, process_namespace, start_of};

const CLAIM_FILE: &str = ".claim";
/// Whoever makes this may replace a dead claim. Two might otherwise each replace the other's.
const TAKEOVER_FILE: &str = ".claim-takeover";
const RENEWAL: Duration = Duration::from_secs(1);
/// A claim that stays still for this long is dead.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Holder {
    /// For people.
    name: String,
    /// The id of this boot of its machine. Empty where the system does not say.
    kernel: String,
    /// Containers on one machine each number their own processes.
    namespace: String,
    process: u32,
    started: String,
    /// That of the folder. A copy of the folder is not held.
    inode: u64,
    has_lock: bool,
    /// Tells two claims of one process apart.
    made: SystemTime,
}

pub(super) enum Refusal {
    HeldBy(String),
    Io(io::Error),
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Refusal {
        Refusal::Io(error)
    }
}

pub(super) struct Claim(Arc<Mutex<Held>>);

struct Held {
    path: PathBuf,
    /// The first line of the file. The second counts the renewals.
    line: String,
    renewals: u64,
    renewed: Instant,
    is_released: bool,
}

impl Claim {
    /// `has_lock` says whether this process has the kernel's lock on the folder.
    pub(super) fn take(folder: &Path, name: &str, has_lock: bool) -> Result<Claim, Refusal> {
        let own = Holder::this_process(name, inode_of(&fs::metadata(folder)?), has_lock);
        let line = serde_json::to_string(&own).map_err(io::Error::other)?;
        let path = folder.join(CLAIM_FILE);
        loop {
            match create(&path, &line) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => remove_once_dead(folder, &own)?,
                outcome => break outcome?,
            }
        }
        let held = Arc::new(Mutex::new(Held {
            path,
            line,
            renewals: 0,
            renewed: Instant::now(),
            is_released: false,
        }));
        let renewing = Arc::downgrade(&held);
        std::thread::Builder::new().spawn(move || {
            while let Some(held) = renewing.upgrade() {
                held.lock().unwrap_or_else(PoisonError::into_inner).renew_if_due();
                drop(held);
                std::thread::sleep(RENEWAL);
            }
        })?;
        Ok(Claim(held))
    }

    /// Call it before writing: a process that was suspended may have lost its claim meanwhile.
    pub(super) fn confirm(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).renew_if_due();
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        held.is_released = true;
        if fs::read_to_string(&held.path).is_ok_and(|text| text.starts_with(&held.line)) {
            let _ = fs::remove_file(&held.path);
        }
    }
}

impl Held {
    fn renew_if_due(&mut self) {
        if self.is_released || self.renewed.elapsed() < RENEWAL {
            return;
        }
        self.renewals += 1;
        // Through one handle, so that a claim which has replaced this one is never written to.
        let renew = || {
            let (mut file, mut text) =
                (File::options().read(true).write(true).open(&self.path)?, String::new());
            file.read_to_string(&mut text)?;
            if text.starts_with(&self.line) {
                file.rewind()?;
                file.write_all(format!("{}\n{}\n", self.line, self.renewals).as_bytes())?;
            }
            Ok::<_, io::Error>(text)
        };
        let is_lost = match renew() {
            Ok(text) => !text.starts_with(&self.line),
            // Another may have come and gone. After a short time, it was only a user tidying up.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.renewed.elapsed() >= PATIENCE
                    || create(&self.path, &self.line)
                        .is_err_and(|error| error.kind() == io::ErrorKind::AlreadyExists)
            }
            Err(_) => return,
        };
        if is_lost {
            let folder = self.path.parent().unwrap_or(&self.path).display();
            tracing::error!(
                "another sinodal took over {folder} while this one was stopped or cut off; leaving it"
            );
            // At once: even closing the store would write to it.
            std::process::exit(1);
        }
        self.renewed = Instant::now();
    }
}

/// For a caller who knows by other means that no such holder lives.
pub(super) fn remove_if_made_as(folder: &Path, role: &str) {
    let path = folder.join(CLAIM_FILE);
    if holder_in(&fs::read(&path).unwrap_or_default()).is_some_and(|holder| holder.name.starts_with(role)) {
        let _ = fs::remove_file(path);
    }
}

fn holder_in(claim: &[u8]) -> Option<Holder> {
    serde_json::from_slice(claim.split(|&byte| byte == b'\n').next()?).ok()
}

fn create(path: &Path, line: &str) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    file.write_all(format!("{line}\n0\n").as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))
}

fn remove_once_dead(folder: &Path, own: &Holder) -> Result<(), Refusal> {
    let (path, takeover) = (folder.join(CLAIM_FILE), folder.join(TAKEOVER_FILE));
    // Opening it afresh is what makes NFS look for a change.
    let read = || match fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    };
    let Some(first) = read()? else { return Ok(()) };
    let holder = holder_in(&first);
    let name = holder.as_ref().map_or("another sinodal", |holder| &holder.name);
    let is_alive = holder.as_ref().and_then(|holder| holder.is_alive_for(own));
    if is_alive == Some(true) {
        return Err(Refusal::HeldBy(name.to_owned()));
    }
    let (began, mut has_told) = (Instant::now(), false);
    let wait = if is_alive.is_some() { Duration::ZERO } else { PATIENCE };
    loop {
        let is_mine_to_remove = began.elapsed() >= wait && File::create_new(&takeover).is_ok();
        let now = read();
        if is_mine_to_remove {
            let removed = matches!(&now, Ok(Some(text)) if *text == first).then(|| fs::remove_file(&path));
            fs::remove_file(&takeover)?;
            return Ok(removed.unwrap_or(Ok(()))?);
        }
        match now? {
            None => return Ok(()),
            Some(text) if text != first && !first.is_empty() => return Err(Refusal::HeldBy(name.to_owned())),
            Some(text) if text != first => return Ok(()),
            // Whoever began to take over died on the way.
            Some(_) if began.elapsed() >= wait + PATIENCE => return Ok(fs::remove_file(&takeover)?),
            Some(_) => {}
        }
        if began.elapsed() > 3 * RENEWAL && !std::mem::replace(&mut has_told, true) {
            let (folder, seconds) = (folder.display(), PATIENCE.as_secs());
            tracing::warn!(
                "{folder} was held by {name}; waiting up to {seconds} s to be sure that it has ended"
            );
        }
        std::thread::sleep(RENEWAL / 10);
    }
}

impl Holder {
    fn this_process(name: &str, inode: u64, has_lock: bool) -> Holder {
        let process = std::process::id();
        Holder {
            name: name.to_owned(),
            kernel: boot_id(),
            namespace: process_namespace(),
            process,
            started: start_of(process).unwrap_or_default(),
            inode,
            has_lock,
            made: SystemTime::now(),
        }
    }

    /// `None` where `asker` has no way to know at once.
    fn is_alive_for(&self, asker: &Holder) -> Option<bool> {
        if self.kernel.is_empty() || self.kernel != asker.kernel {
            return None;
        }
        if self.inode != asker.inode {
            return Some(false);
        }
        let is_running = start_of(self.process).is_some_and(|started| started == self.started);
        match (self.namespace == asker.namespace, self.has_lock && asker.has_lock) {
            (true, _) if is_running => Some(true),
            (true, _) | (_, true) => Some(false),
            (false, false) => None,
        }
    }
}
