//! How long a command may go on.

use std::ops::Range;
use std::time::{Duration, Instant};

use sinodal_coordinator::RunHandle;

use crate::{settings, slurm};

/// A twentieth of a run's time is kept for ending it, but no more than this.
const LONGEST_RESERVE: Duration = Duration::from_secs(120);
/// So much more is kept for each number of its table. That is about twice what writing one takes.
const SECONDS_PER_NUMBER: f64 = 1e-6;
const LOOK_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
pub(crate) enum TimeLimit {
    After(Duration),
    /// That of the Slurm job that this process is in.
    Slurm,
}

impl TimeLimit {
    pub(crate) fn parse(text: &str) -> Result<TimeLimit, String> {
        if text == "slurm" {
            return Ok(TimeLimit::Slurm);
        }
        let time = settings::duration(text).ok().filter(|time| !time.is_zero());
        time.map(TimeLimit::After)
            .ok_or_else(|| "give a time such as 90m or 8h, or the word slurm".to_owned())
    }

    /// `None` if there is no end, or none is known.
    pub(crate) async fn end(self) -> Option<Instant> {
        let now = Instant::now();
        match self {
            TimeLimit::After(time) => now.checked_add(time),
            TimeLimit::Slurm => now.checked_add(slurm::time_left().await?),
        }
    }
}

/// Ready when a run must stop, if its outputs are to be written by the end of `time`.
pub(crate) async fn time_to_stop(time: Option<Range<Instant>>, run: &RunHandle, row_width: usize) {
    let Some(Range { start, end }) = time else { return std::future::pending().await };
    let reserve = ((end - start) / 20).min(LONGEST_RESERVE);
    loop {
        let writing =
            Duration::from_secs_f64(run.status().done as f64 * row_width as f64 * SECONDS_PER_NUMBER);
        match end.saturating_duration_since(Instant::now()).saturating_sub(reserve + writing) {
            Duration::ZERO => return,
            left => tokio::time::sleep(left.min(LOOK_INTERVAL)).await,
        }
    }
}
