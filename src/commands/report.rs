//! `sinodal report`

use std::path::PathBuf;

use clap::Args;
use sinodal_coordinator::{RewriteError, rewrite_outputs};

use crate::client;
use crate::failure::Failure;

/// Write a finished run's outputs again, from its store
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal report mexico/out")]
pub(crate) struct Report {
    /// The run's results folder
    dir: PathBuf,
    /// Print summary.json in place of the table
    #[arg(long)]
    json: bool,
}

impl Report {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        rewrite_outputs(&self.dir).map_err(|error| match error {
            RewriteError::Folder(error) => error.into(),
            RewriteError::Unfinished(_) => Failure::Usage(error.to_string()),
            RewriteError::Failed(_) => Failure::Run(error.to_string()),
        })?;
        client::print_outputs(&self.dir, self.json)
    }
}
