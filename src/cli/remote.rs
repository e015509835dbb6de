//! A blocking client of the service.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use tokio::runtime::{self, Runtime};
use tonic::transport::{Channel, Endpoint};
use tonic::{Response, Status};

use crate::api::proto::{self, planner_service_client::PlannerServiceClient};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Calls have no deadline, as the server ends each in time. Pings find a server that has stopped answering.
const PING_INTERVAL: Duration = Duration::from_secs(5);

pub struct Remote {
    client: PlannerServiceClient<Channel>,
    runtime: Runtime,
}

impl Remote {
    /// `url` may leave out `http://`.
    pub fn connect(url: &str) -> anyhow::Result<Self> {
        let url = if url.contains("://") { url.to_owned() } else { format!("http://{url}") };
        ensure!(url.starts_with("http://"), "--server {url:?}: only http:// is supported");
        let endpoint = Endpoint::from_shared(url.clone())
            .with_context(|| format!("--server {url:?} is not a URL"))?
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(2 * PING_INTERVAL);
        let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
        let channel = runtime.block_on(endpoint.connect()).map_err(|error| {
            anyhow!("cannot reach a server at {url}: {}", anyhow::Error::new(error).root_cause())
        })?;
        Ok(Self { client: PlannerServiceClient::new(channel).max_decoding_message_size(usize::MAX), runtime })
    }

    pub fn solve(&self, request: proto::SolveRequest) -> anyhow::Result<proto::SolveResponse> {
        self.wait(self.client.clone().solve(request))
    }

    pub fn rank(&self, request: proto::RankRequest) -> anyhow::Result<proto::RankResponse> {
        self.wait(self.client.clone().rank(request))
    }

    pub fn validate(&self, request: proto::ValidateRequest) -> anyhow::Result<proto::ValidateResponse> {
        self.wait(self.client.clone().validate(request))
    }

    fn wait<T>(&self, call: impl Future<Output = Result<Response<T>, Status>>) -> anyhow::Result<T> {
        let answer = self.runtime.block_on(call).map(Response::into_inner);
        answer.map_err(|status| anyhow!("{} (gRPC status {:?})", status.message(), status.code()))
    }
}
