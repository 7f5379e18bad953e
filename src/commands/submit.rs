//! `sinodal submit`

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use sinodal_config::Bundle;
use sinodal_coordinator::Folder;
use sinodal_proto::{Target, v1};

use crate::failure::Failure;
use crate::progress::Progress;
use crate::settings::{AccessFlag, RunFlags, Settings};
use crate::signals;
use crate::study_arguments::StudyArguments;
use crate::{changes, client, console, download, results};

/// Enough for a coordinator that is starting; a wrong address must not hang a script for ever.
const FIRST_CONTACT: Duration = Duration::from_secs(120);

/// Send a study to a coordinator and print the run's id; the same study is always the same run
#[derive(Args)]
#[command(
    after_help = "Example:\n  sinodal submit mexico/study.toml --access state/access.json --wait --out mexico/out"
)]
pub(crate) struct Submit {
    #[command(flatten)]
    study: StudyArguments,
    #[command(flatten)]
    access: AccessFlag,
    /// Follow the run to its end, through restarts of the coordinator
    #[arg(long)]
    wait: bool,
    /// Wait, then fetch the results into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace another run's results in that folder
    #[arg(long, requires = "out")]
    overwrite: bool,
    /// Wait, and print only summary.json
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    run: RunFlags,
}

impl Submit {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let format = settings.format(self.run.format)?;
        let (target, options) = (settings.target(self.access)?, settings.run_options(self.run)?);
        let (study, bundle) = self.study.load(settings)?;
        if let Some(out) = self.out.as_ref().filter(|out| out.exists()) {
            // Better refused now than after the run.
            let folder = Folder::hold(out, "sinodal submit")?;
            if !self.overwrite {
                folder
                    .check_room_for(&study.fingerprint)
                    .map_err(|error| changes::explain(error, &study, &bundle))?;
            }
        }
        let seeks_best = study.seeks_best();
        let resolved = serde_json::json!(study.resolved);
        drop(study);
        let send = async || send(&target, &bundle, options).await;
        if !(self.wait || self.json || self.out.is_some()) {
            return console::result(&format!("{}\n", send().await?));
        }

        let mut signals = signals::catch()?;
        let see_through = async {
            let run = client::with_patience(FIRST_CONTACT, send).await?;
            if !self.json {
                console::result(&format!("{run}\n"))?;
            }
            let status =
                client::follow(&target, &run, Progress::new(seeks_best, self.run.supervised)).await?;
            match &self.out {
                Some(out) if status.has_outputs => {
                    client::through_restarts(async || {
                        let request = v1::FetchRequest { run: run.clone(), ..Default::default() };
                        download::download(&target, request, out, self.overwrite).await
                    })
                    .await?;
                    download::convert(out, format)?;
                    results::print_outputs(out, self.json)?;
                }
                // A large summary does not come with the status.
                None if status.has_outputs && status.summary_json.is_empty() => {
                    let summary =
                        client::through_restarts(async || download::summary(&target, &run).await).await?;
                    results::print_summary(&summary, &resolved, self.json)?;
                }
                _ => results::print_summary(&status.summary_json, &resolved, self.json)?,
            }
            client::verdict(&status)
        };
        tokio::select! {
            outcome = see_through => outcome,
            signal = signals::next_request(&mut signals, self.run.supervised) => {
                let advice = "Stopped waiting. The run goes on: the same command follows it again, and `sinodal cancel` stops it.";
                Err(Failure::Interrupted(signal, advice.into()))
            }
        }
    }
}

async fn send(target: &Target, bundle: &Bundle, options: v1::RunOptions) -> Result<String, Failure> {
    let (entry, overrides) = (bundle.entry.clone(), bundle.overrides.clone());
    let mut messages =
        vec![v1::SubmitRequest { entry, overrides, options: Some(options), files: Vec::new() }];
    for (name, content) in &bundle.files {
        messages.extend(sinodal_proto::parts(content.clone()).map(|content| v1::SubmitRequest {
            files: vec![v1::FilePart { name: name.clone(), content }],
            ..Default::default()
        }));
    }
    Ok(target.connect().await?.runs().submit(tokio_stream::iter(messages)).await?.into_inner().run)
}
