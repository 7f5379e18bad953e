//! Opening a coordinator to the network, and telling others how to reach it.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use sinodal_coordinator::Coordinator;
use sinodal_proto::{Access, Identity};
use tokio::net::{TcpListener, TcpSocket};

use crate::failure::Failure;
use crate::settings::{self, Settings};

/// Room for a large cluster's workers to return all at once.
const BACKLOG: u32 = 4096;

#[derive(Args)]
pub(crate) struct NetworkFlags {
    /// The HOST or HOST:PORT that others should dial, where it is not the one listened on
    #[arg(long, value_name = "ADDR")]
    advertise: Option<String>,
    /// The identity.json of `sinodal access create` [default: one kept beside access.json]
    #[arg(long, value_name = "FILE")]
    identity: Option<PathBuf>,
    /// How long a silent worker keeps its tasks [default: 20s]
    #[arg(long, value_name = "TIME", value_parser = settings::duration)]
    pub(crate) lease: Option<Duration>,
}

/// A bound port that is not yet served.
pub(crate) struct Door {
    listener: TcpListener,
    identity: Identity,
    address: String,
    access_file: PathBuf,
}

impl Door {
    /// The access file and the identity are kept in `folder`.
    pub(crate) async fn bind(
        listen: &str,
        folder: &Path,
        flags: NetworkFlags,
        settings: &Settings,
    ) -> Result<Door, Failure> {
        let access_file = folder.join(Access::FILE);
        let earlier = Access::read(&access_file).ok().map(|access| access.address);
        let listener = bind(listen, earlier.as_deref().and_then(port_of)).await?;
        let bound = listener.local_addr().map_err(|error| Failure::Run(error.to_string()))?;
        let address = match settings.text("advertise", flags.advertise)? {
            Some(advertised) => with_port(&advertised, bound.port())?,
            None if bound.ip().is_unspecified() => {
                format!("{}:{}", sinodal_platform::host_name(), bound.port())
            }
            None => bound.to_string(),
        };
        let identity = match settings.text::<PathBuf>("identity", flags.identity)? {
            Some(given) => Identity::read(&given)?,
            None => Identity::read_or_generate(&folder.join(Identity::FILE))?,
        };
        Ok(Door { listener, identity, address, access_file })
    }

    /// Serves, then writes the access file and gives its path.
    pub(crate) fn open(self, coordinator: &mut Coordinator) -> Result<PathBuf, Failure> {
        let bound = coordinator
            .listen(self.listener, &self.identity)
            .map_err(|error| Failure::Usage(error.to_string()))?;
        self.identity.access(self.address.clone()).write(&self.access_file)?;
        tracing::info!(%bound, advertised = self.address, access = %self.access_file.display(), "listening");
        Ok(self.access_file)
    }
}

/// For port 0 it tries `earlier_port` first, so that copies of the access file stay good.
async fn bind(listen: &str, earlier_port: Option<u16>) -> Result<TcpListener, Failure> {
    let full = match listen.trim_start_matches(':').parse::<u16>() {
        Ok(port) => format!("127.0.0.1:{port}"),
        Err(_) => with_port(listen, 0)?,
    };
    let cannot = |cause: &dyn std::fmt::Display| {
        Failure::Usage(format!(
            "cannot listen on {listen}: {cause}; give a free HOST:PORT of this machine, or port 0"
        ))
    };
    let mut found = tokio::net::lookup_host(&full).await.map_err(|error| cannot(&error))?;
    let address = found.next().ok_or_else(|| cannot(&"the name has no address"))?;
    let listen_on = |address: SocketAddr| {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    let again = earlier_port
        .filter(|_| address.port() == 0)
        .and_then(|port| listen_on(SocketAddr::new(address.ip(), port)).ok());
    again.map_or_else(|| listen_on(address), Ok).map_err(|error| cannot(&error))
}

pub(crate) fn port_of(address: &str) -> Option<u16> {
    address.rsplit_once(':')?.1.parse().ok()
}

/// `address` as `host:port`, with `port` where it names none.
pub(crate) fn with_port(address: &str, port: u16) -> Result<String, Failure> {
    let has_port = address.rsplit_once(':').is_some_and(|(_, after)| !after.ends_with(']'));
    let full = if has_port { address.to_owned() } else { format!("{address}:{port}") };
    let authority = full.parse::<tonic::codegen::http::uri::Authority>().ok();
    match authority.filter(|found| found.port().is_some() && !found.host().is_empty() && !full.contains('@'))
    {
        Some(_) => Ok(full),
        None => Err(Failure::Usage(format!(
            "`{address}` is not an address; write HOST or HOST:PORT, with IPv6 in brackets"
        ))),
    }
}
