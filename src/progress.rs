//! A run's progress: a bar on a terminal, and a plain line now and then elsewhere.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sinodal_proto::v1::RunStatus;
use sinodal_report::terminal::{count, printable, rough_time, significant};

use crate::console;

/// Rates are taken over about this long.
const WINDOW: Duration = Duration::from_secs(10);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// Plain lines come ever less often, down to this, so that a log of days stays short.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub(crate) struct Progress {
    bar: Option<ProgressBar>,
    seeks_best: bool,
    /// Whether a program reads the lines, and wants each one.
    is_supervised: bool,
    /// The unit of the stage, and the time and count at which it was first seen.
    stage: Option<(String, Instant, u64)>,
    recent: VecDeque<(Instant, u64)>,
    last_line: Instant,
    pause: Duration,
}

impl Progress {
    pub(crate) fn new(seeks_best: bool, is_supervised: bool) -> Progress {
        let bar = console::is_interactive().then(|| {
            let style = ProgressStyle::with_template("[{bar:16}] {wide_msg}").expect("the template is fixed");
            console::BARS.add(ProgressBar::no_length().with_style(style.progress_chars("=> ")))
        });
        Progress {
            bar,
            seeks_best,
            is_supervised,
            stage: None,
            recent: VecDeque::new(),
            last_line: Instant::now(),
            pause: FIRST_PAUSE,
        }
    }

    pub(crate) fn show(&mut self, status: &RunStatus) {
        let line = self.describe(status, Instant::now());
        if let Some(bar) = &self.bar {
            bar.set_length(status.total.max(1));
            bar.set_position(status.done);
            bar.set_message(line);
        } else if self.is_supervised || self.last_line.elapsed() >= self.pause {
            console::progress(&line, status.done, status.total);
            (self.last_line, self.pause) = (Instant::now(), LONGEST_PAUSE.min(2 * self.pause));
        }
    }

    fn describe(&mut self, status: &RunStatus, now: Instant) -> String {
        let mut parts =
            vec![format!("{}/{} {}", count(status.done), count(status.total), printable(&status.unit))];

        self.recent.retain(|&(time, _)| now - time < WINDOW);
        self.recent.push_back((now, status.evaluations));
        let (then, evaluations_then) = self.recent[0];
        if status.evaluations > evaluations_then {
            let rate = (status.evaluations - evaluations_then) as f64 / (now - then).as_secs_f64();
            parts.push(format!(
                "{} evals/s",
                if rate < 100.0 { significant(rate, 2) } else { count(rate as u64) }
            ));
        }

        self.stage.take_if(|(unit, _, done)| *unit != status.unit || *done > status.done);
        let (_, began, done_then) = self.stage.get_or_insert((status.unit.clone(), now, status.done));
        if status.done > *done_then && status.done < status.total {
            let share_left = (status.total - status.done) as f64 / (status.done - *done_then) as f64;
            parts.push(format!("{} left", rough_time((now - *began).as_secs_f64() * share_left)));
        }

        parts.extend(
            status.best.filter(|_| self.seeks_best).map(|best| format!("best {}", significant(best, 6))),
        );
        parts.extend((status.failed > 0).then(|| format!("{} failed", count(status.failed))));
        parts.extend((!status.note.is_empty()).then(|| printable(&status.note)));
        parts.join(", ")
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_has_the_rate_the_time_left_and_the_best() {
        let status = |done, best| RunStatus {
            unit: "points".into(),
            done,
            total: 100_000,
            evaluations: done,
            best,
            ..Default::default()
        };
        let (mut progress, start) = (Progress::new(true, false), Instant::now());
        // A resumed run begins part done, which must not count as speed.
        assert_eq!(progress.describe(&status(40_000, None), start), "40,000/100,000 points");
        assert_eq!(
            progress.describe(&status(50_000, Some(0.25)), start + Duration::from_secs(4)),
            "50,000/100,000 points, 2,500 evals/s, 20 s left, best 0.25"
        );
        assert_eq!(Progress::new(false, false).describe(&status(5, Some(0.25)), start), "5/100,000 points");
    }
}
