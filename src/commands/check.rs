//! `sinodal check`

use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Args;
use sinodal_report::terminal::{count, printable, rough_time, significant};
use sinodal_study::Study;
use sinodal_study::experiment::{self, Watch, Workload};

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
        let print = |label: &str, text: &str| console::result(&format!("{label:<12}{}\n", printable(text)));
        study.outline.iter().try_for_each(|(label, text)| print(label, text))?;

        let trial = experiment::trial(&study);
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
        print("Cost", &estimate(&study))?;

        let failure = trial.outcome.err().map(|cause| format!("The trial evaluation failed with {cause}"));
        let warnings: Vec<_> =
            study.warnings.iter().map(|warning| warning.message.clone()).chain(failure).collect();
        let lines: String =
            warnings.iter().map(|warning| format!("warning: {}\n", printable(warning))).collect();
        console::result(&format!("\n{lines}No errors in {}\n", self.study.path().display()))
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
