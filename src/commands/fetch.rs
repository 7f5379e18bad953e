//! `sinodal fetch`

use std::path::PathBuf;

use clap::Args;

use crate::failure::Failure;
use crate::settings::{AccessFlag, FormatFlag, Settings};
use crate::{download, results};

/// Copy a finished run's results from a coordinator
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal fetch 3f9c0a71d2e4 --access state/access.json --out results")]
pub(crate) struct Fetch {
    /// The id that `submit` printed
    run: String,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace another run's results in that folder
    #[arg(long)]
    overwrite: bool,
    /// Print summary.json in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    access: AccessFlag,
    #[command(flatten)]
    format: FormatFlag,
}

impl Fetch {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let format = settings.format(self.format)?;
        download::download(&settings.target(self.access)?, &self.run, &self.out, self.overwrite).await?;
        download::convert(&self.out, format)?;
        results::print_outputs(&self.out, self.json)
    }
}
