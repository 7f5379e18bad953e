//! A coordinator's life: opening, serving in memory or over TLS, and stopping.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use sinodal_config::Bundle;
use sinodal_experiment::Study;
use sinodal_model::Simd;
use sinodal_proto::{Identity, Target, v1};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::Connected;

use crate::event::Event;
use crate::hub::Hub;
use crate::registry::Registry;
use crate::{Folder, FolderError, RunId, dashboard, runner, service, tls};

const KEEP_ALIVE: Duration = Duration::from_secs(20);
/// How long last messages get to reach the workers.
const FAREWELL: Duration = Duration::from_secs(1);

/// A connection of either kind. As one type, they share one compiled copy of the HTTP server.
trait Link: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Link for T {}

impl Connected for Box<dyn Link> {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

type Links = Pin<Box<dyn Stream<Item = io::Result<Box<dyn Link>>> + Send>>;

fn links(incoming: impl Stream<Item = io::Result<impl Link + 'static>> + Send + 'static) -> Links {
    Box::pin(incoming.map(|link| Ok(Box::new(link?) as Box<dyn Link>)))
}

pub struct Coordinator {
    hub: Arc<Hub>,
    routes: Routes,
    stopping: watch::Sender<bool>,
    background: JoinSet<()>,
}

/// For whoever finds a run its workers.
#[derive(Clone)]
pub struct RunHandle {
    hub: Arc<Hub>,
    pub id: RunId,
}

impl RunHandle {
    pub fn status(&self) -> v1::RunStatus {
        self.hub.progress(self.id).unwrap_or_default().into_wire(self.id)
    }

    pub fn workers(&self) -> Vec<v1::WorkerStatus> {
        self.hub.overview().workers
    }

    /// Since the coordinator started.
    pub fn results_accepted(&self) -> u64 {
        self.hub.totals().tasks
    }

    /// Adds a line to the run's status, on the workers that have not come yet.
    pub fn set_outlook(&self, outlook: String, expects_workers: bool) {
        self.hub.set_outlook(self.id, outlook, expects_workers);
    }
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
        study: Arc<Study>,
        bundle: Bundle,
        options: v1::RunOptions,
        lease: Duration,
    ) -> Result<(Coordinator, RunHandle), FolderError> {
        let hub = Arc::new(Hub::new(lease));
        let id = runner::launch(&hub, folder, study, bundle, options.into())?;
        Ok((Coordinator::new(hub.clone(), None), RunHandle { hub, id }))
    }

    fn new(hub: Arc<Hub>, registry: Option<Arc<Registry>>) -> Coordinator {
        let routes = service::routes(&hub, registry);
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
        let routes = std::future::ready(self.routes.clone().into_axum_router());
        self.serve(
            Server::builder(),
            Box::pin(routes),
            TOKEN,
            links(UnboundedReceiverStream::new(arrivals).map(Ok)),
        );
        Target::InMemory { door, token: TOKEN.to_owned() }
    }

    /// Serves gRPC, the live page and metrics on one port, over TLS.
    pub fn listen(&mut self, listener: TcpListener, identity: &Identity) -> io::Result<SocketAddr> {
        let address = listener.local_addr()?;
        let connections = tls::accept(listener, identity)?;
        let (grpc, pages) = (self.routes.clone(), dashboard::routes(self.hub.clone()));
        let routes = async { service::with_standard_services(grpc).await.into_axum_router().merge(pages) };
        let server = Server::builder().accept_http1(true).http2_keepalive_interval(Some(KEEP_ALIVE));
        self.hub.admit_outsiders();
        self.serve(server, Box::pin(routes), &identity.token, links(connections));
        Ok(address)
    }

    fn serve(
        &mut self,
        mut server: Server,
        routes: Pin<Box<dyn Future<Output = Router> + Send>>,
        token: &str,
        incoming: Links,
    ) {
        let (token, mut stopped) = (token.to_owned(), self.stopping.subscribe());
        self.background.spawn(async move {
            let router = server.add_routes(service::behind_token(routes.await, &token).into());
            let stop = async move { drop(stopped.changed().await) };
            if let Err(error) = router.serve_with_incoming_shutdown(incoming, stop).await {
                tracing::error!("the server stopped: {error}");
            }
        });
    }

    /// Leaves every unfinished run resumable. With `dismiss`, workers are told not to wait for a restart.
    pub async fn stop(mut self, dismiss: bool) {
        // First, or the workers would hear that their runs have ended, and drop the work in hand.
        self.hub.close_sessions(dismiss);
        let suspend = |run| self.hub.end_of_sitting(run, Some(Event::Suspend));
        let endings: Vec<_> = self.hub.live_runs().into_iter().map(suspend).collect();
        // A run that is writing its outputs is not waited for: it writes them again on resuming.
        let suspended = async {
            for ending in endings {
                ending.await;
            }
        };
        let _ = tokio::time::timeout(FAREWELL, suspended).await;
        self.stopping.send_replace(true);
        let _ =
            tokio::time::timeout(FAREWELL, async { while self.background.join_next().await.is_some() {} })
                .await;
    }
}
