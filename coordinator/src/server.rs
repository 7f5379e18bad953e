//! A coordinator's life: opening, serving in memory or over TLS, and stopping.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use sinodal_proto::v1::runs_server::RunsServer;
use sinodal_proto::v1::work_server::WorkServer;
use sinodal_proto::{Identity, Target, v1};
use sinodal_study::{Bundle, Simd, Study};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::{InterceptorLayer, Routes};
use tonic::transport::server::{Connected, TcpIncoming};
use tonic::transport::{Server, ServerTlsConfig};

use crate::hub::Hub;
use crate::registry::Registry;
use crate::runner::{self, Event};
use crate::service::{RunsService, Token, WorkService};
use crate::{Folder, FolderError, RunId};

const KEEP_ALIVE: Duration = Duration::from_secs(20);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// How long last messages get to reach the workers.
const FAREWELL: Duration = Duration::from_secs(1);

pub struct Coordinator {
    hub: Arc<Hub>,
    routes: Routes,
    stopping: watch::Sender<bool>,
    background: JoinSet<()>,
}

impl Coordinator {
    /// Serves many runs, and resumes those in `state`. Blocks until they have caught up with their stores.
    pub fn for_many_runs(state: Folder, lease: Duration, simd: Simd) -> Coordinator {
        let hub = Arc::new(Hub::new(lease));
        let registry = Registry::open(hub.clone(), state, simd);
        Coordinator::new(hub, Some(Arc::new(registry)))
    }

    /// Serves one run, stored in `folder`. Blocks until it has caught up with its store.
    pub fn for_one_run(
        folder: Folder,
        study: Study,
        bundle: Bundle,
        options: v1::RunOptions,
        lease: Duration,
    ) -> Result<(Coordinator, RunId), FolderError> {
        let hub = Arc::new(Hub::new(lease));
        let run = runner::launch(&hub, folder, study, bundle, options.into())?;
        Ok((Coordinator::new(hub, None), run))
    }

    fn new(hub: Arc<Hub>, registry: Option<Arc<Registry>>) -> Coordinator {
        let routes = Routes::new(RunsServer::new(RunsService::new(hub.clone(), registry)))
            .add_service(WorkServer::new(WorkService(hub.clone())));
        let stopping = watch::Sender::new(false);
        let mut background = JoinSet::new();
        let (ticking, mut stopped) = (hub.clone(), stopping.subscribe());
        background.spawn(async move {
            while tokio::time::timeout(ticking.heartbeat_interval() / 4, stopped.changed()).await.is_err() {
                ticking.tick();
            }
        });
        Coordinator { hub, routes, stopping, background }
    }

    /// Serves the same gRPC as a listener does, to this process only.
    pub fn serve_in_memory(&mut self) -> Target {
        // Only this process can reach the door, so the token guards nothing; it keeps the path the same.
        const TOKEN: &str = "in-memory";
        let (door, arrivals) = mpsc::unbounded_channel();
        self.serve(Server::builder(), TOKEN, UnboundedReceiverStream::new(arrivals).map(Ok));
        Target::InMemory { door, token: TOKEN.to_owned() }
    }

    pub fn listen(&mut self, listener: TcpListener, identity: &Identity) -> io::Result<SocketAddr> {
        let address = listener.local_addr()?;
        let key = tonic::transport::Identity::from_pem(&identity.certificate, &identity.private_key);
        let server = Server::builder()
            .tls_config(ServerTlsConfig::new().identity(key).timeout(HANDSHAKE_TIMEOUT))
            .map_err(|_| {
                io::Error::new(io::ErrorKind::InvalidData, "the identity's key or certificate is damaged")
            })?
            .http2_keepalive_interval(Some(KEEP_ALIVE));
        self.hub.admit_outsiders();
        self.serve(server, &identity.token, TcpIncoming::from(listener).with_nodelay(Some(true)));
        Ok(address)
    }

    fn serve<Io>(
        &mut self,
        server: Server,
        token: &str,
        incoming: impl Stream<Item = io::Result<Io>> + Send + 'static,
    ) where
        Io: tokio::io::AsyncRead + tokio::io::AsyncWrite + Connected + Unpin + Send + 'static,
    {
        // The token is a layer over the whole server, so no route can be added without it.
        let router = server.layer(InterceptorLayer::new(Token::new(token))).add_routes(self.routes.clone());
        let mut stopped = self.stopping.subscribe();
        self.background.spawn(async move {
            let stop = async move { drop(stopped.changed().await) };
            if let Err(error) = router.serve_with_incoming_shutdown(incoming, stop).await {
                tracing::error!("the server stopped: {error}");
            }
        });
    }

    /// Leaves every unfinished run resumable. With `dismiss`, workers are told not to wait for a restart.
    pub async fn stop(mut self, dismiss: bool) {
        let runs = self.hub.live_runs();
        runs.iter().for_each(|&run| self.hub.tell_run(run, Event::Suspend));
        // A run that is writing its outputs is not waited for: it writes them again on resuming.
        let suspended = async {
            for run in runs {
                self.hub.run_ended(run).await;
            }
        };
        let _ = tokio::time::timeout(FAREWELL, suspended).await;
        self.hub.close_sessions(dismiss);
        self.stopping.send_replace(true);
        let _ =
            tokio::time::timeout(FAREWELL, async { while self.background.join_next().await.is_some() {} })
                .await;
    }
}
