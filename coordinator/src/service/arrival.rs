//! One result on its way in, with the files that come before it.

use std::io;
use std::path::PathBuf;

use sinodal_proto::v1;
use tokio::io::AsyncWriteExt;

use crate::attachments::Attachment;
use crate::ids::TaskId;
use crate::limits;

pub(super) struct Arrival {
    pub(super) task: TaskId,
    pub(super) result: Vec<u8>,
    pub(super) attachments: Vec<Attachment>,
    /// `None` if its run has no use for files.
    folder: Option<PathBuf>,
    /// That of the last attachment.
    open: Option<tokio::fs::File>,
    file_bytes: u64,
}

pub(super) enum Trouble {
    /// The worker's fault.
    Malformed,
    /// The coordinator's own.
    Disk(io::Error),
}

impl Arrival {
    pub(super) fn new(task: TaskId, folder: Option<PathBuf>) -> Arrival {
        Arrival { task, result: Vec::new(), attachments: Vec::new(), folder, open: None, file_bytes: 0 }
    }

    pub(super) async fn add(&mut self, task: TaskId, part: &v1::ResultPart) -> Result<(), Trouble> {
        if task != self.task || (part.last && !part.file.is_empty()) {
            return Err(Trouble::Malformed);
        }
        let continues = self.attachments.last().is_some_and(|last| last.name == part.file);
        if !continues && let Some(mut file) = self.open.take() {
            let written = async { file.flush().await.and(file.sync_all().await) }.await;
            self.check(written)?;
        }
        if part.file.is_empty() {
            self.result.extend_from_slice(&part.content);
            return if self.result.len() > limits::RESULT_BYTES { Err(Trouble::Malformed) } else { Ok(()) };
        }
        let Some(folder) = &self.folder else { return Ok(()) };
        self.file_bytes += part.content.len() as u64;
        if self.file_bytes > limits::RESULT_FILE_BYTES || self.attachments.len() >= limits::RESULT_FILES {
            return Err(Trouble::Malformed);
        }
        if !continues {
            let attachment = Attachment::new(folder, &part.file).ok_or(Trouble::Malformed)?;
            let create = move || (attachment.create(), attachment);
            let (file, attachment) =
                tokio::task::spawn_blocking(create).await.map_err(|error| Trouble::Disk(error.into()))?;
            self.attachments.push(attachment);
            let created = file.map(|file| self.open = Some(file.into()));
            self.check(created)?;
        }
        let Some(file) = &mut self.open else { return Ok(()) };
        let written = file.write_all(&part.content).await;
        self.check(written)
    }

    fn check(&self, outcome: io::Result<()>) -> Result<(), Trouble> {
        match outcome {
            Err(error) if self.attachments.last().is_some_and(Attachment::is_needed) => {
                Err(Trouble::Disk(error))
            }
            _ => Ok(()),
        }
    }
}
