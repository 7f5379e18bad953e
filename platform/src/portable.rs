//! What `linux.rs` finds out, for systems that do not tell. Each answer is the cautious one.

#[cfg(unix)]
use std::os::fd::OwnedFd;
use std::path::Path;

#[cfg(unix)]
use rustix::process::Pid;

/// The store still tries each way of locking, and takes the first that works.
pub fn is_on_network(_folder: &Path) -> bool {
    false
}

/// So a file's content is compared.
pub fn stamps_show_changes(_folder: &Path) -> bool {
    false
}

pub fn boot_id() -> String {
    crate::host_name()
}

/// No process can be looked up, so each counts as alone in its namespace, and only a lock shows that it has ended.
pub fn process_namespace() -> String {
    format!("process {}", std::process::id())
}

pub fn start_of(_process: u32) -> Option<String> {
    None
}

pub fn kill_strays(_folder: &Path) {}

#[cfg(unix)]
pub(crate) fn own_binary() -> std::io::Result<std::path::PathBuf> {
    std::env::current_exe()
}

#[cfg(unix)]
pub(crate) fn further_fatal_signals() -> impl Iterator<Item = i32> {
    std::iter::empty()
}

#[cfg(unix)]
pub(crate) fn exit_signal(_process: Pid) -> Option<OwnedFd> {
    None
}

#[cfg(unix)]
pub(crate) fn has_left_nothing(_program: Pid) -> bool {
    false
}
