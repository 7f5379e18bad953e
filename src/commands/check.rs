//! `sinodal check`

use std::rc::Rc;

use clap::Args;
use sinodal_experiment::Study;
use sinodal_report::terminal::{printable, significant, warning};
use sinodal_worker::LocalLauncher;

use crate::failure::Failure;
use crate::settings::Settings;
use crate::study_arguments::StudyArguments;
use crate::{console, cost};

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
        let width = study.outline.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let print =
            |label: &str, text: &str| console::result(&format!("{label:width$}  {}\n", printable(text)));
        study.outline.iter().try_for_each(|(label, text)| print(label, text))?;

        let launcher = Rc::new(LocalLauncher::default());
        if sinodal_experiment::workload(&study).count == 0 {
            print("cost", "no evaluation")?;
            return self.conclude(&study, None);
        }
        let (trial, took) = cost::timed_trial(&study, &launcher);
        let values = study.parameters.iter().zip(&trial.point);
        let values: Vec<_> = values
            .map(|(parameter, &value)| {
                format!("{} = {}", parameter.name, sinodal_experiment::shown(parameter, value, 6))
            })
            .collect();
        let place = if values.is_empty() { String::new() } else { format!(" at {}", values.join(", ")) };
        let outcome = match &trial.outcome {
            Ok(Some(objective)) => format!("objective {}", significant(*objective, 8)),
            Ok(None) => "evaluated".to_owned(),
            Err(_) => "failed".to_owned(),
        };
        print("trial", &format!("{outcome}{place}"))?;
        let cost = match study.has_program() {
            true => cost::estimate_program(&study, &launcher, trial.outcome.is_ok().then_some(took)),
            false => cost::estimate(&study),
        };
        print("cost", &cost)?;

        let reason = launcher.last_mishap().map_or(String::new(), |mishap| format!(" ({})", mishap.reason));

        let failure =
            trial.outcome.err().map(|cause| format!("The trial evaluation failed with {cause}{reason}"));
        self.conclude(&study, failure)
    }

    fn conclude(&self, study: &Study, failure: Option<String>) -> Result<(), Failure> {
        let but = if failure.is_none() { "" } else { ", but its trial evaluation failed" };
        let warnings = study.warnings.iter().map(|each| warning(&each.message, &each.code));
        let lines: String =
            warnings.chain(failure.map(|text| format!("warning: {}\n", printable(&text)))).collect();
        console::result(&format!("\n{lines}No errors in {}{but}\n", self.study.path().display()))
    }
}
