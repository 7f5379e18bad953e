//! `sinodal fetch`

use std::path::PathBuf;

use clap::Args;
use sinodal_proto::v1;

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
    /// For a run that is going on or was cancelled, fetch what it has so far
    #[arg(long)]
    partial: bool,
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
        let request = v1::FetchRequest { run: self.run, names: Vec::new(), partial: self.partial };
        download::download(&settings.target(self.access)?, request, &self.out, self.overwrite).await?;
        download::convert(&self.out, format)?;
        results::print_outputs(&self.out, self.json)
    }
}
