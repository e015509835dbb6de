//! Accepts connections, with TLS or without. No fault of one connection ends the loop.

use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf};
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

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// A stream, and its permit under the limit on open connections.
pub struct Connection {
    stream: Box<dyn Stream>,
    _permit: OwnedSemaphorePermit,
}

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
                tokio::spawn(async move {
                    let opened = tokio::time::timeout(LONGEST_HANDSHAKE, open(stream, tls)).await;
                    match opened.unwrap_or_else(|late| Err(late.into())) {
                        Ok(stream) => _ = sender.send(Ok(Connection { stream, _permit: permit })).await,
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

async fn open(stream: TcpStream, tls: Option<Arc<ServerConfig>>) -> io::Result<Box<dyn Stream>> {
    stream.set_nodelay(true)?;
    let mut stream: Box<dyn Stream> = match tls {
        Some(config) => Box::new(TlsAcceptor::from(config).accept(stream).await?),
        None => Box::new(stream),
    };
    let mut preface = [0; PREFACE];
    stream.read_exact(&mut preface).await?;
    let (reader, writer) = tokio::io::split(stream);
    Ok(Box::new(tokio::io::join(AsyncReadExt::chain(io::Cursor::new(preface), reader), writer)))
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        out: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(task, out)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(task, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(task)
    }
}
