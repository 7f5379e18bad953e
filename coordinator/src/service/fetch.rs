//! Sending a run's files: those of a finished run, or those of a copy of an unfinished one.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sinodal_proto::{PART_BYTES, v1};
use tempfile::TempDir;
use tokio::sync::mpsc;
use tonic::Status;

use crate::event::Event;
use crate::folder::files_of_run;
use crate::hub::Hub;
use crate::ids::{RunId, no_such_run};
use crate::outputs::{RewriteError, hold_store};
use crate::partial::write_outputs_so_far;
use crate::store::{STORE_FILE, Store};

/// In a message that lists a run's files.
const MOST_NAMED: usize = 40;

type Parts = mpsc::Sender<Result<v1::FilePart, Status>>;

pub(super) async fn begin(
    hub: Arc<Hub>,
    request: v1::FetchRequest,
) -> Result<mpsc::Receiver<Result<v1::FilePart, Status>>, Status> {
    let listed = tokio::task::spawn_blocking(move || list(&hub, request)).await;
    let Listing { files, folder, copy } = listed.map_err(|error| Status::internal(error.to_string()))??;
    let (sender, parts) = mpsc::channel(2);
    tokio::task::spawn_blocking(move || {
        // Or the copy would hide the damage until the original was gone.
        if copy.is_none()
            && files.iter().any(|(name, _)| name == STORE_FILE)
            && let Err(error) = Store::check_finished(&folder)
        {
            let _ = sender.blocking_send(Err(Status::data_loss(error.to_string())));
        } else if let Err(error) = files.iter().try_for_each(|(name, path)| send_file(path, name, &sender)) {
            let _ =
                sender.blocking_send(Err(Status::data_loss(format!("cannot read the run's files: {error}"))));
        }
    });
    Ok(parts)
}

struct Listing {
    files: Vec<(String, PathBuf)>,
    folder: PathBuf,
    /// Holds the store and the outputs of an unfinished run.
    copy: Option<TempDir>,
}

fn list(
    hub: &Hub,
    v1::FetchRequest { run, names: asked, partial }: v1::FetchRequest,
) -> Result<Listing, Status> {
    let run = run.parse()?;
    let (progress, folder) = hub.progress(run).zip(hub.folder_of(run)).ok_or_else(|| no_such_run(run))?;
    if !progress.has_outputs && !partial {
        let why = if progress.note.is_empty() { String::new() } else { format!(": {}", progress.note) };
        return Err(Status::failed_precondition(format!(
            "run {run} is not finished, so it has no outputs yet{why}; --partial gives what it has so far"
        )));
    }
    let copy = (!progress.has_outputs).then(|| copy_so_far(hub, run, &folder)).transpose()?;
    // A client's names only pick from this list, and never become paths.
    let mut files = files_of_run(&folder, copy.as_ref().map_or(&folder, TempDir::path));
    if !asked.iter().all(|wanted| files.iter().any(|(name, _)| name == wanted)) {
        let last = files.iter().skip(files.len().saturating_sub(MOST_NAMED));
        let names: Vec<&str> = last.map(|(name, _)| name.as_str()).collect();
        return Err(Status::not_found(format!("the files of run {run} include {}", names.join(", "))));
    }
    files.retain(|(name, _)| asked.is_empty() || asked.contains(name));
    Ok(Listing { files, folder, copy })
}

fn copy_so_far(hub: &Hub, run: RunId, folder: &Path) -> Result<TempDir, Status> {
    let cannot = |cause: &dyn std::fmt::Display| Status::aborted(format!("cannot copy run {run}: {cause}"));
    let copy =
        tempfile::Builder::new().prefix(".copy-").tempdir_in(folder).map_err(|error| cannot(&error))?;
    let (outcome, copied) = std::sync::mpsc::channel();
    hub.tell_run(run, Event::Copy(copy.path().to_owned(), outcome));
    match copied.recv() {
        Ok(copied) => copied.map_err(|error| cannot(&error))?,
        // The run is not live, or has just ended.
        Err(_) => {
            tokio::runtime::Handle::current().block_on(hub.end_of_sitting(run, None));
            let (_folder, store) = hold_store(folder).map_err(|error| cannot(&error))?;
            store.copy_into(copy.path()).map_err(|error| cannot(&error))?;
        }
    }
    match write_outputs_so_far(copy.path(), None) {
        Ok(()) => Ok(copy),
        Err(RewriteError::NothingYet(why)) => Err(Status::failed_precondition(why)),
        Err(error) => Err(cannot(&error)),
    }
}

fn send_file(path: &Path, name: &str, sender: &Parts) -> std::io::Result<()> {
    let mut file = std::fs::File::open(path)?;
    loop {
        let mut content = Vec::with_capacity(PART_BYTES);
        let length = file.by_ref().take(PART_BYTES as u64).read_to_end(&mut content)?;
        let part = v1::FilePart { name: name.to_owned(), content: content.into() };
        sender.blocking_send(Ok(part)).map_err(|_| std::io::ErrorKind::BrokenPipe)?;
        if length < PART_BYTES {
            return Ok(());
        }
    }
}
