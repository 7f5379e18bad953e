//! `sinodal delete`

use clap::Args;
use sinodal_proto::v1;

use crate::console;
use crate::failure::Failure;
use crate::settings::{AccessFlag, Settings};

/// Remove a run that has ended from a coordinator, with all its results
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal delete 3f9c0a71d2e4 --access state/access.json")]
pub(crate) struct Delete {
    /// The id that `submit` printed
    run: String,
    #[command(flatten)]
    access: AccessFlag,
}

impl Delete {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let request = v1::DeleteRequest { run: self.run.clone() };
        settings.target(self.access)?.connect().await?.runs().delete(request).await?;
        console::result(&format!("Run {} is deleted.\n", self.run))
    }
}
