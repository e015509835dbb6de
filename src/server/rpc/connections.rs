//! Accepts connections, with TLS or without. No fault of one connection ends the loop.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tonic::transport::server::Connected;

const LONGEST_HANDSHAKE: Duration = Duration::from_secs(10);

/// After a failure to accept, which mostly means that the process is out of file descriptors.
const PAUSE: Duration = Duration::from_millis(100);

/// The length of HTTP/2's client preface. Pings begin only after it, so it is awaited under a timeout.
const PREFACE: usize = 24;

const MOST_CONNECTIONS: u64 = 1 << 14;

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// The preface, to be read again. It lives as long as its connection, and so holds the permit under the limit
/// on open connections.
struct Preface {
    bytes: [u8; PREFACE],
    _permit: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Preface {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

pub type Connection = Box<dyn Stream>;

pub type ConnectionSender = mpsc::Sender<Result<Connection, Infallible>>;

/// Sends each ready connection to `sender`. Dropping the future closes the port.
pub async fn accept(
    listener: TcpListener,
    tls: Option<Arc<ArcSwap<ServerConfig>>>,
    sender: &ConnectionSender,
) -> Infallible {
    // A quarter of the file descriptors is kept for probes, reloads and recordings.
    let files = metrics_process::collector::collect().max_fds.filter(|&most| most > 0);
    let most = files.map_or(MOST_CONNECTIONS, |most| (most / 4 * 3).min(MOST_CONNECTIONS));
    let permits = Arc::new(Semaphore::new(most as usize));
    loop {
        let permit = Arc::clone(&permits).acquire_owned().await.expect("it is never closed");
        match listener.accept().await {
            Ok((stream, peer)) => {
                let (tls, sender) = (tls.as_deref().map(ArcSwap::load_full), sender.clone());
                let preface = Preface { bytes: [0; PREFACE], _permit: permit };
                tokio::spawn(async move {
                    let opened = tokio::time::timeout(LONGEST_HANDSHAKE, open(stream, tls, preface)).await;
                    match opened.unwrap_or_else(|late| Err(late.into())) {
                        Ok(stream) => _ = sender.send(Ok(stream)).await,
                        Err(error) => tracing::debug!(%peer, %error, "connection failed"),
                    }
                });
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(PAUSE).await;
            }
        }
    }
}

async fn open(
    stream: TcpStream,
    tls: Option<Arc<ServerConfig>>,
    mut head: Preface,
) -> io::Result<Connection> {
    stream.set_nodelay(true)?;
    let mut stream: Connection = match tls {
        Some(config) => Box::new(TlsAcceptor::from(config).accept(stream).await?),
        None => Box::new(stream),
    };
    stream.read_exact(&mut head.bytes).await?;
    let (reader, writer) = tokio::io::split(stream);
    Ok(Box::new(tokio::io::join(AsyncReadExt::chain(io::Cursor::new(head), reader), writer)))
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}
