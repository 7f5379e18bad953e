//! The workers of one run, as Slurm job arrays.
//!
//! Jobs are found by a name that follows from the results folder, and not by id. So a resumed run finds
//! its earlier jobs even if it was killed while submitting them, and a reused id harms nobody.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use tokio::process::Command;
use tokio::task::JoinHandle;

use super::Request;
use super::commands::{Cause, PATIENCE, Trouble, ask, command};
use crate::console::{self, shell_word};
use crate::failure::Failure;

/// For each command while the run is ending, when somebody may be waiting to kill it.
const LAST_PATIENCE: Duration = Duration::from_secs(15);
const CANCEL_ATTEMPTS: u32 = 4;
/// For a submission that got no answer to reach the queue after all.
const LATE_ARRIVAL: Duration = Duration::from_secs(3);
const LOG_LINES: usize = 3;

/// Paths reach the script as arguments, so no shell ever parses them.
const SCRIPT: &str = "#!/bin/sh
# Written by `sinodal run --slurm`. A worker's threads follow its allocation, not the login node's setting.
unset SINODAL_THREADS
exec \"$@\"
";

pub(crate) struct Jobs {
    folder: PathBuf,
    name: String,
    /// It outlives whoever waits for it, since a job submitted after the last scancel would be left behind.
    submission: Option<JoinHandle<Result<String, Trouble>>>,
    /// Whether the last submission may yet take effect.
    is_unanswered: bool,
}

/// One line of the queue.
pub(super) struct Job {
    pub(super) id: String,
    /// Why it is pending, if it is.
    pub(super) reason: Option<String>,
}

impl Jobs {
    pub(crate) fn of(out: &Path) -> Result<Jobs, Failure> {
        let folder = out.canonicalize().map_err(|error| unusable(out, &error))?.join("slurm");
        let mut hasher = DefaultHasher::new();
        folder.hash(&mut hasher);
        let name = format!("sinodal-{:012x}", hasher.finish() >> 16);
        Ok(Jobs { folder, name, submission: None, is_unanswered: false })
    }

    /// Exists while jobs may be queued, and holds sbatch's `ID` or `ID;CLUSTER` once that is known.
    fn receipt(&self) -> PathBuf {
        self.folder.join("submitted")
    }

    pub(super) fn may_exist(&self) -> bool {
        self.receipt().exists()
    }

    /// Gives the script of a job, and its arguments.
    pub(super) fn prepare(&self, request: &Request, access: &Path) -> Result<Vec<OsString>, Failure> {
        let unusable = |error| unusable(&self.folder, &error);
        let script = self.folder.join("worker.sh");
        fs::create_dir_all(&self.folder).and_then(|()| fs::write(&script, SCRIPT)).map_err(unusable)?;
        let program = std::env::current_exe()
            .map_err(|error| Failure::Run(format!("cannot find this program's own file: {error}")))?;
        let access = access.canonicalize().map_err(unusable)?;
        let mut words =
            vec![script.into(), program.into(), "worker".into(), "--access".into(), access.into()];
        words.extend([
            format!("--idle-exit={}ms", request.idle_exit.as_millis()).into(),
            "--exit-if-set-aside".into(),
        ]);
        words.extend(request.allow_commands.then(|| "--allow-commands".into()));
        Ok(words)
    }

