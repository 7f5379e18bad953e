//! `sinodal run`: a coordinator and a worker in one process, speaking gRPC through memory.

use std::convert::Infallible;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use clap::Args;
use sinodal_config::Bundle;
use sinodal_coordinator::{Coordinator, Folder, FolderError, RewriteError, RunHandle, write_outputs_so_far};
use sinodal_experiment::Study;
use sinodal_proto::{Target, v1};
use sinodal_worker::{Bidding, SharedStudy};
use tokio::sync::watch;

use crate::console::{self, shell_word};
use crate::failure::Failure;
use crate::listening::{Door, NetworkFlags};
use crate::progress::Progress;
use crate::settings::{self, RunFlags, Settings};
use crate::signals;
use crate::slurm::{self, Jobs};
use crate::study_arguments::StudyArguments;
use crate::time_limit::{TimeLimit, time_to_stop};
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
    /// Take a study with more samples, starts, replicates or rows into the folder, and evaluate only what is new
    #[arg(long, conflicts_with = "overwrite")]
    extend: bool,
    /// Stop by this time from now, such as 8h, and write what there is; `slurm` is the time that this job has left
    #[arg(long, value_name = "TIME", value_parser = TimeLimit::parse)]
    time_limit: Option<TimeLimit>,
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
    /// Keep up to N workers on Slurm while there is work, and cancel them at the end
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,
    /// Passed to sbatch, as in `-- --time=2:00:00 --cpus-per-task=16`
    #[arg(last = true, value_name = "SBATCH_ARGS", requires = "slurm")]
    sbatch_arguments: Vec<OsString>,
}

impl Run {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let time_left = match self.time_limit {
            Some(limit) => limit.end().await.map(|end| Instant::now()..end),
            None => None,
        };
        let (threads, listen) = self.places(settings)?;
        let worker = sinodal_worker::Options {
            threads,
            simd: settings.simd()?,
            idle_exit: None,
            allow_commands: true,
            deadline: None,
            exits_if_set_aside: false,
        };
        let (study, bundle) = self.study.load(settings)?;
        let request = self.slurm_request(settings, &study)?;
        let out = self.out.clone().unwrap_or_else(|| self.study.default_out());
        let (options, lease) = (settings.run_options(self.run)?, settings.lease(self.network.lease)?);
        let folder = self.hold(&out, &study, &bundle)?;
        let door = match &listen {
            Some(listen) => Some(Door::bind(listen, &out, self.network, settings).await?),
            None => None,
        };
        let mut jobs = Jobs::of(&out)?;
        if self.overwrite {
            folder.clear()?;
        }

        let (work, seeks_best, has_program) =
            (cost::workload(&study), study.seeks_best(), study.has_program());
        let (row_width, study) = (study.row_width(), Arc::new(study));
        let (mut coordinator, run) = Coordinator::for_one_run(folder, study.clone(), bundle, options, lease)?;
        let mut signals = signals::catch()?;
        signals.add(signals::TIME_IS_UP).map_err(signals::unhandled)?;
        if request.is_some() {
            signals.add_all().map_err(signals::unhandled)?;
        }
        let target = coordinator.serve_in_memory();
        announce(&run, &work, threads, request.is_some());
        let access = door.map(|door| door.open(&mut coordinator)).transpose()?;
        if let Some(access) = &access {
            let access = shell_word(&access.to_string_lossy());
            let flag = if has_program { " --allow-commands" } else { "" };
            console::note(&format!("More workers can join with: sinodal worker --access {access}{flag}"));
        }
        if request.is_none() || self.overwrite {
            jobs.cancel().await;
        }

