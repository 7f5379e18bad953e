//! Running Slurm's commands, and telling their refusals apart.

use std::process::Stdio;
use std::time::Duration;

use tokio::process::Command;

/// Slurm's own retries take up to two minutes.
pub(super) const PATIENCE: Duration = Duration::from_secs(150);

/// These say how to reach the cluster. Any other `SLURM_` variable describes the job that this process is in.
const CONNECTION_VARIABLES: [&str; 5] =
    ["SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_SACK_SOCKET"];
/// Personal defaults such as SQUEUE_STATES would hide jobs, and SBATCH_WAIT would never return.
const UNWANTED_PREFIXES: [&str; 5] = ["SLURM_", "SQUEUE_", "SCANCEL_", "SBATCH_WAIT", "SBATCH_ARRAY_INX"];

/// Words of Slurm's errors, in lower case.
const OF_A_BUSY_CONTROLLER: [&str; 8] = [
    "timed out",
    "unable to contact",
    "temporarily",
    "connection refused",
    "connection reset",
    "zero bytes were transmitted",
    "standby mode",
    "communication",
];
const OF_TOO_MANY_JOBS: [&str; 3] = ["invalid job array", "maxsubmit", "submit limit"];

#[derive(Debug, PartialEq)]
pub(super) enum Cause {
    Missing,
    /// The controller did not answer, and may or may not have done what was asked.
    Unanswered,
    /// An array is past `MaxArraySize`, or the user's jobs are past a limit.
    TooMany,
    Refused,
}

pub(super) struct Trouble {
    pub(super) cause: Cause,
    pub(super) message: String,
}

pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        let is_unwanted =
            UNWANTED_PREFIXES.iter().any(|prefix| name.as_encoded_bytes().starts_with(prefix.as_bytes()));
        if is_unwanted && !CONNECTION_VARIABLES.iter().any(|kept| name == *kept) {
            command.env_remove(name);
        }
    }
    sinodal_platform::shield_from_keyboard(command.as_std_mut());
    command.stdin(Stdio::null()).kill_on_drop(true);
    command
}

/// Runs the command, and gives what it printed.
pub(super) async fn ask(mut command: Command, patience: Duration) -> Result<String, Trouble> {
    let program = command.as_std().get_program().to_string_lossy().into_owned();
    let (cause, message) = match tokio::time::timeout(patience, command.output()).await {
        Ok(Ok(output)) if output.status.success() => {
            return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
        }
        Ok(Ok(output)) => {
            let words = String::from_utf8_lossy(&output.stderr);
            (cause_of(&words), format!("{program} failed ({}): {}", output.status, words.trim()))
        }
        Ok(Err(error)) => (Cause::Missing, format!("cannot run {program}: {error}")),
        Err(_) => (Cause::Unanswered, format!("{program} gave no answer in {} s", patience.as_secs())),
    };
    Err(Trouble { cause, message })
}

fn cause_of(error: &str) -> Cause {
    let has_any = |signs: &[&str]| signs.iter().any(|sign| error.to_lowercase().contains(sign));
    if has_any(&OF_A_BUSY_CONTROLLER) {
        Cause::Unanswered
    } else if has_any(&OF_TOO_MANY_JOBS) {
        Cause::TooMany
    } else {
        Cause::Refused
    }
}
