//! The workers of one run, as a Slurm job array.
//!
//! Jobs are found by a name that follows from the results folder, and not by id. So a resumed run finds
//! its earlier jobs even if it was killed while submitting them, and a reused id harms nobody.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, io};

use crate::console::{self, shell_word};
use crate::failure::Failure;

/// Long enough to sit out a slow batch; short enough that a killed run wastes little of an allocation.
pub(crate) const USUAL_IDLE_EXIT: Duration = Duration::from_secs(600);

/// Mistakes show early. Later, the cluster's controller is asked only once a minute.
const FIRST_LOOK: Duration = Duration::from_secs(1);
const RAREST_LOOK: Duration = Duration::from_secs(60);

/// Paths reach the script as arguments, so no shell ever parses them.
const SCRIPT: &str = "#!/bin/sh
# Written by `sinodal run --slurm`. A worker's threads follow its allocation, not the login node's setting.
unset SINODAL_THREADS
exec \"$@\"
";

pub(crate) struct Request {
    pub(crate) workers: u32,
    pub(crate) idle_exit: Duration,
    pub(crate) allow_commands: bool,
    pub(crate) sbatch_arguments: Vec<OsString>,
}

pub(crate) struct Jobs {
    folder: PathBuf,
    name: String,
}

impl Jobs {
    pub(crate) fn of(out: &Path) -> Result<Jobs, Failure> {
        let folder = out.canonicalize().map_err(|error| unusable(out, &error))?.join("slurm");
        let mut hasher = DefaultHasher::new();
        folder.hash(&mut hasher);
        Ok(Jobs { folder, name: format!("sinodal-{:012x}", hasher.finish() >> 16) })
    }

    /// Exists while jobs may be queued, and holds sbatch's `ID` or `ID;CLUSTER` once that is known.
    fn receipt(&self) -> PathBuf {
        self.folder.join("submitted")
    }

    pub(crate) async fn submit(&self, request: &Request, access: &Path) -> Result<(), Failure> {
        let unusable = |error| unusable(&self.folder, &error);
        let script = self.folder.join("worker.sh");
        fs::create_dir_all(&self.folder).and_then(|()| fs::write(&script, SCRIPT)).map_err(unusable)?;
        let program = std::env::current_exe()
            .map_err(|error| Failure::Run(format!("cannot find this program's own file: {error}")))?;

        // The last of a repeated option wins: users may move the logs, but not rename or resize the array.
        let mut sbatch = Command::new("sbatch");
        sbatch.arg(output_option(&self.folder)).arg("--open-mode=append").args(&request.sbatch_arguments);
        sbatch.arg(format!("--job-name={}", self.name)).arg(format!("--array=0-{}", request.workers - 1));
        sbatch.arg("--parsable").arg(script).arg(program).arg("worker");
        sbatch.arg("--access").arg(access.canonicalize().map_err(unusable)?);
        sbatch.arg(format!("--idle-exit={}ms", request.idle_exit.as_millis()));
        sbatch.args(request.allow_commands.then_some("--allow-commands"));

        fs::write(self.receipt(), "").map_err(unusable)?;
        let answer = match ask(sbatch).await {
            Ok(answer) => answer,
            Err(Trouble::Missing(cause)) => {
                let _ = fs::remove_file(self.receipt());
                return Err(Failure::Usage(format!(
                    "{cause}; use --slurm on a login node, with Slurm's commands on PATH"
                )));
            }
            Err(Trouble::Refused(cause)) => return Err(Failure::Usage(cause)),
        };
        // A site's wrapper may print a notice first.
        let job = answer.lines().last().unwrap_or_default().trim();
        fs::write(self.receipt(), job).map_err(unusable)?;
        console::note(&format!(
            "Submitted Slurm job {job}, an array of {}; the logs go to {}",
            request.workers,
            self.folder.display()
        ));
        Ok(())
    }

    /// Returns once no job is pending or running. A controller that does not answer is waited for.
    pub(crate) async fn all_ended(&self) {
        let (mut pause, mut has_warned) = (FIRST_LOOK, false);
        loop {
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(RAREST_LOOK);
            let mut squeue = self.selecting("squeue");
            squeue.args(["--all", "--noheader", "--format=%i"]);
            let is_job = |line: &str| line.trim_start().starts_with(|first: char| first.is_ascii_digit());
            match ask(squeue).await {
                Ok(listing) if !listing.lines().any(is_job) => return,
                Err(Trouble::Missing(cause) | Trouble::Refused(cause)) if !has_warned => {
                    has_warned = true;
                    tracing::warn!("cannot tell whether the Slurm jobs still live: {cause}");
                }
                _ => {}
            }
        }
    }

    pub(crate) fn ended_early(&self) -> String {
        format!("every Slurm job has ended with work left; their logs are in {}", self.folder.display())
    }

    /// Cancels whatever was submitted for this folder, by this process or an earlier one.
    pub(crate) async fn cancel(&self) {
        if !self.receipt().exists() {
            return;
        }
        let scancel = self.selecting("scancel");
        let words: Vec<_> = scancel.get_args().map(|word| shell_word(&word.to_string_lossy())).collect();
        match ask(scancel).await {
            Ok(_) => drop(fs::remove_file(self.receipt())),
            Err(Trouble::Missing(cause) | Trouble::Refused(cause)) => {
                tracing::warn!("{cause}; if jobs are left, cancel them with: scancel {}", words.join(" "));
            }
        }
    }

    fn selecting(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.arg(format!("--name={}", self.name));
        command.arg(format!("--user={}", rustix::process::getuid().as_raw()));
        if let Some((_, cluster)) = fs::read_to_string(self.receipt()).unwrap_or_default().split_once(';') {
            command.arg(format!("--clusters={cluster}"));
        }
        // Personal defaults such as SQUEUE_STATES would hide jobs.
        for (name, _) in std::env::vars_os() {
            if [&b"SQUEUE_"[..], b"SCANCEL_"].iter().any(|prefix| name.as_bytes().starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command
    }
}

/// Slurm expands `%` in a log's path, except in a path with a backslash; there the jobs share one log.
fn output_option(folder: &Path) -> OsString {
    let folder = folder.as_os_str().as_bytes();
    let (special, file) =
        if folder.contains(&b'\\') { (b'\\', "/workers.log") } else { (b'%', "/worker-%A_%a.log") };
    let escaped = folder.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == special)));
    OsString::from_vec("--output=".bytes().chain(escaped).chain(file.bytes()).collect())
}

enum Trouble {
    Missing(String),
    Refused(String),
}

/// Runs one of Slurm's commands and gives what it printed.
async fn ask(mut command: Command) -> Result<String, Trouble> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = tokio::task::spawn_blocking(move || command.stdin(Stdio::null()).output()).await;
    let output = output
        .map_err(io::Error::other)
        .flatten()
        .map_err(|error| Trouble::Missing(format!("cannot run {program}: {error}")))?;
    if !output.status.success() {
        let message = String::from_utf8_lossy(&output.stderr);
        return Err(Trouble::Refused(format!("{program} failed ({}): {}", output.status, message.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn unusable(folder: &Path, error: &io::Error) -> Failure {
    Failure::Run(format!("cannot use the folder {}: {error}", folder.display()))
}
