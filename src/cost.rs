//! How much work a study is, and how long it will take.

use std::rc::Rc;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use sinodal_experiment::{Size, Study, Trial, Watch, Workload};
use sinodal_report::terminal::{counted, rough_time};
use sinodal_worker::LocalLauncher;

/// A rehearsal this long gives a usable estimate.
const ENOUGH: Duration = Duration::from_millis(50);
const TOO_LONG: Duration = Duration::from_secs(2);

/// Such as `16 starts` or `1 start`.
pub(crate) fn workload(study: &Study) -> String {
    let Workload { count, unit, size } = sinodal_experiment::workload(study);
    counted(count, unit) + if size == Size::AtMost { " at most" } else { "" }
}

pub(crate) fn timed_trial(study: &Study, launcher: &Rc<LocalLauncher>) -> (Trial, Duration) {
    let clock = Instant::now();
    (sinodal_program::with_launcher(launcher.clone(), || sinodal_experiment::trial(study)), clock.elapsed())
}

/// From the trial alone, which took `first`: one evaluation of a program may take hours.
pub(crate) fn estimate_program(
    study: &Study,
    launcher: &Rc<LocalLauncher>,
    first: Option<Duration>,
) -> String {
    let Workload { count: total, size, .. } = sinodal_experiment::workload(study);
    let work = workload(study);
    let Some(mut took) = first else {
        return format!("{work}: evaluations of unknown cost");
    };
    // The first answer of a persistent program includes its start.
    if took < TOO_LONG && study.programs().any(|program| program.is_persistent) {
        launcher.forget_outcomes();
        took = timed_trial(study, launcher).1;
    }
    let [each, all] = [1, total].map(|times| rough_time(took.as_secs_f64() * times as f64));
    match size {
        Size::Known => {
            format!("{work}: evaluations of {each} each, about {all} on one core")
        }
        Size::Open | Size::AtMost => format!("{work}: evaluations of {each} each, as many as are needed"),
    }
}

/// Does a little of the real work, and scales it up.
pub(crate) fn estimate(study: &Study) -> String {
    let total = sinodal_experiment::workload(study).count;
    let mut sample = total.min(16);
    loop {
        let (watch, clock) = (Watch::default(), Instant::now());
        let is_complete = std::thread::scope(|scope| {
            let (finished, outcome) = mpsc::channel();
            let watch = &watch;
            scope.spawn(move || finished.send(sinodal_experiment::rehearse(study, sample, watch).is_ok()));
            let is_complete = outcome.recv_timeout(TOO_LONG).unwrap_or(false);
            watch.stop();
            is_complete
        });
        let elapsed = clock.elapsed();
        if is_complete && elapsed < ENOUGH && sample < total {
            sample = total.min(sample * 4);
            continue;
        }
        let scale = total as f64 / sample as f64;
        let evaluations = watch.tally().evaluations.max(1) as f64;
        let (about, time) =
            (if is_complete { "about" } else { "over" }, rough_time(elapsed.as_secs_f64() * scale));
        if evaluations * scale == 1.0 {
            return format!("{}: {about} {time}", workload(study));
        }
        return format!(
            "{}: {about} {} of {} each, {about} {time} on one core",
            workload(study),
            counted((evaluations * scale).round() as u64, "evaluation"),
            rough_time(elapsed.as_secs_f64() / evaluations),
        );
    }
}
