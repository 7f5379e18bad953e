//! `sinodal run`: a coordinator and a worker in one process, speaking gRPC through memory.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use sinodal_coordinator::{Coordinator, Folder, FolderError};
use sinodal_proto::{Target, v1};
use tokio::sync::watch;

use crate::console::{self, shell_word};
use crate::failure::Failure;
use crate::listening::{Door, NetworkFlags};
use crate::settings::{self, RunFlags, Settings};
use crate::signals::Signals;
use crate::slurm::{self, Jobs};
use crate::study_arguments::StudyArguments;
use crate::{changes, client, cost, results};

/// Run a study here; run it again to resume it
#[derive(Args)]
#[command(
    after_help = "Example:\n  sinodal run mexico/study.toml --out more-starts --set experiment.starts=64"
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
    /// Threads to compute on; 0 leaves all work to other workers [default: every processor allowed, or 0 with --slurm]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    #[command(flatten)]
    run: RunFlags,
    /// Let other workers join at HOST:PORT, with the access.json written to the results folder
    #[arg(long, value_name = "ADDR", help_heading = "Other workers")]
    listen: Option<String>,
    #[command(flatten, next_help_heading = "Other workers")]
    network: NetworkFlags,
    /// Submit N workers to Slurm, use them as they arrive, and cancel them at the end
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,
    /// Passed to sbatch, as in `-- --time=2:00:00 --cpus-per-task=16`
    #[arg(last = true, value_name = "SBATCH_ARGS", requires = "slurm")]
    sbatch_arguments: Vec<OsString>,
}

impl Run {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let mut request = self.slurm_request(settings)?;
        let (threads, listen) = match request {
            // A login node is shared, so only the flag makes it compute.
            Some(_) => (self.threads.unwrap_or(0), self.listen.or_else(|| Some("0.0.0.0:0".into()))),
            None => (
                settings.threads(self.threads)?.unwrap_or_else(sinodal_worker::available_threads),
                self.listen,
            ),
        };
        if threads == 0 && listen.is_none() {
            return Err(Failure::Usage(
                "with 0 threads nothing would do the work; add --listen, or use 1 or more".into(),
            ));
        }
        let worker = sinodal_worker::Options {
            threads,
            simd: settings.simd()?,
            idle_exit: None,
            allow_commands: true,
        };
        let (options, lease) = (settings.run_options(self.run)?, settings.lease(self.network.lease)?);
        let (study, bundle) = self.study.load(settings)?;
        let (work, seeks_best) = (cost::workload(&study), study.seeks_best());
        let has_program = study.has_program();
        request.iter_mut().for_each(|request| request.allow_commands = has_program);

        let out = self.out.unwrap_or_else(|| self.study.default_out());
        let folder = Folder::hold(&out, "sinodal run")?;
        // Any other fault is left to the coordinator, which can salvage a damaged store.
        if !self.overwrite
            && let Err(error @ FolderError::OtherStudy { .. }) = folder.check_room_for(&study.fingerprint)
        {
            return Err(changes::explain(error, &study, &bundle));
        }
        let door = match &listen {
            Some(listen) => Some(Door::bind(listen, &out, self.network, settings).await?),
            None => None,
        };
        let jobs = Jobs::of(&out)?;
        if self.overwrite {
            folder.clear()?;
        }
        let (mut coordinator, run) = Coordinator::for_one_run(folder, study, bundle, options, lease)?;
        let mut signals = Signals::catch()?;
        let target = coordinator.serve_in_memory();
        let place = match (threads, &request) {
            (0, Some(_)) => "Slurm".to_owned(),
            (1, _) => "1 thread".to_owned(),
            _ => format!("{threads} threads"),
        };
        console::note(&format!("Run {run}: {work} on {place}"));
        if let Some(stored) = status(&target).await?.runs.first().filter(|stored| stored.done > 0) {
            console::note(match stored.needs_workers {
                true => "Resuming from the stored results",
                false => "It was finished before, so nothing is computed; --overwrite would begin again",
            });
        }
        let access = door.map(|door| door.open(&mut coordinator)).transpose()?;
        if let Some(access) = &access {
            let access = shell_word(&access.to_string_lossy());
            let flag = if has_program { " --allow-commands" } else { "" };
            console::note(&format!("More workers can join with: sinodal worker --access {access}{flag}"));
        }

        let mut working = tokio::spawn(work_here(target.clone(), worker));
        let run = run.to_string();
        let see_through = async {
            // Not raced against signals: a job submitted after the last scancel would be left behind.
            jobs.cancel().await;
            let has_jobs = match request.as_ref().zip(access) {
                Some((request, access)) => submit_if_needed(&jobs, request, &access, &target).await?,
                None => false,
            };
            tokio::select! {
                status = client::follow(&target, &run, seeks_best) => status,
                Ok(Err(failure)) = &mut working => Err(failure),
                Err(failure) = fail_when_deserted(&jobs, &target), if has_jobs && threads == 0 => Err(failure),
                signal = signals.next() => Err(Failure::Interrupted(signal, how_to_resume("Interrupted"))),
            }
        };
        let outcome = see_through.await;
        working.abort();
        if request.is_some() {
            jobs.cancel().await;
        }
        coordinator.stop(outcome.is_ok()).await;

        let status = outcome?;
        if status.has_outputs {
            results::print_outputs(&out, self.json)?;
        }
        client::verdict(&status)
    }

    fn slurm_request(&self, settings: &Settings) -> Result<Option<slurm::Request>, Failure> {
        let Some(workers) = self.slurm else { return Ok(None) };
        let idle_exit =
            settings.resolve("idle_exit", None, settings::duration)?.unwrap_or(slurm::USUAL_IDLE_EXIT);
        Ok(Some(slurm::Request {
            workers,
            idle_exit,
            allow_commands: false,
            sbatch_arguments: self.sbatch_arguments.clone(),
        }))
    }
}

async fn status(target: &Target) -> Result<v1::GetStatusResponse, Failure> {
    Ok(target.connect().await?.runs().get_status(v1::GetStatusRequest::default()).await?.into_inner())
}

/// A finished run is briefly running again, while it writes its outputs anew.
fn has_work_left(status: &v1::GetStatusResponse) -> bool {
    status.runs.iter().any(|run| run.needs_workers)
}

async fn submit_if_needed(
    jobs: &Jobs,
    request: &slurm::Request,
    access: &Path,
    target: &Target,
) -> Result<bool, Failure> {
    let is_needed = has_work_left(&status(target).await?);
    if is_needed {
        jobs.submit(request, access).await?;
    }
    Ok(is_needed)
}

/// Fails once the jobs have ended and no other worker is there to do what is left.
async fn fail_when_deserted(jobs: &Jobs, target: &Target) -> Result<(), Failure> {
    jobs.all_ended().await;
    tracing::warn!("no Slurm job of this run is left");
    loop {
        let status = status(target).await?;
        if status.workers.is_empty() && has_work_left(&status) {
            return Err(Failure::Run(how_to_resume(&jobs.ended_early())));
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

async fn work_here(target: Target, options: sinodal_worker::Options) -> Result<(), Failure> {
    if options.threads > 0 {
        let (_never, drain) = watch::channel(false);
        sinodal_worker::work(target, options, drain).await?;
    }
    Ok(())
}

fn how_to_resume(cause: &str) -> String {
    let words = std::env::args_os()
        .filter(|word| word != "--overwrite")
        .map(|word| shell_word(&word.to_string_lossy()));
    format!("{cause}. The results so far are stored; resume with:\n  {}", words.collect::<Vec<_>>().join(" "))
}
