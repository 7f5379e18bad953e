//! `sinodal cancel`

use clap::Args;
use sinodal_proto::v1::{self, RunState};

use crate::console;
use crate::failure::Failure;
use crate::settings::{AccessFlag, Settings};

/// Stop a run; submitting its study again resumes it
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal cancel 3f9c0a71d2e4 --access state/access.json")]
pub(crate) struct Cancel {
    /// The id that `submit` printed
    run: String,
    #[command(flatten)]
    access: AccessFlag,
}

impl Cancel {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let request = v1::CancelRequest { run: self.run };
        let status =
            settings.target(self.access)?.connect().await?.runs().cancel(request).await?.into_inner();
        console::result(&match status.state() {
            RunState::Cancelled => {
                format!("Run {} is cancelled; submit its study again to resume it.\n", status.run)
            }
            RunState::Running => {
                return Err(Failure::Run(format!(
                    "run {} is still going: it was submitted again, or its coordinator is stopping; cancel it again",
                    status.run
                )));
            }
            state => format!("Run {} had already ended ({}).\n", status.run, state.word()),
        })
    }
}