        let id = run.id.to_string();
        let mut working =
            tokio::spawn(work_here(target.clone(), worker, SharedStudy { run: id.clone(), study }));
        // `None` where the time is up.
        let outcome = tokio::select! {
            biased;
            signal = signals::next_request(&mut signals, self.run.supervised) => match signal {
                signals::TIME_IS_UP => Ok(None),
                _ => Err(Failure::Interrupted(signal, how_to_resume("Interrupted. "))),
            },
            status = client::follow(&target, &id, Progress::new(seeks_best, self.run.supervised)) => status.map(Some),
            () = time_to_stop(time_left, &run, row_width) => Ok(None),
            Ok(Err(failure)) = &mut working => Err(failure),
            Err(failure) = keep_workers(&mut jobs, request.as_ref().zip(access), &run) => Err(failure),
        };
        // At once: a signal may have reached its programs too, and then what they give is void.
        working.abort();
        if request.is_some() {
            jobs.cancel().await;
        }
        coordinator.stop(matches!(outcome, Ok(Some(_)))).await;
        conclude(outcome?, &run, &out, self.json)
    }

    /// The threads to compute on here, and the address at which other workers join.
    fn places(&self, settings: &Settings) -> Result<(usize, Option<String>), Failure> {
        if self.slurm.is_some() {
            // A login node is shared, so only the flag makes it compute.
            return Ok((self.threads.unwrap_or(0), self.listen.clone().or_else(|| Some("0.0.0.0:0".into()))));
        }
        match settings.threads(self.threads)?.unwrap_or_else(sinodal_worker::available_threads) {
            0 if self.listen.is_none() => Err(Failure::Usage(
                "with 0 threads nothing would do the work; add --listen, or use 1 or more".into(),
            )),
            threads => Ok((threads, self.listen.clone())),
        }
    }

    /// Refuses a folder that holds another study, unless that is to be replaced or extended.
    fn hold(&self, out: &Path, study: &Study, bundle: &Bundle) -> Result<Folder, Failure> {
        let folder = Folder::hold(out, "sinodal run")?;
        // Any other fault is left to the coordinator, which can salvage a damaged store.
        if !self.overwrite
            && let Err(error @ FolderError::OtherStudy { .. }) = folder.check_room_for(&study.fingerprint)
        {
            let outcome = if self.extend { folder.extend_to(study, bundle) } else { Err(error) };
            if let Err(error) = outcome {
                drop(folder);
                return Err(changes::explain(error, study, bundle));
            }
        }
        Ok(folder)
    }

    fn slurm_request(&self, settings: &Settings, study: &Study) -> Result<Option<slurm::Request>, Failure> {
        let Some(workers) = self.slurm else { return Ok(None) };
        let idle_exit =
            settings.resolve("idle_exit", None, settings::duration)?.unwrap_or(slurm::USUAL_IDLE_EXIT);
        Ok(Some(slurm::Request {
            workers: workers as usize,
            idle_exit,
            allow_commands: study.has_program(),
            cores: study.cores(),
            sbatch_arguments: self.sbatch_arguments.clone(),
        }))
    }
}

fn announce(run: &RunHandle, work: &str, threads: usize, uses_slurm: bool) {
    let place = match threads {
        0 if uses_slurm => "Slurm".to_owned(),
        1 => "1 thread".to_owned(),
        _ => format!("{threads} threads"),
    };
    console::note(&format!("Run {}: {work} on {place}", run.id));
    let stored = run.status();
    if stored.done > 0 {
        console::note(match stored.needs_workers {
            true => "Resuming from the stored results",
            false => "It was finished before, so nothing is computed; --overwrite would begin again",
        });
    }
}

async fn keep_workers(
    jobs: &mut Jobs,
    request: Option<(&slurm::Request, PathBuf)>,
    run: &RunHandle,
) -> Result<Infallible, Failure> {
    let Some((request, access)) = request else { return std::future::pending().await };
    slurm::keep_workers(jobs, request, &access, run).await.map_err(|failure| match failure {
        Failure::Run(cause) => Failure::Run(how_to_resume(&format!("{cause}\n"))),
        failure => failure,
    })
}

async fn work_here(
    target: Target,
    options: sinodal_worker::Options,
    study: SharedStudy,
) -> Result<(), Failure> {
    if options.threads > 0 {
        let (_never, bidding) = watch::channel(Bidding::Work);
        sinodal_worker::work(target, options, Some(study), bidding).await?;
    }
    Ok(())
}

/// `status` is `None` where the time ran out.
fn conclude(status: Option<v1::RunStatus>, run: &RunHandle, out: &Path, json: bool) -> Result<(), Failure> {
    let written = status.is_none().then(|| write_outputs_so_far(out, None));
    // It may have finished in its last moment.
    let status = status.unwrap_or_else(|| run.status());
    match written {
        Some(Err(RewriteError::NothingYet(why))) => console::note(&why),
        Some(Err(error)) => return Err(error.into()),
        None if !status.has_outputs => {}
        Some(Ok(())) | None => results::print_outputs(out, json)?,
    }
    if status.state() != v1::RunState::Running {
        return client::verdict(&status);
    }
    let has_progressed = run.results_accepted() > 0;
    let cause =
        if has_progressed { "The time is up. " } else { "The time is up, and no result came in it. " };
    Err(Failure::OutOfTime { has_progressed, advice: how_to_resume(cause) })
}

fn how_to_resume(cause: &str) -> String {
    let words = std::env::args_os()
        .filter(|word| word != "--overwrite" && word != "--retry-failed")
        .map(|word| shell_word(&word.to_string_lossy()));
    format!("{cause}The results so far are stored; resume with:\n  {}", words.collect::<Vec<_>>().join(" "))
}
