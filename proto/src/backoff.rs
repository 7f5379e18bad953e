//! How long to wait between attempts to connect.

use std::time::Duration;

const SHORTEST: Duration = Duration::from_millis(100);
const LONGEST: Duration = Duration::from_secs(3);

#[derive(Debug, Default)]
pub struct Backoff {
    attempts: u32,
}

impl Backoff {
    /// Doubles each time. The jitter keeps a thousand workers from returning in the same instant.
    pub fn next_delay(&mut self) -> Duration {
        let ceiling = SHORTEST.saturating_mul(1 << self.attempts.min(16)).min(LONGEST);
        self.attempts += 1;
        let jitter = f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX);
        ceiling.mul_f64(0.5 + 0.5 * jitter)
    }

    pub fn is_first_attempt(&self) -> bool {
        self.attempts == 0
    }
}
