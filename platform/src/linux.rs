//! What only Linux tells, mostly through `/proc`. `portable.rs` has the same items for other systems.

use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::io::Errno;
use rustix::process::{
    Pid, PidfdFlags, Signal, WaitId, WaitIdOptions, kill_process, kill_process_group, pidfd_open,
    test_kill_process, waitid,
};

use crate::FOLDER_VARIABLE;

/// A process may fork between being found and being killed.
const MOST_SWEEPS: usize = 50;

pub fn is_on_network(folder: &Path) -> bool {
    const KINDS: [(&str, u32); 8] = [
        ("NFS", 0x6969),
        ("Lustre", 0x0bd0_0bd0),
        ("GPFS", 0x4750_4653),
        ("BeeGFS", 0x1983_0326),
        ("CephFS", 0x00c3_6400),
        ("CIFS", 0xff53_4d42),
        ("SMB2", 0xfe53_4d42),
        ("FUSE", 0x6573_5546),
    ];
    rustix::fs::statfs(folder).is_ok_and(|disk| KINDS.iter().any(|&(_, magic)| disk.f_type as u32 == magic))
}

/// Whether any write there changes a file's `Stamp`. On a disk in memory, one through `mmap` moves no time.
pub fn stamps_show_changes(folder: &Path) -> bool {
    const TMPFS: rustix::fs::FsWord = 0x0102_1994;
    rustix::fs::statfs(folder).is_ok_and(|disk| disk.f_type != TMPFS)
}

/// The same for two processes on one running kernel. Empty where the system does not say.
pub fn boot_id() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned()
}

/// The same for two processes that can look each other up by number.
pub fn process_namespace() -> String {
    fs::read_link("/proc/self/ns/pid").unwrap_or_default().display().to_string()
}

/// In ticks since the boot, which tells it from a later process with the same number. `None` once it has ended.
pub fn start_of(process: u32) -> Option<String> {
    const STATE_TO_START: usize = 18;
    let status = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let mut fields = status.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|&state| state != "Z")?;
    fields.nth(STATE_TO_START).map(str::to_owned)
}

/// The link still leads to this binary after an upgrade has replaced its file.
pub(crate) fn own_binary() -> io::Result<PathBuf> {
    Some(PathBuf::from("/proc/self/exe")).filter(|link| link.exists()).map_or_else(std::env::current_exe, Ok)
}

pub(crate) fn further_fatal_signals() -> impl Iterator<Item = i32> {
    [libc::SIGPWR].into_iter().chain(libc::SIGRTMIN()..libc::SIGRTMAX())
}

/// Readable once the process has exited.
pub(crate) fn exit_signal(process: Pid) -> Option<OwnedFd> {
    pidfd_open(process, PidfdFlags::empty()).ok()
}

/// Whether no process that began after `program` still lives, but for the worker's own children. The kernel gives
/// numbers in order, so after a brief program there are few to try. It says no where it cannot tell.
pub(crate) fn has_left_nothing(program: Pid) -> bool {
    const MOST_TRIED: i32 = 256;
    let latest = || fs::read_to_string("/proc/loadavg").ok()?.split_whitespace().last()?.parse::<i32>().ok();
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

/// Kills the descendants of programs that ran in or under `folder`.
pub fn kill_strays(folder: &Path) {
    let marker = [FOLDER_VARIABLE.as_bytes(), b"=", folder.as_os_str().as_bytes()].concat();
    let is_marked = |variable: &[u8]| matches!(variable.strip_prefix(&marker[..]), Some([] | [b'/', ..]));
    let stray = |entry: fs::DirEntry| {
        let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let environment = fs::read(entry.path().join("environ")).ok()?;
        environment.split(|&byte| byte == 0).any(is_marked).then_some(process)
    };
    // With any group that it leads: a worker may die before it has told its guard of one.
    let kill = |&process: &Pid| {
        kill_process_group(process, Signal::KILL).is_ok() | kill_process(process, Signal::KILL).is_ok()
    };
    for _ in 0..MOST_SWEEPS {
        let strays = fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(&stray);
        if strays.filter(kill).count() == 0 {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::os::unix::process::CommandExt;
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn a_descendant_without_the_variable_dies_with_its_group() {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", "env -i /bin/sh -c 'echo ready; sleep 20; echo survived' & wait"]);
        command.env(FOLDER_VARIABLE, folder.path()).process_group(0).stdout(Stdio::piped());
        let mut program = command.spawn().unwrap();
        let mut lines = BufReader::new(program.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert_eq!(lines.next().unwrap(), "ready");
        kill_strays(folder.path());
        assert_eq!(lines.next(), None);
        program.wait().unwrap();
    }
}
