//! One evaluation: whose fault its ending is, and what is kept of a failure.

use std::io;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sinodal_experiment::Watch;
use sinodal_platform::was_killed;
use sinodal_program::{Answers, FAILURE_RECORD, Flaw, Mishap, Program, Request, Status};

use super::folder::{Folder, Spares};
use super::harvest::{self, Files};
use super::process::{Ending, Process, Transcript};

/// What a shell, `env` and the dynamic loader exit with where they cannot find or start something.
const CANNOT_START: [i32; 2] = [126, 127];

/// What waits for the next evaluation.
#[derive(Default)]
pub(super) struct Idle {
    /// Persistent ones, each with its program's id. The longest idle first.
    processes: Mutex<Vec<(String, Process)>>,
    folders: Arc<Spares>,
}

impl Idle {
    fn lock(&self) -> MutexGuard<'_, Vec<(String, Process)>> {
        self.processes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Where there is none, another program's makes room, so there are never more than threads.
    fn take(&self, program: &Program) -> Option<Process> {
        let mut idle = self.lock();
        let own = idle.iter().rposition(|(id, _)| *id == program.id);
        let taken = (!idle.is_empty()).then(|| idle.remove(own.unwrap_or(0)).1);
        drop(idle);
        taken.filter(|_| own.is_some())
    }
}

impl Drop for Idle {
    fn drop(&mut self) {
        // On threads of their own: whoever ends a run must not wait for a process or a disk.
        for (_, process) in self.lock().drain(..) {
            let _ = std::thread::Builder::new().spawn(move || process.dismiss());
        }
    }
}

/// One exchange with a program: about a point, or about a batch of them.
pub(super) struct Evaluation {
    pub(super) answers: Answers,
    pub(super) transcript: Transcript,
    /// With its folder. `None` if it never came to that.
    process: Option<Process>,
}

impl Evaluation {
    /// Fails, with [`Status::NotRun`], where the point is not to blame.
    pub(super) fn make(
        program: &Program,
        requests: &[Request],
        idle: &Idle,
        watch: &Watch,
    ) -> Result<Evaluation, Mishap> {
        let request = &requests[0];
        let inputs = match program.input_files(request) {
            Ok(inputs) => inputs,
            Err(mishap) => {
                return Ok(Evaluation {
                    answers: Err(mishap),
                    transcript: Transcript::default(),
                    process: None,
                });
            }
        };
        let (line, stopped) =
            (program.request_line(requests), || Status::NotRun.because("stopped on request"));
        let (mut waiting, mut was_killed_before) = (idle.take(program), false);
        loop {
            if watch.is_stopped() {
                return Err(stopped());
            }
            let is_fresh = waiting.is_none();
            let mut process = waiting.take().map_or_else(|| start(program, request, &inputs, idle), Ok)?;
            let (ending, transcript) = (process.converse(&line, program, watch))
                .map_err(|error| Status::NotRun.because(format!("cannot talk to the program: {error}")))?;
            let answers = match ending {
                Ending::Stopped => return Err(stopped()),
                Ending::TimedOut => Err(Status::Timeout.because("it was still running at its `timeout`")),
                Ending::Replied if transcript.reply.count() > 1 => Err(more_than_one_reply()),
                Ending::SpokeOutOfTurn => Err(more_than_one_reply()),
                // What it did before may have killed it, and a point's outcome must depend on that point alone.
                Ending::Exited(_) if !is_fresh => continue,
                Ending::Exited(status)
                    if was_killed(status) && !std::mem::replace(&mut was_killed_before, true) =>
                {
                    continue;
                }
                Ending::Exited(status) if status.code().is_some_and(|code| CANNOT_START.contains(&code)) => {
                    let (name, how) = (&program.command[0], how_it_ended(status, &transcript));
                    return Err(
                        Status::NotRun.because(format!("`{name}` lacks something on this machine: {how}"))
                    );
                }
                Ending::Exited(status) if !status.success() => {
                    Err(Status::Failed.because(how_it_ended(status, &transcript)))
                }
                Ending::Exited(_) | Ending::Replied => {
                    program.answers(requests, &transcript.reply, |name| process.folder.read(name))
                }
            };
            return Ok(Evaluation { answers, transcript, process: Some(process) });
        }
    }

    /// The files of this failure's folder among the outputs.
    pub(super) fn evidence(&self, program: &Program, request: &Request, flaw: Flaw) -> Files {
        let mut files = vec![
            (FAILURE_RECORD.to_owned(), program.record_of(request, flaw).to_json()),
            ("stdout.txt".to_owned(), self.transcript.stdout().to_vec()),
            ("stderr.txt".to_owned(), self.transcript.stderr().to_vec()),
        ];
        files.extend(self.process.iter().flat_map(|process| harvest::evidence(&process.folder, program)));
        files
    }

    /// The files that the study asks to keep.
    pub(super) fn kept(&self, program: &Program) -> Files {
        self.process.iter().flat_map(|process| harvest::kept(&process.folder, program)).collect()
    }

    /// A persistent process that is still in step goes back to wait.
    pub(super) fn finish(self, program: &Program, idle: &Idle) -> Answers {
        let is_in_step = !self.answers.as_ref().is_err_and(|mishap| mishap.status != Status::Declined);
        if let Some(process) = self.process.filter(|process| is_in_step && process.is_running()) {
            if !program.keep.is_empty() {
                harvest::remove_kept(&process.folder, program);
            }
            idle.lock().push((program.id.clone(), process));
        }
        self.answers
    }
}

fn start(
    program: &Program,
    request: &Request,
    inputs: &[(&str, Vec<u8>)],
    idle: &Idle,
) -> Result<Process, Mishap> {
    let folder = Folder::make(program, inputs, &idle.folders).map_err(|error| {
        let place = std::env::temp_dir();
        Status::NotRun.because(format!("cannot make a folder in {}: {error}; set TMPDIR", place.display()))
    })?;
    Process::start(program, request, folder).map_err(|error| {
        let name = &program.command[0];
        let cause = match error.kind() {
            io::ErrorKind::NotFound if name.contains('/') => {
                "it is missing, or its interpreter is".to_owned()
            }
            io::ErrorKind::NotFound => "it is not on PATH".to_owned(),
            io::ErrorKind::PermissionDenied => format!("{error}; is it, or TMPDIR, on a `noexec` disk?"),
            _ => error.to_string(),
        };
        Status::NotRun.because(format!("cannot start `{name}`: {cause}"))
    })
}

fn more_than_one_reply() -> Mishap {
    Status::BadOutput.because("it printed more than one JSON object for one request")
}

fn how_it_ended(status: ExitStatus, transcript: &Transcript) -> String {
    let ending = match status.code() {
        Some(code) => format!("it exited with code {code}"),
        None => format!("it was ended by {status}"),
    };
    match String::from_utf8_lossy(transcript.stderr()).trim().lines().last() {
        Some(line) => format!("{ending}, saying: {}", line.chars().take(200).collect::<String>()),
        None => ending,
    }
}
