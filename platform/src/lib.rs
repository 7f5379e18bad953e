//! All that depends on the operating system: disks, signals, and the processes of external programs.
//!
//! `linux` holds what only Linux can tell, and `portable` answers in its place elsewhere. `unix` and `windows` offer
//! the same items as each other.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "portable.rs")]
mod kernel;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod system;

pub use kernel::{boot_id, is_on_network, kill_strays, process_namespace, stamps_show_changes, start_of};
pub use system::*;

/// Holds a program's folder. Its descendants inherit it, so those that leave its group can be found.
pub const FOLDER_VARIABLE: &str = "SINODAL_EVALUATION";
/// The signal of Ctrl-C.
pub const INTERRUPT: i32 = 2;

/// Is given a stream, which is 0 for stdout and 1 for stderr, and what has come on it.
pub type Listener<'a> = &'a mut dyn FnMut(usize, &[u8]);
