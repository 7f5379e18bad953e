//! The Slurm job that this process is in.

use std::time::{Duration, SystemTime};

use super::commands::{ask, command};

const PATIENCE: Duration = Duration::from_secs(10);

/// `None` outside a job, without a limit, or where Slurm does not say.
pub(crate) async fn time_left() -> Option<Duration> {
    let end = std::env::var("SLURM_JOB_END_TIME").ok().and_then(|seconds| seconds.parse().ok());
    let end = end.and_then(|seconds| SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
    // One in the past is an earlier job's.
    if let Some(left) = end.and_then(|end| end.duration_since(SystemTime::now()).ok()) {
        return Some(left);
    }
    // Slurm sets that variable only since 23.02.
    let job = std::env::var("SLURM_JOB_ID").ok()?;
    let mut squeue = command("squeue");
    squeue.args(["--noheader", "--format=%L %A", &format!("--jobs={job}")]);
    let listing = ask(squeue, PATIENCE).await.inspect_err(|trouble| {
        tracing::warn!("cannot tell when this job ends: {}", trouble.message);
    });
    // The id of an array's last job also names the whole array.
    let is_own = |line: &&str| line.split_whitespace().nth(1).is_none_or(|id| id == job);
    parse_time(listing.ok()?.lines().find(is_own)?.split_whitespace().next()?)
}

/// `[[DAYS-]HOURS:]MINUTES:SECONDS`
fn parse_time(text: &str) -> Option<Duration> {
    let parts: Vec<u32> = text.rsplit(['-', ':']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let seconds = parts.iter().zip([1, 60, 3600, 86_400]).map(|(&count, unit)| u64::from(count) * unit).sum();
    (parts.len() > 1).then(|| Duration::from_secs(seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_squeue_writes_them() {
        for (text, seconds) in [("0:59", 59), ("1:02:03", 3723), ("6-23:59:59", 7 * 86_400 - 1)] {
            assert_eq!(parse_time(text), Some(Duration::from_secs(seconds)));
        }
        for text in ["UNLIMITED", "NOT_SET", "INVALID", "", "41"] {
            assert_eq!(parse_time(text), None, "{text}");
        }
    }
}
