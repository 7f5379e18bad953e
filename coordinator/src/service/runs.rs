//! The service for clients.

use std::sync::Arc;
use std::time::Duration;

use sinodal_proto::v1::{self, runs_server::Runs};
use tokio::sync::{Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::{Replies, fetch, submission};
use crate::event::Event;
use crate::hub::Hub;
use crate::ids::{RunId, no_such_run};
use crate::limits;
use crate::registry::Registry;

const WATCH_INTERVAL: Duration = Duration::from_millis(200);

pub(crate) struct RunsService {
    hub: Arc<Hub>,
    /// `None` where the coordinator serves a single run.
    registry: Option<Arc<Registry>>,
    submissions: Semaphore,
}

impl RunsService {
    pub(crate) fn new(hub: Arc<Hub>, registry: Option<Arc<Registry>>) -> RunsService {
        RunsService { hub, registry, submissions: Semaphore::new(limits::SUBMISSIONS_AT_ONCE) }
    }

    fn registry(&self) -> Result<Arc<Registry>, Status> {
        let refusal = "this is a `sinodal run`, which serves one study; use `sinodal coordinator`";
        self.registry.clone().ok_or_else(|| Status::failed_precondition(refusal))
    }
}

async fn status_of(hub: &Hub, run: RunId) -> Result<v1::RunStatus, Status> {
    let mut status = hub.progress(run).ok_or_else(|| no_such_run(run))?.into_wire(run);
    if let Some(folder) = hub.folder_of(run).filter(|_| status.has_outputs) {
        let path = folder.join(sinodal_report::SUMMARY);
        if tokio::fs::metadata(&path).await.is_ok_and(|file| file.len() < limits::INLINE_SUMMARY_BYTES) {
            status.summary_json = tokio::fs::read_to_string(&path).await.unwrap_or_default();
        }
    }
    Ok(status)
}

#[tonic::async_trait]
impl Runs for RunsService {
    type WatchStream = Replies<v1::RunStatus>;
    type FetchStream = Replies<v1::FilePart>;

    async fn submit(
        &self,
        request: Request<Streaming<v1::SubmitRequest>>,
    ) -> Result<Response<v1::RunStatus>, Status> {
        let registry = self.registry()?;
        let _turn = self.submissions.acquire().await;
        let (bundle, options) = submission::receive(request.into_inner()).await?;
        let admitted = tokio::task::spawn_blocking(move || registry.admit(bundle, options.into())).await;
        let run = admitted.map_err(|error| Status::internal(error.to_string()))??;
        status_of(&self.hub, run).await.map(Response::new)
    }

    async fn get_status(
        &self,
        request: Request<v1::GetStatusRequest>,
    ) -> Result<Response<v1::GetStatusResponse>, Status> {
        let mut overview = self.hub.overview();
        let asked = request.into_inner().run;
        if !asked.is_empty() {
            overview.runs = vec![status_of(&self.hub, asked.parse()?).await?];
        }
        Ok(Response::new(overview))
    }

    async fn watch(&self, request: Request<v1::WatchRequest>) -> Result<Response<Self::WatchStream>, Status> {
        let run: RunId = request.into_inner().run.parse()?;
        let hub = self.hub.clone();
        let (sender, updates) = mpsc::channel(1);
        tokio::spawn(async move {
            loop {
                // Read first, so that the last status sent is from after the end.
                let is_live = hub.live_runs().contains(&run);
                if sender.send(status_of(&hub, run).await).await.is_err() || !is_live {
                    return;
                }
                let _ = tokio::time::timeout(WATCH_INTERVAL, hub.end_of_sitting(run, None)).await;
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(updates))))
    }

    async fn cancel(&self, request: Request<v1::CancelRequest>) -> Result<Response<v1::RunStatus>, Status> {
        let run = request.into_inner().run.parse()?;
        self.hub.end_of_sitting(run, Some(Event::Cancel)).await;
        status_of(&self.hub, run).await.map(Response::new)
    }

    async fn fetch(&self, request: Request<v1::FetchRequest>) -> Result<Response<Self::FetchStream>, Status> {
        let parts = fetch::begin(self.hub.clone(), request.into_inner()).await?;
        Ok(Response::new(Box::pin(ReceiverStream::new(parts))))
    }

    async fn delete(
        &self,
        request: Request<v1::DeleteRequest>,
    ) -> Result<Response<v1::DeleteResponse>, Status> {
        let (registry, run) = (self.registry()?, request.into_inner().run.parse()?);
        let deleted = tokio::task::spawn_blocking(move || registry.delete(run)).await;
        deleted.map_err(|error| Status::internal(error.to_string()))??;
        Ok(Response::new(v1::DeleteResponse {}))
    }
}
