//! `sinodal run`: a coordinator and a worker in one process, speaking gRPC through memory.

use std::path::PathBuf;

use clap::Args;
use sinodal_coordinator::{Coordinator, Folder};
use sinodal_proto::Target;
use sinodal_report::terminal::count;
use sinodal_study::experiment::{Workload, workload};
use tokio::sync::watch;

use crate::client;
use crate::console::{self, shell_word};
use crate::failure::Failure;
use crate::listening::{Door, NetworkFlags};
use crate::settings::{RunFlags, Settings};
use crate::signals::Signals;
use crate::study_arguments::StudyArguments;

/// Run a study here; run it again to resume it
#[derive(Args)]
#[command(
    after_help = "Example:\n  sinodal run mexico/study.toml --out mexico/out --set experiment.starts=64"
)]
pub(crate) struct Run {
    #[command(flatten)]
    study: StudyArguments,
    /// The folder for the results [default: the study's name with -out]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Discard the run that the folder holds, and begin again
    #[arg(long)]
    overwrite: bool,
    /// Print summary.json in place of the table
    #[arg(long)]
    json: bool,
    /// Threads to compute on; 0 leaves all work to other workers [default: every processor allowed]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    #[command(flatten)]
    run: RunFlags,
    /// Let other workers join at HOST:PORT, with the access.json written to the results folder
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    #[command(flatten)]
    network: NetworkFlags,
}

impl Run {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let threads = settings.threads(self.threads)?.unwrap_or_else(sinodal_worker::available_threads);
        if threads == 0 && self.listen.is_none() {
            return Err(Failure::Usage(
                "with 0 threads nothing would do the work; add --listen, or use 1 or more".into(),
            ));
        }
        let worker = sinodal_worker::Options { threads, simd: settings.simd()?, idle_exit: None };
        let (options, lease) = (settings.run_options(self.run)?, settings.lease(self.network.lease)?);
        let (study, bundle) = self.study.load(settings)?;
        let Workload { unit, count: total } = workload(&study);

        let out = self.out.unwrap_or_else(|| self.study.default_out());
        let folder = Folder::hold(&out, "sinodal run")?;
        let door = match &self.listen {
            Some(listen) => Some(Door::bind(listen, &out, self.network, settings).await?),
            None => None,
        };
        if self.overwrite {
            folder.clear()?;
        }
        let (mut coordinator, run) = Coordinator::for_one_run(folder, study, bundle, options, lease)?;
        let mut signals = Signals::catch()?;
        let target = coordinator.serve_in_memory();
        let plural = if threads == 1 { "" } else { "s" };
        console::note(&format!("Run {run}: {} {unit} on {threads} thread{plural}", count(total)));
        if let Some(door) = door {
            let access = shell_word(&door.open(&mut coordinator)?.to_string_lossy());
            console::note(&format!("More workers can join with: sinodal worker --access {access}"));
        }

        let mut working = tokio::spawn(work_here(target.clone(), worker));
        let run = run.to_string();
        let outcome = tokio::select! {
            status = client::follow(&target, &run) => status,
            Ok(Err(failure)) = &mut working => Err(failure),
            signal = signals.next() => Err(Failure::Interrupted(signal, how_to_resume())),
        };
        working.abort();
        coordinator.stop(outcome.is_ok()).await;

        let status = outcome?;
        if status.has_outputs {
            client::print_outputs(&out, self.json)?;
        }
        client::verdict(&status)
    }
}

async fn work_here(target: Target, options: sinodal_worker::Options) -> Result<(), Failure> {
    if options.threads > 0 {
        let (_never, drain) = watch::channel(false);
        sinodal_worker::work(target, options, drain).await?;
    }
    Ok(())
}

fn how_to_resume() -> String {
    let words = std::env::args_os()
        .filter(|word| word != "--overwrite")
        .map(|word| shell_word(&word.to_string_lossy()));
    format!(
        "Interrupted. The results so far are stored; resume with:\n  {}",
        words.collect::<Vec<_>>().join(" ")
    )
}
