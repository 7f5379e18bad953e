//! Copying a finished run from a coordinator into a folder.

use std::path::{Path, PathBuf};

use sinodal_coordinator::{Folder, rewrite_outputs};
use sinodal_proto::{Target, v1};
use sinodal_report::Format;
use sinodal_study::Bundle;
use tokio::fs::File;
use tokio::io::AsyncWriteExt;

use crate::failure::Failure;

/// Holds `out`, unless it has another run's results and `overwrite` is off.
pub(crate) fn claim(out: &Path, run: &str, overwrite: bool) -> Result<Folder, Failure> {
    let folder = Folder::hold(out, "sinodal fetch")?;
    if !overwrite {
        folder.check_room_for(run)?;
    }
    Ok(folder)
}

/// The coordinator wrote the table as the run's first submitter asked.
pub(crate) fn convert(out: &Path, format: Option<Format>) -> Result<(), Failure> {
    if format.is_some() && format != Format::found_in(out) {
        rewrite_outputs(out, format)?;
    }
    Ok(())
}

/// What the folder held is replaced only once every file has arrived.
pub(crate) async fn download(target: &Target, run: &str, out: &Path, overwrite: bool) -> Result<(), Failure> {
    let request = v1::FetchRequest { run: run.to_owned(), names: Vec::new() };
    let mut parts = target.connect().await?.runs().fetch(request).await?.into_inner();
    let folder = claim(out, run, overwrite)?;
    let cannot_write = |error| Failure::Run(format!("cannot write to {}: {error}", out.display()));
    let unfinished = |path: &PathBuf| path.with_added_extension("partial");

    let mut files: Vec<(PathBuf, File)> = Vec::new();
    while let Some(part) = parts.message().await? {
        if !Bundle::is_safe_name(&part.name) {
            return Err(Failure::Run(format!(
                "the coordinator sent a file name that leaves the folder: {:?}",
                part.name
            )));
        }
        let path = out.join(&part.name);
        if files.last().is_none_or(|(current, _)| *current != path) {
            tokio::fs::create_dir_all(path.parent().unwrap_or(out)).await.map_err(cannot_write)?;
            let file = File::create(unfinished(&path)).await.map_err(cannot_write)?;
            files.push((path, file));
        }
        if let Some((_, file)) = files.last_mut() {
            file.write_all(&part.content).await.map_err(cannot_write)?;
        }
    }
    for (_, file) in &mut files {
        file.flush().await.map_err(cannot_write)?;
        file.sync_all().await.map_err(cannot_write)?;
    }
    folder.clear()?;
    files.iter().try_for_each(|(path, _)| std::fs::rename(unfinished(path), path)).map_err(cannot_write)
}
