//! The `sinodal` binary: arguments, settings and terminal output. The work is done by the crates it joins.

mod changes;
mod client;
mod commands;
mod console;
mod cost;
mod download;
mod failure;
mod listening;
mod progress;
mod results;
mod settings;
mod signals;
mod slurm;
mod study_arguments;
mod time_limit;

use std::process::ExitCode;

use clap::Parser;
use clap::error::{ContextKind, ContextValue};
use tokio::runtime::Builder;

use crate::commands::Command;
use crate::failure::Failure;
use crate::settings::{GlobalFlags, Settings};

/// A small fit spends a seventh of its time in the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Fits, sweeps and stress-tests a model from one text file, with the same bytes on one core or a thousand.
#[derive(Parser)]
#[command(
    version,
    after_help = "Example:\n  sinodal init mexico\n  sinodal run mexico/study.toml --out mexico/out"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    flags: GlobalFlags,
}

fn main() -> ExitCode {
    if sinodal_platform::guard_if_asked() {
        return ExitCode::SUCCESS;
    }
    match start(Arguments::try_parse().unwrap_or_else(|error| pointing_to_run(error).exit())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console::failure(&failure);
            failure.exit_code()
        }
    }
}

/// For `sinodal fit study.toml` and `sinodal study.toml`, where the nearest spelling is no help.
fn pointing_to_run(mut error: clap::Error) -> clap::Error {
    let word = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string).unwrap_or_default();
    if matches!(&*word, "fit" | "sample" | "simulate" | "sweep" | "sensitivity" | "robustness")
        || word.ends_with(".toml")
    {
        let tip = "a study names its own experiment; start it with 'sinodal run STUDY'";
        error.remove(ContextKind::SuggestedSubcommand);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

fn start(arguments: Arguments) -> Result<(), Failure> {
    let settings = Settings::load(arguments.flags)?;
    console::start_logging(settings.log_level(arguments.command.is_service())?, settings.log_format()?);
    // Models run on rayon and stores on their own threads; these only move messages.
    let runtime = match arguments.command {
        // It has one connection, and a second thread would have to be woken for every message.
        Command::Worker(_) => Builder::new_current_thread().enable_all().build(),
        _ => Builder::new_multi_thread()
            .worker_threads(sinodal_worker::available_threads().min(4))
            .enable_all()
            .build(),
    };
    let runtime = runtime.map_err(|error| Failure::Run(format!("cannot start: {error}")))?;
    let outcome = runtime.block_on(arguments.command.execute(&settings));
    runtime.shutdown_background();
    sinodal_platform::end_programs();
    outcome
}
