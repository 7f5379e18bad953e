//! The calls that workers make while they run a study's program.

use std::io::Write;

use sinodal_config::Bundle;
use sinodal_program::{Key, failure_folder, flaw_codes};
use sinodal_proto::{PART_BYTES, v1};
use tonic::Status;

use crate::attachments::{self, Attachment};
use crate::hub::Hub;
use crate::ids::no_such_run;
use crate::limits;

fn key(bytes: &[u8]) -> Result<Key, Status> {
    bytes.try_into().map_err(|_| Status::invalid_argument("a key has 16 bytes"))
}

pub(super) fn recall(hub: &Hub, request: v1::RecallRequest) -> Result<v1::RecallResponse, Status> {
    let (run, key) = (request.run.parse()?, key(&request.key)?);
    let outcome = hub.with_memo(run, |memo| memo.get(&key).unwrap_or_default().to_vec());
    Ok(v1::RecallResponse { outcome: outcome.ok_or_else(|| no_such_run(run))?.into() })
}

pub(super) fn remember(hub: &Hub, request: v1::RememberRequest) -> Result<v1::RememberResponse, Status> {
    if request.outcome.len() > PART_BYTES {
        return Err(Status::invalid_argument("the outcome is too large to keep"));
    }
    let (run, key, outcome) = (request.run.parse()?, key(&request.key)?, request.outcome.to_vec());
    hub.with_memo(run, |memo| memo.insert(key, outcome)).ok_or_else(|| no_such_run(run))?;
    Ok(v1::RememberResponse {})
}

pub(super) async fn keep_failure(
    hub: &Hub,
    request: v1::KeepFailureRequest,
) -> Result<v1::KeepFailureResponse, Status> {
    let v1::KeepFailureRequest { run, key: bytes, status, files } = request;
    let (run, key) = (run.parse()?, key(&bytes)?);
    let is_sound = flaw_codes().any(|code| code == status)
        && files.len() <= limits::FAILURE_FILES
        && files.iter().all(|file| Bundle::is_safe_name(&file.name));
    if !is_sound {
        return Err(Status::invalid_argument(
            "the status is unknown, or the files are too many or badly named",
        ));
    }
    let folder = hub.folder_for_files(run).ok_or_else(|| no_such_run(run))?;
    let keep = move || {
        let mut attachments = Vec::new();
        for file in files {
            let Some(attachment) =
                Attachment::new(&folder, &format!("{}/{}", failure_folder(&status, key), file.name))
            else {
                continue;
            };
            attachment.create()?.write_all(&file.content)?;
            attachments.push(attachment);
        }
        attachments::place(&folder, &attachments)
    };
    let written = tokio::task::spawn_blocking(keep).await;
    if let Ok(Err(error)) = written {
        tracing::warn!(%run, "cannot keep a failed evaluation: {error}");
    }
    Ok(v1::KeepFailureResponse {})
}
