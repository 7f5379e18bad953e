//! A program's process group, and the exchange over its pipes.
//!
//! One thread serves all three pipes, so a program that fills one never waits on it.

use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};
use sinodal_experiment::Watch;
use sinodal_program::{Program, Reply, Request};

use super::folder::Folder;
use super::guard::{MARKER, has_left_nothing, kill_strays};

/// Of each of stdout and stderr.
const TAIL_BYTES: usize = 64 << 10;
const READ_BYTES: usize = 64 << 10;
/// How soon a request to stop is noticed.
const TICK: Duration = Duration::from_millis(50);
/// A longer gap between two ticks means that the job was suspended, and does not count towards a timeout.
const LONGEST_TICK: Duration = Duration::from_millis(500);
/// For a persistent program to end by itself once its stdin is closed.
const GRACE: Duration = Duration::from_secs(1);
/// In this time, the numbers of processes cannot come full circle.
const BRIEF: Duration = Duration::from_millis(100);
/// More than enough to empty the largest pipe.
const LAST_READS: usize = 64;

pub(super) struct Process {
    child: Child,
    began: Instant,
    /// Stdout and stderr, each until its end.
    outputs: [Option<OwnedFd>; 2],
    /// Readable once the process has exited, where the system can do that.
    exit_signal: Option<OwnedFd>,
    status: Option<ExitStatus>,
    has_answered: bool,
    buffer: Vec<u8>,
    pub(super) folder: Folder,
}

pub(super) enum Ending {
    /// A persistent program has answered.
    Replied,
    /// It printed an answer before it was asked.
    SpokeOutOfTurn,
    Exited(ExitStatus),
    TimedOut,
    Stopped,
}

/// What a program printed for one request.
#[derive(Default)]
pub struct Transcript {
    pub(super) reply: Reply,
    tails: [Vec<u8>; 2],
}

impl Transcript {
    /// The end of it.
    pub fn stdout(&self) -> &[u8] {
        tail(&self.tails[0])
    }

    /// The end of it.
    pub fn stderr(&self) -> &[u8] {
        tail(&self.tails[1])
    }

    fn add(&mut self, stream: usize, bytes: &[u8]) {
        if stream == 0 {
            self.reply.feed(bytes);
        }
        let kept = &mut self.tails[stream];
        kept.extend_from_slice(bytes);
        if kept.len() > 4 * TAIL_BYTES {
            kept.drain(..kept.len() - TAIL_BYTES);
        }
    }
}

fn tail(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.len().saturating_sub(TAIL_BYTES)..]
}

