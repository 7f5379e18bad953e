//! Accepting TLS connections. tonic's own acceptor speaks only HTTP/2, which many monitors do not.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use sinodal_proto::Identity;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_rustls::server::TlsStream;
use tokio_stream::wrappers::ReceiverStream;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// The connections that complete a handshake. Listening ends when the stream is dropped.
pub(crate) fn accept(
    listener: TcpListener,
    identity: &Identity,
) -> io::Result<ReceiverStream<io::Result<TlsStream<TcpStream>>>> {
    let damaged =
        || io::Error::new(io::ErrorKind::InvalidData, "the identity's key or certificate is damaged");
    let acceptor = acceptor(identity).ok_or_else(damaged)?;
    sinodal_platform::allow_many_connections();

    let (sender, connections) = mpsc::channel(64);
    tokio::spawn(async move {
        loop {
            let accepted = tokio::select! {
                accepted = listener.accept() => accepted,
                () = sender.closed() => return,
            };
            match accepted {
                Ok((stream, _)) => {
                    let _ = stream.set_nodelay(true);
                    let handshake = tokio::time::timeout(HANDSHAKE_TIMEOUT, acceptor.accept(stream));
                    let sender = sender.clone();
                    tokio::spawn(async move {
                        if let Ok(Ok(secured)) = handshake.await {
                            let _ = sender.send(Ok(secured)).await;
                        }
                    });
                }
                Err(error) => {
                    tracing::debug!("cannot accept a connection: {error}");
                    tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                }
            }
        }
    });
    Ok(ReceiverStream::new(connections))
}

fn acceptor(identity: &Identity) -> Option<TlsAcceptor> {
    let certificate = CertificateDer::from_pem_slice(identity.certificate.as_bytes()).ok()?;
    let key = PrivateKeyDer::from_pem_slice(identity.private_key.as_bytes()).ok()?;
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but its successor takes minutes to build"
    )]
    let provider = crypto::ring::default_provider();
    let mut config = ServerConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .ok()?
        .with_no_client_auth()
        .with_single_cert(vec![certificate], key)
        .ok()?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Some(Arc::new(config).into())
}
