//! A program's process, and one exchange with it.

use std::io;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use sinodal_experiment::Watch;
use sinodal_platform::{FOLDER_VARIABLE, Group, kill_strays};
use sinodal_program::{Program, Reply, Request};

use super::folder::Folder;

/// Of each of stdout and stderr.
const TAIL_BYTES: usize = 64 << 10;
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
    group: Group,
    began: Instant,
    is_running: bool,
    has_answered: bool,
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
        command.args(&program.command[1..]).current_dir(&folder.path);
        command.env(FOLDER_VARIABLE, &folder.path).env("PWD", &folder.path);
        let has_one_point = !program.is_persistent && program.batch.is_none();
        for (name, value) in [("SINODAL_SEED", Some(request.seed.into())), ("SINODAL_INDEX", request.index)] {
            match value.filter(|_| has_one_point) {
                Some(value) => command.env(name, value.to_string()),
                // The worker may itself be the program of another run.
                None => command.env_remove(name),
            };
        }
        if let Some(cores) = program.cores {
            command.envs(["SINODAL_CORES", "OMP_NUM_THREADS"].map(|name| (name, cores.to_string())));
        }
        let group = Group::start(&mut command)?;
        Ok(Process { group, began: Instant::now(), is_running: true, has_answered: false, folder })
    }

    pub(super) fn is_running(&self) -> bool {
        self.is_running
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
            self.group.send(&mut line);
            if line.is_empty() && !program.is_persistent {
                self.group.close_stdin();
            }
            let gap = std::mem::replace(&mut last_tick, Instant::now()).elapsed();
            left = left.saturating_sub(if gap > LONGEST_TICK { TICK } else { gap });
            let may_have_exited = self.listen(left.min(TICK), !line.is_empty(), &mut transcript)?;
            let status = if may_have_exited && self.group.has_exited() {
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

    /// Says whether to look for an exit.
    fn listen(
        &mut self,
        patience: Duration,
        has_more_to_send: bool,
        transcript: &mut Transcript,
    ) -> io::Result<bool> {
        self.group.listen(patience, has_more_to_send, &mut |stream, bytes| transcript.add(stream, bytes))
    }

    /// After an exit: ends what the program left running, and reads what is still in the pipes.
    fn collect(&mut self, transcript: &mut Transcript) -> io::Result<ExitStatus> {
        let status = self.end_group()?;
        for _ in 0..LAST_READS {
            if self.group.is_silent() {
                if self.began.elapsed() < BRIEF && self.group.has_left_nothing() {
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
        self.is_running = false;
        self.group.end()
    }

    fn kill(&mut self) {
        if self.is_running() {
            let _ = self.end_group();
            kill_strays(&self.folder.path);
        }
    }

    /// Tells a persistent program that there are no more requests, and gives it a moment to end.
    pub(super) fn dismiss(mut self) {
        self.group.close_stdin();
        let began = Instant::now();
        while !self.group.has_exited() && began.elapsed() < GRACE {
            let _ = self.listen(TICK, false, &mut Transcript::default());
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
