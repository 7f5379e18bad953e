//! Windows. `unix` says what each item is for.

mod group;

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::time::SystemTime;

use tokio::signal::windows::{CtrlBreak, CtrlC, ctrl_break, ctrl_c};

pub use group::{Group, end_programs, guard_if_asked, programs_folder, was_killed};

pub const SQLITE_WITHOUT_LOCKS: &str = "win32-none";
/// It never comes.
pub const TIME_IS_UP: i32 = -1;

pub fn host_name() -> String {
    std::env::var("COMPUTERNAME").unwrap_or_else(|_| "localhost".to_owned())
}

pub fn user() -> String {
    std::env::var("USERNAME").unwrap_or_default()
}

pub fn allow_many_connections() {}

pub fn shield_from_keyboard(command: &mut Command) {
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
}

pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

#[derive(PartialEq)]
pub struct Stamp(u64, u32, Option<SystemTime>);

impl Stamp {
    pub fn of(file: &Metadata) -> Stamp {
        Stamp(file.len(), mode_of(file), file.modified().ok())
    }
}

pub fn disk_of(_file: &Metadata) -> u64 {
    0
}

pub fn inode_of(_file: &Metadata) -> u64 {
    0
}

pub fn mode_of(file: &Metadata) -> u32 {
    std::os::windows::fs::MetadataExt::file_attributes(file)
}

/// The file takes the permissions of its folder.
pub fn create_new(path: &Path, _mode: u32) -> io::Result<File> {
    File::create_new(path)
}

pub struct Signals(CtrlC, CtrlBreak);

impl Signals {
    pub fn catch() -> io::Result<Signals> {
        Ok(Signals(ctrl_c()?, ctrl_break()?))
    }

    pub fn add(&mut self, _signal: i32) -> io::Result<()> {
        Ok(())
    }

    pub fn add_all(&mut self) -> io::Result<()> {
        Ok(())
    }

    pub async fn next(&mut self) -> i32 {
        tokio::select! {
            _ = self.0.recv() => crate::INTERRUPT,
            _ = self.1.recv() => crate::INTERRUPT,
        }
    }
}

pub fn survive_file_size_limit() -> io::Result<()> {
    Ok(())
}

pub async fn reap_if_first_process() -> io::Result<()> {
    Ok(())
}
