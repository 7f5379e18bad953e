//! A second process that outlives the worker by a moment, and ends its programs however the worker ended.
//!
//! It reads a pipe that only the worker holds open, on which it hears of each process group. When the
//! pipe closes, it kills what is left and removes the programs' folders.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use crate::{FOLDER_VARIABLE, kernel};

const NAME: &str = "sinodal-guard";
/// Between readings of the pipe, so that short programs do not each wake the guard twice.
const DOZE: Duration = Duration::from_millis(20);
const MOST_REMOVALS: usize = 50;

static GUARD: OnceLock<Guard> = OnceLock::new();

pub(super) struct Guard {
    root: PathBuf,
    process: Child,
}

impl Guard {
    /// Started on first use.
    pub(super) fn get() -> io::Result<&'static Guard> {
        static STARTING: Mutex<()> = Mutex::new(());
        let _turn = STARTING.lock();
        if let Some(guard) = GUARD.get() {
            return Ok(guard);
        }
        let permissions = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        let root = tempfile::Builder::new().prefix("sinodal-").permissions(permissions).tempdir()?;
        let mut command = Command::new(kernel::own_binary()?);
        // In a group of its own, Ctrl-C does not reach it.
        command.arg0(NAME).arg(root.path()).current_dir("/").process_group(0).env_remove(FOLDER_VARIABLE);
        let process = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        Ok(GUARD.get_or_init(|| Guard { root: root.keep(), process }))
    }

    pub(super) fn watch(&self, group: Pid) {
        self.tell(group.as_raw_pid());
    }

    /// Before the group's leader is reaped, after which its number may be another's.
    pub(super) fn release(&self, group: Pid) {
        self.tell(-group.as_raw_pid());
    }

    fn tell(&self, number: i32) {
        if let Some(mut pipe) = self.process.stdin.as_ref() {
            let _ = pipe.write_all(format!("{number}\n").as_bytes());
        }
    }
}

/// Holds every program's folder. Only its owner can enter it.
pub fn programs_folder() -> io::Result<&'static Path> {
    Ok(&Guard::get()?.root)
}

/// If this process was started as a guard, does that work and returns true.
pub fn guard_if_asked() -> bool {
    let mut arguments = std::env::args_os();
    let Some(root) = arguments.next().filter(|name| name == NAME).and_then(|_| arguments.next()) else {
        return false;
    };
    let (mut pipe, mut line, mut groups) = (BufReader::new(io::stdin()), String::new(), HashSet::new());
    while pipe.read_line(&mut line).is_ok_and(|length| length > 0) {
        match std::mem::take(&mut line).trim().parse::<i32>() {
            Ok(group) if group > 1 => groups.insert(group),
            Ok(group) => groups.remove(&group.saturating_neg()),
            Err(_) => false,
        };
        if pipe.buffer().is_empty() {
            std::thread::sleep(DOZE);
        }
    }
    for group in groups.into_iter().filter_map(Pid::from_raw) {
        let _ = kill_process_group(group, Signal::KILL);
    }
    clear_out(Path::new(&root));
    true
}

/// For a process that is about to exit. Slurm would kill its guard too soon, and leave the folders on the node.
pub fn end_programs() {
    GUARD.get().into_iter().for_each(|guard| clear_out(&guard.root));
}

fn clear_out(root: &Path) {
    kernel::kill_strays(root);
    // A process that is dying may still add a file.
    for _ in 0..MOST_REMOVALS {
        match std::fs::remove_dir_all(root) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => std::thread::sleep(DOZE),
            _ => break,
        }
    }
}