    /// Submits one array, or one job where the cluster has no arrays.
    pub(super) async fn submit(
        &mut self,
        request: &Request,
        script: &[OsString],
        array_size: Option<usize>,
        excluded: &[String],
    ) -> Result<(), Trouble> {
        // The last of a repeated option wins: users may move the logs, but not rename or resize the array.
        let mut sbatch = command("sbatch");
        sbatch.arg(output_option(&self.folder)).arg("--open-mode=append");
        sbatch.args((request.cores > 1).then(|| format!("--cpus-per-task={}", request.cores)));
        sbatch.args(&request.sbatch_arguments).args(exclude_option(&request.sbatch_arguments, excluded));
        sbatch.arg(format!("--job-name={}", self.name));
        sbatch.args(array_size.map(|size| format!("--array=0-{}", size - 1))).arg("--parsable").args(script);

        let had_receipt = self.may_exist();
        let unwritable = |error| Trouble {
            cause: Cause::Refused,
            message: format!("cannot write to {}: {error}", self.folder.display()),
        };
        fs::File::options().create(true).append(true).open(self.receipt()).map_err(unwritable)?;
        let answer = self.submission.insert(tokio::spawn(ask(sbatch, PATIENCE))).await;
        let answer = answer.expect("only cancelling aborts it");
        self.submission = None;
        let cause = answer.as_ref().err().map(|trouble| &trouble.cause);
        self.is_unanswered = cause == Some(&Cause::Unanswered);
        if cause == Some(&Cause::Missing) && !had_receipt {
            let _ = fs::remove_file(self.receipt());
        }
        let job = self.note_receipt(&answer?);
        let (size, logs) = (array_size.map(|size| format!(", an array of {size}")), self.folder.display());
        console::note(&format!(
            "Submitted Slurm job {job}{}; the logs go to {logs}",
            size.unwrap_or_default()
        ));
        Ok(())
    }

    fn note_receipt(&self, answer: &str) -> String {
        // A site's wrapper may print a notice first.
        let job = answer.lines().last().unwrap_or_default().trim();
        let _ = fs::write(self.receipt(), job);
        job.to_owned()
    }

    /// Those that are pending, running or suspended.
    pub(super) async fn queued(&self) -> Result<Vec<Job>, Trouble> {
        let mut squeue = self.selecting("squeue");
        squeue.args(["--all", "--array", "--noheader", "--format=%i|%T|%r"]);
        let job = |line: &str| {
            let mut fields = line.trim().splitn(3, '|');
            let id =
                fields.next().filter(|id| id.starts_with(|first: char| first.is_ascii_digit()))?.to_owned();
            let is_pending = fields.next().is_some_and(|state| state == "PENDING" || state == "REQUEUE_HOLD");
            Some(Job { id, reason: is_pending.then(|| fields.next().unwrap_or_default().to_owned()) })
        };
        Ok(ask(squeue, PATIENCE).await?.lines().filter_map(job).collect())
    }

    /// Cancels these jobs, or all if none is named, as far as they have not started.
    pub(super) async fn cancel_pending(&self, ids: &[&str]) {
        let mut scancel = self.selecting("scancel");
        scancel.arg("--state=PENDING").args(ids);
        if let Err(trouble) = ask(scancel, PATIENCE).await {
            tracing::warn!("{}", trouble.message);
        }
    }

    /// Cancels whatever was submitted for this folder, by this process or an earlier one.
    pub(crate) async fn cancel(&mut self) {
        if let Some(mut submission) = self.submission.take() {
            match tokio::time::timeout(LAST_PATIENCE, &mut submission).await {
                Ok(Ok(Ok(answer))) => drop(self.note_receipt(&answer)),
                _ => self.is_unanswered = true,
            }
            submission.abort();
        }
        if !self.may_exist() {
            return;
        }
        let mut outcome = self.cancel_all().await;
        if std::mem::take(&mut self.is_unanswered) {
            tokio::time::sleep(LATE_ARRIVAL).await;
            outcome = self.cancel_all().await;
        }
        let Err(trouble) = outcome else { return drop(fs::remove_file(self.receipt())) };
        let scancel = self.selecting("scancel");
        let words: Vec<_> =
            scancel.as_std().get_args().map(|word| shell_word(&word.to_string_lossy())).collect();
        tracing::warn!(
            "{}; if jobs are left, cancel them with: scancel {}",
            trouble.message,
            words.join(" ")
        );
    }

