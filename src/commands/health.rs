//! `sinodal health`

use std::time::Duration;

use clap::Args;
use sinodal_proto::{Access, Connection, v1};

use crate::console;
use crate::failure::Failure;
use crate::listening::with_port;
use crate::settings::{self, AccessFlag, Settings};

/// Exit with 0 if a coordinator answers in time, for a container's probe
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal health --access state/access.json --timeout 10s")]
pub(crate) struct Health {
    #[command(flatten)]
    access: AccessFlag,
    /// The HOST:PORT to dial [default: that of the access file]
    #[arg(long, value_name = "ADDR")]
    address: Option<String>,
    /// How long to wait
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = settings::duration)]
    timeout: Duration,
}

impl Health {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let path = settings.access_file(self.access)?;
        let mut access = Access::read(&path)?;
        if let Some(address) = self.address {
            access.address = with_port(&address, crate::listening::port_of(&access.address).unwrap_or(0))?;
        }
        // A listening port proves nothing, since the kernel answers for a frozen process. This call needs the scheduler.
        let ask = async {
            Connection::over_tls(&access, &path)
                .await?
                .runs()
                .get_status(v1::GetStatusRequest::default())
                .await?;
            console::result("The coordinator answers.\n")
        };
        tokio::time::timeout(self.timeout, ask).await.unwrap_or_else(|_| {
            let waited = humantime::format_duration(self.timeout);
            Err(Failure::Unreachable(format!(
                "the coordinator at {} gave no answer in {waited}",
                access.address
            )))
        })
    }
}
