//! Copying a run from a coordinator into a folder.

use std::path::{Path, PathBuf};

use sinodal_config::Bundle;
use sinodal_coordinator::{Folder, write_outputs_so_far};
use sinodal_proto::{Target, v1};
use sinodal_report::{Format, SUMMARY};
use tokio::fs::File;
use tokio::io::AsyncWriteExt;

use crate::failure::Failure;

/// The coordinator wrote the table as the run's first submitter asked.
pub(crate) fn convert(out: &Path, format: Option<Format>) -> Result<(), Failure> {
    if format.is_some() && format != Format::found_in(out) {
        write_outputs_so_far(out, format)?;
    }
    Ok(())
}

/// What the folder held is replaced only once every file has arrived.
pub(crate) async fn download(
    target: &Target,
    request: v1::FetchRequest,
    out: &Path,
    overwrite: bool,
) -> Result<(), Failure> {
    let run = request.run.clone();
    let mut parts = target.connect().await?.runs().fetch(request).await?.into_inner();
    let folder = Folder::hold(out, "sinodal fetch")?;
    if !overwrite {
        folder.check_room_for(&run)?;
    }
    let cannot_write = |error| Failure::Run(format!("cannot write to {}: {error}", out.display()));
    // Apart from the run's own folders, which are cleared before these take their places.
    let unfinished = |index: usize| out.join(format!("fetched-{index}.partial"));

    let (mut paths, mut current): (Vec<PathBuf>, Option<File>) = (Vec::new(), None);
    while let Some(part) = parts.message().await? {
        if !Bundle::is_safe_name(&part.name) {
            return Err(Failure::Run(format!(
                "the coordinator sent a file name that leaves the folder: {:?}",
                part.name
            )));
        }
        let path = out.join(&part.name);
        if paths.last() != Some(&path) {
            let next = File::create(unfinished(paths.len())).await.map_err(cannot_write)?;
            finish(current.replace(next)).await.map_err(cannot_write)?;
            paths.push(path);
        }
        if let Some(file) = &mut current {
            file.write_all(&part.content).await.map_err(cannot_write)?;
        }
    }
    finish(current).await.map_err(cannot_write)?;
    let is_partial = |summary: &Path| {
        let summary = sinodal_experiment::read_summary(&std::fs::read_to_string(summary).ok()?)?;
        Some(summary["partial"] == true)
    };
    // The summary comes last.
    let arrived = unfinished(paths.len().saturating_sub(1));
    if !overwrite && is_partial(&arrived) == Some(true) && is_partial(&out.join(SUMMARY)) == Some(false) {
        (0..paths.len()).for_each(|index| drop(std::fs::remove_file(unfinished(index))));
        let out = out.display();
        return Err(Failure::Usage(format!(
            "{out} holds this run, finished; choose another folder, or add --overwrite"
        )));
    }
    folder.clear()?;
    let put_in_place = |(index, path): (usize, &PathBuf)| {
        std::fs::create_dir_all(path.parent().unwrap_or(out))?;
        std::fs::rename(unfinished(index), path)
    };
    paths.iter().enumerate().try_for_each(put_in_place).map_err(cannot_write)
}

async fn finish(file: Option<File>) -> std::io::Result<()> {
    let Some(mut file) = file else { return Ok(()) };
    file.flush().await?;
    file.sync_all().await
}

/// The text of a finished run's `summary.json`.
pub(crate) async fn summary(target: &Target, run: &str) -> Result<String, Failure> {
    let request = v1::FetchRequest { run: run.to_owned(), names: vec![SUMMARY.to_owned()], partial: false };
    let (mut parts, mut summary) =
        (target.connect().await?.runs().fetch(request).await?.into_inner(), Vec::new());
    while let Some(part) = parts.message().await? {
        summary.extend_from_slice(&part.content);
    }
    Ok(String::from_utf8_lossy(&summary).into_owned())
}