    async fn cancel_all(&self) -> Result<String, Trouble> {
        for attempt in 1..CANCEL_ATTEMPTS {
            match ask(self.selecting("scancel"), LAST_PATIENCE).await {
                Err(Trouble { cause: Cause::Unanswered, .. }) => {
                    tokio::time::sleep(Duration::from_secs(attempt.into())).await
                }
                outcome => return outcome,
            }
        }
        ask(self.selecting("scancel"), LAST_PATIENCE).await
    }

    fn selecting(&self, program: &str) -> Command {
        let mut command = command(program);
        command.arg(format!("--name={}", self.name));
        command.arg(format!("--user={}", sinodal_platform::user()));
        if let Some((_, cluster)) = fs::read_to_string(self.receipt()).unwrap_or_default().split_once(';') {
            command.arg(format!("--clusters={cluster}"));
        }
        command
    }

    /// Where the logs are, and how the newest ends.
    pub(super) fn last_words(&self) -> String {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let logs = entries.filter(|path| path.extension().is_some_and(|extension| extension == "log"));
        let changed = |path: &PathBuf| fs::metadata(path).ok().filter(|log| log.len() > 0)?.modified().ok();
        let Some((_, newest)) = logs.filter_map(|path| Some((changed(&path)?, path))).max() else {
            return format!(
                "They left no log in {}; check that the nodes can write there",
                self.folder.display()
            );
        };
        let text = String::from_utf8_lossy(&fs::read(&newest).unwrap_or_default()).into_owned();
        let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
        let last = lines[lines.len().saturating_sub(LOG_LINES)..]
            .iter()
            .map(|line| sinodal_report::terminal::printable(line));
        format!("The log {} ends:\n  {}", newest.display(), last.collect::<Vec<_>>().join("\n  "))
    }
}

/// With the user's own nodes too, since it replaces the user's option.
fn exclude_option(arguments: &[OsString], nodes: &[String]) -> Option<String> {
    let words: Vec<_> = arguments.iter().map(|word| word.to_string_lossy()).collect();
    let own = (0..words.len()).rev().find_map(|index| match &*words[index] {
        "--exclude" | "-x" => words.get(index + 1).map(|list| &**list),
        word => word.strip_prefix("--exclude=").or_else(|| word.strip_prefix("-x")),
    });
    let all: Vec<&str> = own.into_iter().chain(nodes.iter().map(String::as_str)).collect();
    (!nodes.is_empty()).then(|| format!("--exclude={}", all.join(",")))
}

/// Slurm expands `%` in a log's path, except in a path with a backslash; there the jobs share one log.
fn output_option(folder: &Path) -> OsString {
    let folder = folder.as_os_str().as_encoded_bytes();
    let (special, file) =
        if folder.contains(&b'\\') { (b'\\', "/workers.log") } else { (b'%', "/worker-%A_%a.log") };
    let escaped = folder.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == special)));
    sinodal_platform::os_string("--output=".bytes().chain(escaped).chain(file.bytes()).collect())
}

fn unusable(folder: &Path, error: &io::Error) -> Failure {
    Failure::Run(format!("cannot use the folder {}: {error}", folder.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_users_own_excluded_nodes_stay_excluded() {
        let option = |words: &str, nodes: &[&str]| {
            let nodes: Vec<String> = nodes.iter().map(|&node| node.into()).collect();
            exclude_option(&Vec::from_iter(words.split(' ').map(OsString::from)), &nodes)
        };
        for words in ["-x a[1-2]", "-xa[1-2]", "--exclude a[1-2] --exclusive", "-x z --exclude=a[1-2]"] {
            assert_eq!(option(words, &["b", "c"]).as_deref(), Some("--exclude=a[1-2],b,c"), "{words}");
        }
        assert_eq!(option("--exclusive", &["b"]).as_deref(), Some("--exclude=b"));
        assert_eq!(option("-x a", &[]), None);
    }
}
