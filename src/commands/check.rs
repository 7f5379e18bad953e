//! `sinodal check`

use std::rc::Rc;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Args;
use sinodal_report::terminal::{count, printable, rough_time, significant};
use sinodal_study::experiment::{self, Trial, Watch, Workload};
use sinodal_study::{Study, program};
use sinodal_worker::LocalLauncher;

use crate::console;
use crate::failure::Failure;
use crate::settings::Settings;
use crate::study_arguments::StudyArguments;

/// A rehearsal this long gives a usable estimate.
const ENOUGH: Duration = Duration::from_millis(50);
const TOO_LONG: Duration = Duration::from_secs(2);

/// Report every problem in a study, try one evaluation, and estimate the cost
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal check mexico/study.toml")]
pub(crate) struct Check {
    #[command(flatten)]
    study: StudyArguments,
}

impl Check {
    pub(crate) fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let (study, _) = self.study.load(settings)?;
        let print = |label: &str, text: &str| console::result(&format!("{label:<11} {}\n", printable(text)));
        study.outline.iter().try_for_each(|(label, text)| print(label, text))?;

        let launcher = Rc::new(LocalLauncher::default());
        let (trial, took) = timed_trial(&study, &launcher);
        let values = study.parameters.iter().zip(&trial.point);
        let values: Vec<_> = values
            .map(|(parameter, &value)| format!("{} = {}", parameter.name, significant(value, 6)))
            .collect();
        let place = if values.is_empty() { String::new() } else { format!(" at {}", values.join(", ")) };
        let outcome = match &trial.outcome {
            Ok(Some(objective)) => format!("objective {}", significant(*objective, 8)),
            Ok(None) => "evaluated".to_owned(),
            Err(_) => "failed".to_owned(),
        };
        print("Trial", &format!("{outcome}{place}"))?;
        let cost = match study.has_program() {
            true => estimate_program(&study, &launcher, trial.outcome.is_ok().then_some(took)),
            false => estimate(&study),
        };
        print("Cost", &cost)?;

        let reason = launcher.last_mishap().map_or(String::new(), |mishap| format!(" ({})", mishap.reason));
        let failure =
            trial.outcome.err().map(|cause| format!("The trial evaluation failed with {cause}{reason}"));
        let warnings: Vec<_> =
            study.warnings.iter().map(|warning| warning.message.clone()).chain(failure).collect();
        let lines: String =
            warnings.iter().map(|warning| format!("warning: {}\n", printable(warning))).collect();
        console::result(&format!("\n{lines}No errors in {}\n", self.study.path().display()))
    }
}

fn timed_trial(study: &Study, launcher: &Rc<LocalLauncher>) -> (Trial, Duration) {
    let clock = Instant::now();
    (program::with_launcher(launcher.clone(), || experiment::trial(study)), clock.elapsed())
}

/// From the trial alone, which took `first`: one evaluation of a program may take hours.
fn estimate_program(study: &Study, launcher: &Rc<LocalLauncher>, first: Option<Duration>) -> String {
    let Workload { unit, count: total } = experiment::workload(study);
    let Some(mut took) = first else {
        return format!("{} {unit}: evaluations of unknown cost", count(total));
    };
    // The first answer of a persistent program includes its start.
    if took < TOO_LONG && study.programs().any(|program| program.is_persistent) {
        launcher.forget_outcomes();
        took = timed_trial(study, launcher).1;
    }
    let [each, all] = [1, total].map(|times| rough_time(took.as_secs_f64() * times as f64));
    match unit {
        "points" | "simulations" => {
            format!("{} {unit}: evaluations of {each} each, about {all} on one core", count(total))
        }
        _ => format!("{} {unit}: evaluations of {each} each, as many as they need", count(total)),
    }
}

/// Does a little of the real work, and scales it up.
fn estimate(study: &Study) -> String {
    let Workload { unit, count: total } = experiment::workload(study);
    let mut sample = total.min(16);
    loop {
        let (watch, clock) = (Watch::default(), Instant::now());
        let is_complete = std::thread::scope(|scope| {
            let (finished, outcome) = mpsc::channel();
            let watch = &watch;
            scope.spawn(move || finished.send(experiment::rehearse(study, sample, watch).is_ok()));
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
        return format!(
            "{} {unit}: {about} {} evaluations of {} each, {about} {time} on one core",
            count(total),
            count((evaluations * scale).round() as u64),
            rough_time(elapsed.as_secs_f64() / evaluations),
        );
    }
}