impl Process {
    pub(super) fn start(program: &Program, request: &Request, folder: Folder) -> io::Result<Process> {
        let name = &program.command[0];
        let mut command = Command::new(if name.contains('/') { folder.path.join(name) } else { name.into() });
        command.args(&program.command[1..]).current_dir(&folder.path).process_group(0);
        command.env(MARKER, &folder.path).env("PWD", &folder.path);
        let has_one_point = !program.is_persistent && program.batch.is_none();
        if has_one_point {
            command.env("SINODAL_SEED", request.seed.to_string());
        }
        match request.index.filter(|_| has_one_point) {
            Some(index) => command.env("SINODAL_INDEX", index.to_string()),
            // The worker may itself be the program of another run.
            None => command.env_remove("SINODAL_INDEX"),
        };
        if let Some(cores) = program.cores {
            command.envs(["SINODAL_CORES", "OMP_NUM_THREADS"].map(|name| (name, cores.to_string())));
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = spawn(&mut command)?;
        let pid = Pid::from_child(&child);
        folder.guard.watch(pid);
        let outputs = [child.stdout.take().map(Into::into), child.stderr.take().map(Into::into)];
        let (exit_signal, buffer) = (exit_signal(pid), Vec::with_capacity(READ_BYTES));
        let process = Process {
            child,
            began: Instant::now(),
            outputs,
            exit_signal,
            status: None,
            has_answered: false,
            buffer,
            folder,
        };
        process.child.stdin.iter().try_for_each(|stdin| rustix::io::ioctl_fionbio(stdin, true))?;
        Ok(process)
    }

    pub(super) fn is_running(&self) -> bool {
        self.status.is_none()
    }

    /// Sends `line`, and listens until a persistent program has answered or any program has ended.
    pub(super) fn converse(
        &mut self,
        mut line: &[u8],
        program: &Program,
        watch: &Watch,
    ) -> io::Result<(Ending, Transcript)> {
        let (mut left, mut last_tick) = (program.timeout.unwrap_or(Duration::MAX), Instant::now());
        let mut transcript = Transcript::default();
        if self.has_answered {
            self.listen(Duration::ZERO, false, &mut transcript)?;
            if transcript.reply.count() > 0 {
                return Ok((Ending::SpokeOutOfTurn, transcript));
            }
        }
        let ending = loop {
            self.send(&mut line, program.is_persistent);
            let gap = std::mem::replace(&mut last_tick, Instant::now()).elapsed();
            left = left.saturating_sub(if gap > LONGEST_TICK { TICK } else { gap });
            let may_have_exited = self.listen(left.min(TICK), !line.is_empty(), &mut transcript)?;
            let status = if may_have_exited && self.has_exited() {
                Some(self.collect(&mut transcript)?)
            } else {
                None
            };
            match status {
                _ if program.is_persistent && transcript.reply.count() > 0 && line.is_empty() => {
                    break Ending::Replied;
                }
                Some(status) => break Ending::Exited(status),
                None if watch.is_stopped() => break Ending::Stopped,
                None if left.is_zero() => break Ending::TimedOut,
                None => {}
            }
        };
        if matches!(ending, Ending::Stopped | Ending::TimedOut) {
            self.kill();
        }
        self.has_answered = true;
        Ok((ending, transcript))
    }

    /// As much as the pipe takes. A program need not read its stdin at all.
    fn send(&mut self, line: &mut &[u8], stays_open: bool) {
        if let Some(stdin) = self.child.stdin.as_mut().filter(|_| !line.is_empty()) {
            match stdin.write(line) {
                Ok(length) => *line = &line[length..],
                Err(error)
                    if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {}
                Err(_) => *line = &[],
            }
        }
        if line.is_empty() && !stays_open {
            self.child.stdin = None;
        }
    }

    /// Waits until something happens, and reads what has come. Says whether to look for an exit.
    fn listen(
        &mut self,
        mut patience: Duration,
        has_more_to_send: bool,
        transcript: &mut Transcript,
    ) -> io::Result<bool> {
        if self.exit_signal.is_none() && self.outputs.iter().all(Option::is_none) {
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
                Ok(_) => transcript.add(stream, &self.buffer),
                Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(is_ready[2] || self.exit_signal.is_none())
    }

    /// Without reaping it, so that its number still names its group.
    fn has_exited(&self) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        !matches!(waitid(WaitId::Pid(Pid::from_child(&self.child)), options), Ok(None) | Err(Errno::INTR))
    }

    /// After an exit: ends what the program left running, and reads what is still in the pipes.
    fn collect(&mut self, transcript: &mut Transcript) -> io::Result<ExitStatus> {
        let status = self.end_group()?;
        for _ in 0..LAST_READS {
            if self.outputs.iter().all(Option::is_none) {
                if self.began.elapsed() < BRIEF && has_left_nothing(Pid::from_child(&self.child)) {
                    self.folder.mark_deserted();
                }
                return Ok(status);
            }
            self.listen(Duration::ZERO, false, transcript)?;
        }
        // Something still holds a pipe, and may have left the group.
        kill_strays(&self.folder.path);
        Ok(status)
    }

    fn end_group(&mut self) -> io::Result<ExitStatus> {
        let group = Pid::from_child(&self.child);
        let _ = kill_process_group(group, Signal::KILL);
        // The leader itself may have moved to another group.
        let _ = self.child.kill();
        self.folder.guard.release(group);
        let status = self.child.wait();
        self.status = Some(*status.as_ref().unwrap_or(&ExitStatus::default()));
        status
    }

    fn kill(&mut self) {
        if self.is_running() {
            let _ = self.end_group();
            kill_strays(&self.folder.path);
        }
    }

    /// Tells a persistent program that there are no more requests, and gives it a moment to end.
    pub(super) fn dismiss(mut self) {
        self.child.stdin = None;
        let began = Instant::now();
        while !self.has_exited() && began.elapsed() < GRACE {
            let _ = self.listen(TICK, false, &mut Transcript::default());
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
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

#[cfg(target_os = "linux")]
fn exit_signal(process: Pid) -> Option<OwnedFd> {
    rustix::process::pidfd_open(process, rustix::process::PidfdFlags::empty()).ok()
}

#[cfg(not(target_os = "linux"))]
fn exit_signal(_process: Pid) -> Option<OwnedFd> {
    None
}
