//! How long a command may go on.

use std::time::{Duration, Instant};

use crate::{settings, slurm};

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
