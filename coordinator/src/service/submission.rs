//! Receiving a study's files.

use std::collections::BTreeMap;
use std::time::Duration;

use sinodal_config::Bundle;
use sinodal_proto::v1;
use tonic::{Status, Streaming};

use crate::limits;

/// A client that stalls would otherwise keep others from submitting.
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) async fn receive(
    mut stream: Streaming<v1::SubmitRequest>,
) -> Result<(Bundle, v1::RunOptions), Status> {
    let mut first = None;
    let mut files: BTreeMap<String, Vec<u8>> = BTreeMap::new();
    let mut bytes = 0;
    let stalled = |_| Status::deadline_exceeded("the study stopped arriving");
    while let Some(mut message) =
        tokio::time::timeout(PATIENCE, stream.message()).await.map_err(stalled)??
    {
        for part in message.files.drain(..) {
            if !Bundle::is_safe_name(&part.name) {
                return Err(Status::invalid_argument(format!(
                    "the file name {:?} leaves the study's folder; use a relative name with no `.` or `..`",
                    part.name.chars().take(limits::LABEL_CHARACTERS).collect::<String>()
                )));
            }
            bytes += part.content.len() + if files.contains_key(&part.name) { 0 } else { part.name.len() };
            files.entry(part.name).or_default().extend_from_slice(&part.content);
            if bytes > limits::STUDY_BYTES || files.len() > limits::STUDY_FILES {
                return Err(Status::invalid_argument(format!(
                    "a study may have at most {} files and {} MiB",
                    limits::STUDY_FILES,
                    limits::STUDY_BYTES >> 20
                )));
            }
        }
        first.get_or_insert(message);
    }
    let v1::SubmitRequest { entry, overrides, options, .. } = first.unwrap_or_default();
    if !files.contains_key(&entry) {
        return Err(Status::invalid_argument("`entry` must name one of the files"));
    }
    let files = files.into_iter().map(|(name, content)| (name, content.into())).collect();
    Ok((Bundle { entry, files, overrides }, options.unwrap_or_default()))
}
