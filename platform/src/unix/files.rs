//! Files' identities and permissions.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

/// The name of that one among SQLite's file systems.
pub const SQLITE_WITHOUT_LOCKS: &str = "unix-none";

/// The kernel moves the time of change at each write, and no program can set it back.
#[derive(PartialEq)]
pub struct Stamp {
    inode: u64,
    size: u64,
    mode: u32,
    times: [i64; 4],
}

impl Stamp {
    pub fn of(file: &Metadata) -> Stamp {
        let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
        Stamp { inode: file.ino(), size: file.size(), mode: file.mode(), times }
    }
}

pub fn disk_of(file: &Metadata) -> u64 {
    file.dev()
}

pub fn inode_of(file: &Metadata) -> u64 {
    file.ino()
}

pub fn mode_of(file: &Metadata) -> u32 {
    file.mode()
}

/// It has these permissions from its first byte.
pub fn create_new(path: &Path, mode: u32) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(mode).open(path)
}
