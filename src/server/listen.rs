//! The gRPC port: the planner, health and reflection.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tokio::sync::Notify;
use tonic::transport::server::TcpIncoming;
use tonic_health::ServingStatus;
use tower::util::MapRequestLayer;

use super::grpc::Handlers;
use super::{Calls, deadline};
use crate::api::DESCRIPTORS;
use crate::api::limits::MAX_MESSAGE_BYTES;
use crate::api::proto::planner_service_server::{PlannerServiceServer, SERVICE_NAME};

/// How long calls under way may go on after a shutdown begins. A health watcher never ends by itself.
const GRACE: Duration = Duration::from_secs(5);

/// Pings find a caller that vanished without closing its connection, and so stop its search.
const PING_INTERVAL: Duration = Duration::from_secs(30);

/// A bound port that is not yet serving.
pub struct Server {
    incoming: TcpIncoming,
}

impl Server {
    /// Must be called inside a runtime.
    pub fn bind(address: SocketAddr) -> anyhow::Result<Self> {
        let incoming = TcpIncoming::bind(address).with_context(|| format!("cannot listen on {address}"))?;
        Ok(Self { incoming: incoming.with_nodelay(Some(true)) })
    }

    pub fn address(&self) -> std::io::Result<SocketAddr> {
        self.incoming.local_addr()
    }

    /// Serves until `shutdown` completes and the calls under way have ended or had their grace.
    pub async fn serve(
        self,
        calls: Arc<Calls>,
        workers: NonZeroUsize,
        shutdown: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let (health, health_service) = tonic_health::server::health_reporter();
        health.set_service_status(SERVICE_NAME, ServingStatus::Serving).await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let planner = PlannerServiceServer::new(Handlers::new(calls, workers));

        let stopping = Notify::new();
        let serving = tonic::transport::Server::builder()
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .layer(MapRequestLayer::new(deadline::stamp))
            .add_service(planner.max_decoding_message_size(MAX_MESSAGE_BYTES))
            .add_service(health_service)
            .add_service(reflection().build_v1()?)
            .add_service(reflection().build_v1alpha()?)
            .serve_with_incoming_shutdown(self.incoming, stopping.notified());
        let grace = async {
            shutdown.await;
            for service in ["", SERVICE_NAME] {
                health.set_service_status(service, ServingStatus::NotServing).await;
            }
            stopping.notify_one();
            tokio::time::sleep(GRACE).await;
        };
        tokio::select! {
            served = serving => Ok(served?),
            () = grace => Ok(()),
        }
    }
}
