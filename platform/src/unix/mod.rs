//! Linux, macOS and their like.

mod files;
mod group;
mod guard;
mod reaper;
mod signals;

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub use files::{SQLITE_WITHOUT_LOCKS, Stamp, create_new, disk_of, inode_of, mode_of};
pub use group::{Group, was_killed};
pub use guard::{end_programs, guard_if_asked, programs_folder};
pub use reaper::reap_if_first_process;
pub use signals::{Signals, TIME_IS_UP, survive_file_size_limit};

/// What this machine calls itself.
pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// As Slurm's `--user` takes it.
pub fn user() -> String {
    rustix::process::getuid().as_raw().to_string()
}

/// Each connection is a descriptor, and the usual soft limit is 1024.
pub fn allow_many_connections() {
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}

/// In a group of its own, a process does not hear Ctrl-C.
pub fn shield_from_keyboard(command: &mut Command) {
    command.process_group(0);
}

/// The inverse of `as_encoded_bytes`.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}
