//! When to replace jobs that ended without doing any work, and when to give up. It reads no clock.

use std::time::Duration;

const FIRST_DELAY: Duration = Duration::from_secs(1);
const LONGEST_DELAY: Duration = Duration::from_secs(600);
const FEWEST_ROUNDS: u32 = 3;
/// A run that has worked for days sits out an outage of up to this, and a new one stops at once.
const LONGEST_OUTAGE: Duration = Duration::from_secs(3600);
const OUTAGE_PER_AGE: u32 = 10;

/// Times are since the first submission.
#[derive(Default)]
pub(super) struct Patience {
    /// Submissions in a row that were followed by a failure.
    rounds: u32,
    /// Whether the last submission is among those.
    is_counted: bool,
    /// Those rounds since the run last got a result, and when the first was.
    barren: Option<(u32, Duration)>,
    next_submission: Duration,
}

impl Patience {
    /// A job has ended without doing any work, or none could be submitted.
    pub(super) fn note_failure(&mut self, now: Duration) {
        if !std::mem::replace(&mut self.is_counted, true) {
            self.next_submission = now + delay(self.rounds);
            self.rounds += 1;
            self.barren.get_or_insert((0, now)).0 += 1;
        }
    }

    pub(super) fn note_submission(&mut self) {
        self.is_counted = false;
    }

    pub(super) fn note_result(&mut self) {
        self.barren = None;
    }

    /// A new job has done some work.
    pub(super) fn note_sound_job(&mut self) {
        (self.rounds, self.next_submission) = (0, Duration::ZERO);
    }

    pub(super) fn may_submit(&self, now: Duration) -> bool {
        now >= self.next_submission && !self.is_spent(now)
    }

    /// Until a result comes, no more jobs are submitted.
    pub(super) fn is_spent(&self, now: Duration) -> bool {
        let has_lasted = |since: Duration| now - since >= (since / OUTAGE_PER_AGE).min(LONGEST_OUTAGE);
        self.is_counted
            && self.barren.is_some_and(|(rounds, since)| rounds >= FEWEST_ROUNDS && has_lasted(since))
    }
}

/// After so many failures in a row.
pub(super) fn delay(earlier_failures: u32) -> Duration {
    FIRST_DELAY.saturating_mul(3_u32.saturating_pow(earlier_failures)).min(LONGEST_DELAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every job fails at once from `start` on. Gives the seconds from then to each submission, and to the end.
    fn outage(start: u64, others_work: bool) -> (Vec<u64>, Option<u64>) {
        let (mut patience, mut submissions) = (Patience::default(), Vec::new());
        for second in 0..10_000 {
            let now = Duration::from_secs(start + second);
            patience.note_failure(now);
            if others_work {
                patience.note_result();
            }
            if patience.is_spent(now) {
                return (submissions, Some(second));
            }
            if patience.may_submit(now) {
                patience.note_submission();
                submissions.push(second);
            }
        }
        (submissions, None)
    }

    #[test]
    fn a_new_run_stops_after_three_rounds_and_an_old_one_after_an_hour() {
        assert_eq!(outage(0, false), (vec![1, 5], Some(6)));
        let (submissions, end) = outage(86_400, false);
        assert_eq!((submissions.len(), end), (11, Some(3600)));
    }

    #[test]
    fn while_other_jobs_work_it_only_backs_off() {
        let (submissions, end) = outage(0, true);
        assert_eq!((&submissions[..4], end), (&[1, 5, 15, 43][..], None));
        assert!(submissions.len() < 25);
    }
}
