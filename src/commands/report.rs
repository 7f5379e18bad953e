//! `sinodal report`

use std::path::PathBuf;

use clap::Args;
use sinodal_coordinator::{rewrite_outputs, write_outputs_so_far};

use crate::failure::Failure;
use crate::results;
use crate::settings::{FormatFlag, Settings};

/// Write a finished run's outputs again, from its store
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal report mexico/out")]
pub(crate) struct Report {
    /// The run's results folder
    dir: PathBuf,
    /// For a run that is going on or was stopped, write what it has so far
    #[arg(long)]
    partial: bool,
    /// Print summary.json in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    format: FormatFlag,
}

impl Report {
    pub(crate) fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let write = if self.partial { write_outputs_so_far } else { rewrite_outputs };
        write(&self.dir, settings.format(self.format)?)?;
        results::print_outputs(&self.dir, self.json)
    }
}
