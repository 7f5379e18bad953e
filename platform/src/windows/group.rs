//! A program in a job object, which the system ends when its last handle closes. So there is no guard.
//!
//! Pipes cannot be polled here, so each has a thread.

use std::io::{self, Read, Write};
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, Builder};
use std::time::Duration;

use win32job::{ExtendedLimitInfo, Job};

use crate::Listener;

const READ_BYTES: usize = 64 << 10;
const READS_AHEAD: usize = 16;
/// For the threads to pass on what a program wrote just before it ended, or before it wrote to its other stream.
const HANDOVER: Duration = Duration::from_millis(20);

static FOLDER: Mutex<Option<&'static Path>> = Mutex::new(None);

pub struct Group {
    child: Child,
    /// `None` once it has been ended.
    job: Option<Job>,
    lines: Option<Sender<Vec<u8>>>,
    /// `None` once both streams have ended.
    heard: Option<Receiver<(usize, Vec<u8>)>>,
}

impl Group {
    pub fn start(command: &mut Command) -> io::Result<Group> {
        let job = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())?;
        super::shield_from_keyboard(command);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        // It fails for a program that has ended already.
        let _ = job.assign_process(child.as_raw_handle() as isize);
        let ((lines, to_send), (hear, heard)) = (mpsc::channel::<Vec<u8>>(), mpsc::sync_channel(READS_AHEAD));
        if let (Some(mut stdin), Some(stdout), Some(stderr)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        {
            Builder::new().spawn(move || to_send.iter().try_for_each(|line| stdin.write_all(&line)))?;
            pass_on(0, stdout, hear.clone())?;
            pass_on(1, stderr, hear)?;
        }
        Ok(Group { child, job: Some(job), lines: Some(lines), heard: Some(heard) })
    }

    pub fn send(&mut self, line: &mut &[u8]) {
        if let Some(lines) = self.lines.as_ref().filter(|_| !line.is_empty()) {
            let _ = lines.send(std::mem::take(line).to_vec());
        }
    }

    pub fn close_stdin(&mut self) {
        self.lines = None;
    }

    pub fn listen(
        &mut self,
        patience: Duration,
        _has_more_to_send: bool,
        hear: Listener,
    ) -> io::Result<bool> {
        let Some(heard) = &self.heard else {
            thread::sleep(patience.min(Duration::from_millis(1)));
            return Ok(true);
        };
        match heard.recv_timeout(if self.job.is_none() { patience.max(HANDOVER) } else { patience }) {
            Ok(first) => {
                let waiting = heard.try_iter().take(READS_AHEAD);
                [first].into_iter().chain(waiting).for_each(|(stream, bytes)| hear(stream, &bytes));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => self.heard = None,
        }
        Ok(true)
    }

    pub fn is_silent(&self) -> bool {
        self.heard.is_none()
    }

    pub fn has_exited(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    pub fn end(&mut self) -> io::Result<ExitStatus> {
        let _ = self.child.kill();
        self.job = None;
        self.child.wait()
    }

    /// A descendant that began before the program joined its job would be unknown.
    pub fn has_left_nothing(&self) -> bool {
        false
    }
}

fn pass_on(
    stream: usize,
    mut pipe: impl Read + Send + 'static,
    hear: SyncSender<(usize, Vec<u8>)>,
) -> io::Result<()> {
    let read_all = move || {
        let mut buffer = vec![0; READ_BYTES];
        while let Ok(length @ 1..) = pipe.read(&mut buffer)
            && hear.send((stream, buffer[..length].to_vec())).is_ok()
        {}
    };
    Builder::new().spawn(read_all).map(drop)
}

pub fn was_killed(status: ExitStatus) -> bool {
    const STATUS_CONTROL_C_EXIT: u32 = 0xC000_013A;
    status.code() == Some(STATUS_CONTROL_C_EXIT.cast_signed())
}

pub fn programs_folder() -> io::Result<&'static Path> {
    let mut folder = FOLDER.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(made) = *folder {
        return Ok(made);
    }
    let made: PathBuf = tempfile::Builder::new().prefix("sinodal-").tempdir()?.keep();
    Ok(folder.insert(made.leak()))
}

pub fn guard_if_asked() -> bool {
    false
}

/// A folder stays while a program still runs in it.
pub fn end_programs() {
    const MOST_TRIES: usize = 10;
    let Some(folder) = *FOLDER.lock().unwrap_or_else(PoisonError::into_inner) else { return };
    for _ in 0..MOST_TRIES {
        if std::fs::remove_dir_all(folder).is_ok() {
            return;
        }
        thread::sleep(HANDOVER);
    }
}
