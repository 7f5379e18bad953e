//! `sinodal worker`

use std::io::IsTerminal;
use std::time::Duration;

use clap::Args;
use sinodal_worker::Bidding;
use tokio::sync::watch;

use crate::failure::Failure;
use crate::settings::{self, AccessFlag, Settings};
use crate::signals;
use crate::time_limit::TimeLimit;

/// Do a coordinator's tasks; on SIGTERM or Ctrl-C, finish or give back those in hand and leave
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
    /// Take no task that is unlikely to end within this time from now, and then leave; `slurm` is the time that its job has left
    #[arg(long, value_name = "TIME", default_value = "slurm", value_parser = TimeLimit::parse)]
    time_limit: TimeLimit,
    /// Exit with 1 if the coordinator sets this worker aside, so that its machine is freed
    #[arg(long)]
    exit_if_set_aside: bool,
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
            deadline: self.time_limit.end().await,
            exits_if_set_aside: self.exit_if_set_aside,
        };
        if options.threads == 0 {
            return Err(Failure::Usage("a worker needs at least 1 thread".into()));
        }
        let target = settings.target(self.access)?;
        let mut signals = signals::catch()?;
        let (bid, bidding) = watch::channel(Bidding::Work);
        let second_signal = async {
            // A terminal's Ctrl-C does not reach programs, which have process groups of their own.
            let is_from_keyboard =
                signals.next().await == signals::INTERRUPT && std::io::stdin().is_terminal();
            bid.send_replace(if is_from_keyboard { Bidding::Finish } else { Bidding::Stop });
            signals.next().await
        };
        tokio::select! {
            // The worker must hear of a signal before it sends anything more.
            biased;
            signal = second_signal => Err(Failure::Interrupted(signal, "Left at once; other workers will redo these tasks.".into())),
            outcome = sinodal_worker::work(target, options, None, bidding) => Ok(outcome?),
        }
    }
}
