//! The duty of a container's first process: it inherits every orphan there, and must collect each when it ends.
//!
//! Programs leave orphans. So as process 1, Sinodal runs itself again as a child, and does only this.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait};

use super::signals::Signals;

/// Returns at once in any other process. Process 1 passes signals on, and exits as its child does.
pub async fn reap_if_first_process() -> io::Result<()> {
    if std::process::id() != 1 {
        return Ok(());
    }
    let mut signals = Signals::catch()?;
    signals.add_all()?;
    signals.add(libc::SIGCHLD)?;
    let mut arguments = std::env::args_os();
    let spawn = |program| {
        // In a group of its own, it hears Ctrl-C once and not twice.
        Command::new(program)
            .arg0(arguments.next().unwrap_or_default())
            .args(arguments)
            .process_group(0)
            .spawn()
    };
    let child = Pid::from_child(&std::env::current_exe().and_then(spawn)?);
    loop {
        let signal = signals.next().await;
        if let Some(signal) = Signal::from_named_raw(signal).filter(|&signal| signal != Signal::CHILD) {
            let _ = kill_process(child, signal);
        }
        while let Ok(Some((ended, status))) = wait(WaitOptions::NOHANG) {
            if ended == child {
                std::process::exit(
                    status
                        .exit_status()
                        .or(status.terminating_signal().map(|signal| 128 + signal))
                        .unwrap_or(1),
                );
            }
        }
    }
}
