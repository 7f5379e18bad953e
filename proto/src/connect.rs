//! Reaching a coordinator: over TLS with an access file, or through memory inside one process.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tokio::io::DuplexStream;
use tokio::sync::mpsc;
use tonic::metadata::{AsciiMetadataValue, errors::InvalidMetadataValue};
use tonic::service::{Interceptor, interceptor::InterceptedService};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Status};

use crate::v1::runs_client::RunsClient;
use crate::v1::work_client::WorkClient;
use crate::{Access, AccessError, PART_BYTES, SERVER_NAME};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Pings keep firewalls from forgetting an idle connection, and find a coordinator that vanished.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub enum Target {
    /// Read at each attempt, since a restarted coordinator may have written a new address.
    AccessFile(PathBuf),
    /// The coordinator accepts the other end of each stream sent to `door`.
    InMemory { door: mpsc::UnboundedSender<DuplexStream>, token: String },
}

#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    #[error(transparent)]
    Access(#[from] AccessError),
    #[error(
        "the coordinator at {address} is not the one that this access file belongs to; copy its access.json again"
    )]
    WrongCertificate { address: String },
    /// The only kind that trying again can cure.
    #[error("cannot reach the coordinator at {address}: {cause}")]
    Unreachable { address: String, cause: String },
}

#[derive(Clone, Debug)]
pub struct Bearer(AsciiMetadataValue);

impl Bearer {
    fn new(token: &str) -> Result<Bearer, InvalidMetadataValue> {
        let mut value: AsciiMetadataValue = format!("Bearer {token}").parse()?;
        value.set_sensitive(true);
        Ok(Bearer(value))
    }
}

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert("authorization", self.0.clone());
        Ok(request)
    }
}

#[derive(Clone, Debug)]
pub struct Connection {
    channel: Channel,
    bearer: Bearer,
}

impl Connection {
    /// `path` is where `access` was read from, for messages.
    pub fn over_tls<'a>(
        access: &'a Access,
        path: &'a Path,
    ) -> Pin<Box<dyn Future<Output = Result<Connection, ConnectError>> + Send + 'a>> {
        Box::pin(connect_over_tls(access, path))
    }

    pub fn runs(&self) -> RunsClient<InterceptedService<Channel, Bearer>> {
        RunsClient::with_interceptor(self.channel.clone(), self.bearer.clone())
    }

    pub fn work(&self) -> WorkClient<InterceptedService<Channel, Bearer>> {
        // A task may hold a whole spraying plan.
        const LARGEST_ORDER: usize = 128 << 20;
        WorkClient::with_interceptor(self.channel.clone(), self.bearer.clone())
            .max_decoding_message_size(LARGEST_ORDER)
    }

    /// Without the token.
    pub fn channel(&self) -> Channel {
        self.channel.clone()
    }
}

impl Target {
    /// A future that is not boxed is compiled by each crate that awaits it, and this one holds the HTTP client.
    pub fn connect(&self) -> Pin<Box<dyn Future<Output = Result<Connection, ConnectError>> + Send + '_>> {
        Box::pin(self.dial())
    }

    async fn dial(&self) -> Result<Connection, ConnectError> {
        match self {
            Target::AccessFile(path) => connect_over_tls(&Access::read(path)?, path).await,
            Target::InMemory { door, token } => {
                let door = door.clone();
                let connector = tower::service_fn(move |_| {
                    let (near, far) = tokio::io::duplex(PART_BYTES);
                    let sent = door.send(far).map_err(|_| io::Error::from(io::ErrorKind::ConnectionRefused));
                    std::future::ready(sent.map(|()| TokioIo::new(near)))
                });
                let channel = Endpoint::from_static("http://in-memory")
                    .connect_with_connector(connector)
                    .await
                    .map_err(|error| failure("this process", &error))?;
                let bearer = Bearer::new(token).map_err(|error| failure("this process", &error))?;
                Ok(Connection { channel, bearer })
            }
        }
    }
}

async fn connect_over_tls(access: &Access, path: &Path) -> Result<Connection, ConnectError> {
    let malformed = |what: &str| AccessError::Malformed {
        path: path.to_owned(),
        kind: "an access file",
        problem: format!("its {what} is damaged"),
    };
    let bearer = Bearer::new(&access.token).map_err(|_| malformed("token"))?;
    let tls = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(&access.certificate))
        .domain_name(SERVER_NAME)
        .timeout(CONNECT_TIMEOUT);
    let channel = Endpoint::from_shared(format!("https://{}", access.address))
        .map_err(|_| malformed("address"))?
        .tls_config(tls)
        .map_err(|_| malformed("certificate"))?
        .connect_timeout(CONNECT_TIMEOUT)
        .http2_keep_alive_interval(KEEP_ALIVE)
        .keep_alive_timeout(KEEP_ALIVE)
        .keep_alive_while_idle(true)
        .connect()
        .await
        .map_err(|error| failure(&access.address, &error))?;
    Ok(Connection { channel, bearer })
}

fn failure(address: &str, error: &(dyn Error + 'static)) -> ConnectError {
    let address = address.to_owned();
    let causes = std::iter::successors(Some(error), |&error| error.source());
    let is_wrong_certificate = causes.clone().any(|cause| {
        let inner = cause.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
        matches!(inner.and_then(|inner| inner.downcast_ref()), Some(rustls::Error::InvalidCertificate(_)))
    });
    if is_wrong_certificate {
        return ConnectError::WrongCertificate { address };
    }
    ConnectError::Unreachable { address, cause: causes.last().unwrap_or(error).to_string() }
}
