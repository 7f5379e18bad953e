//! `sinodal worker`

use std::time::Duration;

use clap::Args;
use tokio::sync::watch;

use crate::failure::Failure;
use crate::settings::{self, AccessFlag, Settings};
use crate::signals::Signals;

/// Do a coordinator's tasks; SIGTERM or Ctrl-C finishes those in hand and leaves
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal worker --access state/access.json --idle-exit 10m")]
pub(crate) struct Work {
    #[command(flatten)]
    access: AccessFlag,
    /// Threads to compute on [default: every processor that affinity, the cgroup and Slurm allow]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Exit after this long without a task
    #[arg(long, value_name = "TIME", value_parser = settings::duration)]
    idle_exit: Option<Duration>,
    /// Run studies' external programs; whoever can submit a study can then run anything as you
    #[arg(long)]
    allow_commands: bool,
}

impl Work {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let truth = |text: &str| text.parse().map_err(|_| "use true or false".into());
        let options = sinodal_worker::Options {
            threads: settings.threads(self.threads)?.unwrap_or_else(sinodal_worker::available_threads),
            simd: settings.simd()?,
            idle_exit: settings.resolve("idle_exit", self.idle_exit, settings::duration)?,
            allow_commands: settings
                .resolve("allow_commands", self.allow_commands.then_some(true), truth)?
                .unwrap_or(false),
        };
        if options.threads == 0 {
            return Err(Failure::Usage("a worker needs at least 1 thread".into()));
        }
        let target = settings.target(self.access)?;
        let mut signals = Signals::catch()?;
        let (drain, asked_to_drain) = watch::channel(false);
        let second_signal = async {
            signals.next().await;
            drain.send_replace(true);
            signals.next().await
        };
        tokio::select! {
            outcome = sinodal_worker::work(target, options, asked_to_drain) => Ok(outcome?),
            signal = second_signal => Err(Failure::Interrupted(signal, "Left at once; other workers will redo these tasks.".into())),
        }
    }
}
