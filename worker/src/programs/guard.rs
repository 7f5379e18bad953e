//! A second process that outlives the worker by a moment, and ends its programs however the worker ended.
//!
//! It reads a pipe that only the worker holds open, on which it hears of each process group. When the
//! pipe closes, it kills what is left and removes the programs' folders.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{
    Pid, Signal, WaitId, WaitIdOptions, kill_process, kill_process_group, test_kill_process, waitid,
};

/// Holds a program's folder. Its descendants inherit it, so those that leave its group can be found.
pub(super) const MARKER: &str = "SINODAL_EVALUATION";
const NAME: &str = "sinodal-guard";
/// Between readings of the pipe, so that short programs do not each wake the guard twice.
const DOZE: Duration = Duration::from_millis(20);
/// A process may fork between being found and being killed.
const MOST_SWEEPS: usize = 50;

static GUARD: OnceLock<Guard> = OnceLock::new();

pub(super) struct Guard {
    /// Holds every program's folder. Only its owner can enter it.
    pub(super) root: PathBuf,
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
        // The link still leads to this binary after an upgrade has replaced its file.
        let own = Some(PathBuf::from("/proc/self/exe")).filter(|link| link.exists());
        let mut command = Command::new(own.map_or_else(std::env::current_exe, Ok)?);
        // In a group of its own, Ctrl-C does not reach it.
        command.arg0(NAME).arg(root.path()).current_dir("/").process_group(0).env_remove(MARKER);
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
    kill_strays(root);
    // A process that is dying may still add a file.
    for _ in 0..MOST_SWEEPS {
        match std::fs::remove_dir_all(root) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => std::thread::sleep(DOZE),
            _ => break,
        }
    }
}

/// Whether no process that began after `program` still lives, but for the worker's own children. The kernel gives
/// numbers in order, so after a brief program there are few to try. It says no where it cannot tell.
pub(super) fn has_left_nothing(program: Pid) -> bool {
    const MOST_TRIED: i32 = 256;
    let latest =
        || std::fs::read_to_string("/proc/loadavg").ok()?.split_whitespace().last()?.parse::<i32>().ok();
    let is_harmless = |number: i32| {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let is_own = |process| waitid(WaitId::Pid(process), options).is_ok();
        Pid::from_raw(number)
            .is_some_and(|process| is_own(process) || test_kill_process(process) == Err(Errno::SRCH))
    };
    let mut tried = program.as_raw_pid();
    // Until none has begun meanwhile: one may have ended just after starting another.
    loop {
        match latest() {
            Some(latest) if latest == tried => return true,
            Some(latest) if (tried..program.as_raw_pid() + MOST_TRIED).contains(&latest) => {
                if !(std::mem::replace(&mut tried, latest) + 1..=latest).all(is_harmless) {
                    return false;
                }
            }
            _ => return false,
        }
    }
}

/// Kills the descendants of programs that ran in or under `folder`. It finds none without Linux's `/proc`.
pub(super) fn kill_strays(folder: &Path) {
    let marker = [MARKER.as_bytes(), b"=", folder.as_os_str().as_bytes()].concat();
    let is_marked = |variable: &[u8]| matches!(variable.strip_prefix(&marker[..]), Some([] | [b'/', ..]));
    let stray = |entry: std::fs::DirEntry| {
        let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let environment = std::fs::read(entry.path().join("environ")).ok()?;
        environment.split(|&byte| byte == 0).any(is_marked).then_some(process)
    };
    for _ in 0..MOST_SWEEPS {
        let strays = std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(&stray);
        if strays.filter(|&process| kill_process(process, Signal::KILL).is_ok()).count() == 0 {
            return;
        }
    }
}
