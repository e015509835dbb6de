//! A blocking client of the service.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use tokio::runtime::{self, Runtime};
use tonic::transport::{Channel, Endpoint};
use tonic::{Response, Status};

use crate::api::proto::{self, planner_service_client::PlannerServiceClient};
use crate::search::{Cancel, Limit};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Calls have no deadline, as the server ends each in time. Pings find a server that has stopped answering.
const PING_INTERVAL: Duration = Duration::from_secs(5);

/// A signal handler can only set a flag, so the flag is looked at this often.
const CANCEL_INTERVAL: Duration = Duration::from_millis(20);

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

    /// Solves over a stream, and shows each message. If the stream is cut short, it returns the latest.
    pub fn follow(
        &self,
        proto::SolveRequest { problem, options }: proto::SolveRequest,
        cancel: &Cancel,
        show: impl Fn(&proto::SolveResponse),
    ) -> anyhow::Result<proto::SolveResponse> {
        let mut best =
            proto::SolveResponse { status: proto::SolveStatus::NoPlanFound.into(), ..Default::default() };
        let read = async {
            let mut messages = self
                .client
                .clone()
                .solve_stream(proto::SolveStreamRequest { problem, options })
                .await?
                .into_inner();
            while let Some(message) = messages.message().await? {
                best = message.best.unwrap_or_default();
                show(&best);
            }
            Ok(true)
        };
        let cancelled = async {
            while !cancel.is_cancelled() {
                tokio::time::sleep(CANCEL_INTERVAL).await;
            }
        };
        let either = async {
            tokio::select! {
                ended = read => ended,
                () = cancelled => Ok(false),
            }
        };
        let ended = self.wait(async { either.await.map(Response::new) });
        match (ended, best.status()) {
            (Ok(true), _) | (_, proto::SolveStatus::Optimal | proto::SolveStatus::Infeasible) => {}
            (Ok(false), _) => best.explanation = Limit::Cancelled.to_string(),
            (Err(error), proto::SolveStatus::Feasible) => {
                best.explanation = format!("the call broke off: {error}")
            }
            (Err(error), _) => return Err(error),
        }
        Ok(best)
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
