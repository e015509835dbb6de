//! Accepts connections, with TLS or without. No fault of one connection ends the loop.

use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tonic::transport::server::Connected;

use super::live::Live;

const LONGEST_HANDSHAKE: Duration = Duration::from_secs(10);

/// After a failure to accept, which mostly means that the process is out of file descriptors.
const PAUSE: Duration = Duration::from_millis(100);

/// What a client of HTTP/2 sends first. Until then it gets no pings, so it could idle for ever.
const PREFACE: usize = 24;

const MOST_CONNECTIONS: u64 = 1 << 14;

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// A stream, and its place among those that may be open.
pub struct Connection {
    stream: Box<dyn Stream>,
    _place: OwnedSemaphorePermit,
}

pub type Outlet = mpsc::Sender<Result<Connection, Infallible>>;

/// Sends each ready connection to `outlet`. Dropping the future closes the port.
pub async fn accept(listener: TcpListener, tls: Option<Live<ServerConfig>>, outlet: &Outlet) -> Infallible {
    // A quarter of the file descriptors is kept for probes, reloads and recordings.
    let files = metrics_process::collector::collect().max_fds.filter(|&most| most > 0);
    let places = Arc::new(Semaphore::new(
        files.map_or(MOST_CONNECTIONS, |most| (most / 4 * 3).min(MOST_CONNECTIONS)) as usize,
    ));
    loop {
        let place = Arc::clone(&places).acquire_owned().await.expect("it is never closed");
        match listener.accept().await {
            Ok((stream, peer)) => {
                let (tls, outlet) = (tls.as_ref().map(Live::get), outlet.clone());
                tokio::spawn(async move {
                    let opened = tokio::time::timeout(LONGEST_HANDSHAKE, open(stream, tls)).await;
                    match opened.unwrap_or_else(|late| Err(late.into())) {
                        Ok(stream) => _ = outlet.send(Ok(Connection { stream, _place: place })).await,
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
