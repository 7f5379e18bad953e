//! The commands, a file each.

mod access;
mod cancel;
mod check;
mod compare;
mod completions;
mod coordinator;
mod delete;
mod fetch;
mod health;
mod init;
mod repeat;
mod report;
mod run;
mod schema;
mod status;
mod submit;
mod worker;

use clap::Subcommand;

use crate::failure::Failure;
use crate::settings::Settings;
use crate::signals;

#[derive(Subcommand)]
pub(crate) enum Command {
    Init(init::Init),
    Check(check::Check),
    Run(run::Run),
    Report(report::Report),
    Compare(compare::Compare),
    Repeat(repeat::Repeat),
    Coordinator(coordinator::Serve),
    Worker(worker::Work),
    Submit(submit::Submit),
    Status(status::Status),
    Cancel(cancel::Cancel),
    Fetch(fetch::Fetch),
    Delete(delete::Delete),
    Health(health::Health),
    /// Manage access files
    #[command(subcommand, after_help = access::EXAMPLE)]
    Access(access::Access),
    Completions(completions::Completions),
    Schema(schema::Schema),
}

impl Command {
    /// A service logs what it does; the other commands only what goes wrong.
    pub(crate) fn is_service(&self) -> bool {
        matches!(self, Command::Coordinator(_) | Command::Worker(_))
    }

    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        sinodal_platform::survive_file_size_limit().map_err(signals::unhandled)?;
        if matches!(self, Command::Run(_) | Command::Worker(_)) {
            let cannot_start = |error| Failure::Run(format!("cannot start: {error}"));
            sinodal_platform::reap_if_first_process().await.map_err(cannot_start)?;
        }
        match self {
            Command::Init(command) => command.execute(),
            Command::Check(command) => command.execute(settings),
            Command::Run(command) => command.execute(settings).await,
            Command::Report(command) => command.execute(settings),
            Command::Compare(command) => command.execute(),
            Command::Repeat(command) => command.execute(),
            Command::Coordinator(command) => command.execute(settings).await,
            Command::Worker(command) => command.execute(settings).await,
            Command::Submit(command) => command.execute(settings).await,
            Command::Status(command) => command.execute(settings).await,
            Command::Cancel(command) => command.execute(settings).await,
            Command::Fetch(command) => command.execute(settings).await,
            Command::Delete(command) => command.execute(settings).await,
            Command::Health(command) => command.execute(settings).await,
            Command::Access(command) => command.execute(),
            Command::Completions(command) => command.execute(),
            Command::Schema(command) => command.execute(),
        }
    }
}
