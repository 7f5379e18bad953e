//! A program's process group, and its pipes.
//!
//! One thread serves all three pipes, so a program that fills one never waits on it.

use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use super::guard::Guard;
use crate::{Listener, kernel};

const READ_BYTES: usize = 64 << 10;
/// These come from outside: from a scheduler, an administrator or a lack of memory.
const FOREIGN_SIGNALS: [Signal; 4] = [Signal::KILL, Signal::TERM, Signal::HUP, Signal::INT];

/// A process with its descendants. They end when this process does, however that dies.
pub struct Group {
    child: Child,
    guard: &'static Guard,
    /// Stdout and stderr, each until its end.
    outputs: [Option<OwnedFd>; 2],
    /// Readable once the process has exited, where the system can do that.
    exit_signal: Option<OwnedFd>,
    buffer: Vec<u8>,
}

impl Group {
    pub fn start(command: &mut Command) -> io::Result<Group> {
        let guard = Guard::get()?;
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = spawn(command)?;
        let leader = Pid::from_child(&child);
        guard.watch(leader);
        let outputs = [child.stdout.take().map(Into::into), child.stderr.take().map(Into::into)];
        let (exit_signal, buffer) = (kernel::exit_signal(leader), Vec::with_capacity(READ_BYTES));
        let mut group = Group { child, guard, outputs, exit_signal, buffer };
        let unblocked = group.child.stdin.iter().try_for_each(|stdin| rustix::io::ioctl_fionbio(stdin, true));
        unblocked.inspect_err(|_| drop(group.end()))?;
        Ok(group)
    }

    fn leader(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// Takes as much of `line` as the pipe does. A program need not read its stdin at all.
    pub fn send(&mut self, line: &mut &[u8]) {
        if let Some(stdin) = self.child.stdin.as_mut().filter(|_| !line.is_empty()) {
            match stdin.write(line) {
                Ok(length) => *line = &line[length..],
                Err(error)
                    if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {}
                Err(_) => *line = &[],
            }
        }
    }

    pub fn close_stdin(&mut self) {
        self.child.stdin = None;
    }

    /// Waits until something happens, and reads what has come. Says whether to look for an exit.
    pub fn listen(
        &mut self,
        mut patience: Duration,
        has_more_to_send: bool,
        hear: Listener,
    ) -> io::Result<bool> {
        if self.exit_signal.is_none() && self.is_silent() {
            patience = patience.min(Duration::from_millis(1));
        }
        let readable = [&self.outputs[0], &self.outputs[1], &self.exit_signal];
        let mut watched: Vec<PollFd> =
            readable.into_iter().flatten().map(|fd| PollFd::new(fd, PollFlags::IN)).collect();
        let stdin = self.child.stdin.as_ref().filter(|_| has_more_to_send);
        watched.extend(stdin.map(|stdin| PollFd::from_borrowed_fd(stdin.as_fd(), PollFlags::OUT)));
        match poll(&mut watched, Timespec::try_from(patience).ok().as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        let mut events = watched.iter().map(|fd| !fd.revents().is_empty());
        let is_ready = readable.map(|fd| fd.is_some() && events.next() == Some(true));
        for (stream, output) in self.outputs.iter_mut().enumerate() {
            let Some(fd) = output.as_ref().filter(|_| is_ready[stream]) else { continue };
            self.buffer.clear();
            match rustix::io::read(fd, rustix::buffer::spare_capacity(&mut self.buffer)) {
                Ok(0) => *output = None,
                Ok(_) => hear(stream, &self.buffer),
                Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(is_ready[2] || self.exit_signal.is_none())
    }

    /// Whether stdout and stderr have both been read to their end.
    pub fn is_silent(&self) -> bool {
        self.outputs.iter().all(Option::is_none)
    }

    /// Without reaping it, so that its number still names its group.
    pub fn has_exited(&mut self) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        !matches!(waitid(WaitId::Pid(self.leader()), options), Ok(None) | Err(Errno::INTR))
    }

    /// Kills what is left of it. Call it once.
    pub fn end(&mut self) -> io::Result<ExitStatus> {
        let _ = kill_process_group(self.leader(), Signal::KILL);
        // The leader itself may have moved to another group.
        let _ = self.child.kill();
        self.guard.release(self.leader());
        self.child.wait()
    }

    /// For one that was brief and has ended: whether it is known that no descendant lives.
    pub fn has_left_nothing(&self) -> bool {
        kernel::has_left_nothing(self.leader())
    }
}

/// A shell whose command was killed exits with 128 plus the signal, and so does Java when it is told to stop.
pub fn was_killed(status: ExitStatus) -> bool {
    let cause = status.signal().or(status.code().map(|code| code - 128));
    FOREIGN_SIGNALS.iter().any(|signal| cause == Some(signal.as_raw()))
}

/// A file that was just written stays busy while another thread's child, not yet started, shares our handles.
fn spawn(command: &mut Command) -> io::Result<Child> {
    for _ in 0..1000 {
        match command.spawn() {
            Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy => {
                std::thread::sleep(Duration::from_millis(1))
            }
            outcome => return outcome,
        }
    }
    command.spawn()
}
