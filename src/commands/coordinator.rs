//! `sinodal coordinator`

use std::path::PathBuf;

use clap::Args;
use sinodal_coordinator::{Coordinator, Folder};

use crate::failure::Failure;
use crate::listening::{Door, NetworkFlags};
use crate::settings::Settings;
use crate::signals;

/// Serve many runs to workers and clients
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal coordinator --state state --listen 0.0.0.0:7420")]
pub(crate) struct Serve {
    /// The folder for the runs and for access.json
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// HOST:PORT; port 0 takes a free one, and keeps it across restarts [default: 127.0.0.1:0]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    #[command(flatten)]
    network: NetworkFlags,
}

impl Serve {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let state: PathBuf = settings.text("state", self.state)?.ok_or_else(|| {
            Failure::Usage(
                "give a folder for the coordinator's runs with --state DIR, or in SINODAL_STATE".into(),
            )
        })?;
        let listen = settings.text("listen", self.listen)?.unwrap_or_else(|| "127.0.0.1:0".to_owned());
        let (lease, simd) = (settings.lease(self.network.lease)?, settings.simd()?);

        let folder = Folder::hold(&state, "sinodal coordinator")?;
        let door = Door::bind(&listen, &state, self.network, settings).await?;
        let mut coordinator = Coordinator::for_many_runs(folder, lease, simd);
        let mut signals = signals::catch()?;
        door.open(&mut coordinator)?;
        signals.next().await;
        tracing::info!("stopping; the same command resumes every unfinished run");
        coordinator.stop(false).await;
        Ok(())
    }
}
