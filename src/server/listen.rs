//! The server's ports, and its life from the first call to the last.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::middleware::from_fn_with_state;
use tokio::net::TcpListener;
use tokio::sync::{Notify, mpsc};
use tokio_rustls::rustls::ServerConfig;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Routes;
use tonic_health::ServingStatus;

use super::gate::{self, Gate};
use super::grpc::Handlers;
use super::live::Live;
use super::security::Tokens;
use super::telemetry::Admin;
use super::{Calls, Capacity, Recorder, connections};
use crate::api::DESCRIPTORS;
use crate::api::proto::planner_service_server::{PlannerServiceServer, SERVICE_NAME};

/// Pings find a caller that vanished without closing its connection, and so stop its search.
const PING_INTERVAL: Duration = Duration::from_secs(30);

const CALLS_PER_CONNECTION: u32 = 4096;

/// For the last answers to reach their callers. A health watcher never ends by itself.
const LAST_ANSWERS: Duration = Duration::from_millis(500);

/// All that a server runs on.
pub struct Service {
    pub calls: Arc<Calls>,
    pub capacity: Capacity,
    pub tls: Option<Live<ServerConfig>>,
    pub tokens: Option<Live<Tokens>>,
    pub recorder: Option<Recorder>,
    pub max_connection_age: Option<Duration>,
    /// How long it still takes calls once its health has turned, so that balancers can notice.
    pub shutdown_delay: Duration,
    /// How long a search that has no plan may go on after that.
    pub shutdown_grace: Duration,
}

impl Service {
    /// With no security, no recording and one worker.
    pub fn plain(calls: Arc<Calls>) -> Self {
        let (capacity, tls, tokens, recorder, max_connection_age) = Default::default();
        let (shutdown_delay, shutdown_grace) = Default::default();
        Self { calls, capacity, tls, tokens, recorder, max_connection_age, shutdown_delay, shutdown_grace }
    }
}

/// A bound port that is not yet serving.
pub struct Server {
    listener: TcpListener,
}

impl Server {
    pub async fn bind(address: SocketAddr) -> anyhow::Result<Self> {
        let listener =
            TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
        Ok(Self { listener })
    }

    pub fn address(&self) -> std::io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until `shutdown` completes and the calls under way have been answered.
    pub async fn serve(
        self,
        service: Service,
        admin: Option<Admin>,
        shutdown: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let Service { calls, capacity, tls, tokens, recorder, max_connection_age, .. } = service;
        let (health, health_service) = tonic_health::server::health_reporter();
        health.set_service_status(SERVICE_NAME, ServingStatus::Serving).await;
        let (gate, handlers) = (Gate::new(capacity, tokens), Handlers::new(calls, capacity, recorder));
        let searches = Arc::clone(&handlers.searches);

        let mut builder = tonic::transport::Server::builder()
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .max_concurrent_streams(CALLS_PER_CONNECTION);
        if let Some(age) = max_connection_age {
            builder = builder.max_connection_age(age);
        }
        let ((outlet, incoming), stopping) = (mpsc::channel(1), Notify::new());
        // Probes carry no token, so health stands outside the gate.
        let serving = builder
            .add_routes(gated_routes(handlers, &gate)?.add_service(health_service.clone()))
            .serve_with_incoming_shutdown(ReceiverStream::new(incoming), stopping.notified());

        let life = async {
            let last_call = async {
                shutdown.await;
                for service in ["", SERVICE_NAME] {
                    health.set_service_status(service, ServingStatus::NotServing).await;
                }
                tokio::time::sleep(service.shutdown_delay).await;
            };
            tokio::select! {
                () = last_call => {}
                never = connections::accept(self.listener, tls, &outlet) => match never {},
            }
            stopping.notify_one();
            searches.close(service.shutdown_grace);
            tokio::time::sleep(service.shutdown_grace + LAST_ANSWERS).await;
        };
        let admin = async {
            let Some(admin) = admin else { return std::future::pending().await };
            let memory = [&gate.requests, &gate.searches].map(Arc::clone);
            admin.serve(Routes::new(health_service), capacity, memory).await
        };
        tokio::select! {
            served = serving => Ok(served?),
            served = admin => Ok(served?),
            () = life => Ok(()),
        }
    }
}

fn gated_routes(handlers: Handlers, gate: &Arc<Gate>) -> anyhow::Result<Routes> {
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    // The gate has its own limit, with a message that names the setting.
    let routes = Routes::new(PlannerServiceServer::new(handlers).max_decoding_message_size(usize::MAX))
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    Ok(routes.into_axum_router().route_layer(from_fn_with_state(Arc::clone(gate), gate::admit)).into())
}
