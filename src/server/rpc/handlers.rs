//! The gRPC handlers. They only wait for the workers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use prost::Message;
use tonic::{Code, Request, Response, Status, Streaming};

use super::drive::{DriveMessages, Streams};
use super::gate::{CallContext, upload_of};
use super::stream::{self, ProgressSender, SolveMessages};
use super::upload::reserve;
use super::workers::Workers;
use crate::api::answer::Times;
use crate::api::proto::planner_service_server::PlannerService;
use crate::api::{self, Error, Refusal, proto};
use crate::planner;
use crate::server::admission::{Capacity, WorkerPermit};
use crate::server::search::CheckedSearch;
use crate::server::service::Service;
use crate::server::trials::{Recorder, start_shadow};

/// What most clients take in one message, unless told otherwise.
const USUAL_CLIENT_LIMIT: usize = 4 << 20;

#[derive(Clone)]
pub struct Handlers {
    pub workers: Workers,
    streams: Arc<Streams>,
    /// The most bytes that one search can have.
    search_memory: usize,
    recorder: Option<Recorder>,
}

struct AdmittedSearch {
    search: CheckedSearch,
    worker: WorkerPermit,
    /// How long it waited for that.
    queue: Duration,
}

impl Handlers {
    pub fn new(
        service: Arc<Service>,
        capacity: Capacity,
        streams: Arc<Streams>,
        recorder: Option<Recorder>,
    ) -> Self {
        let search_memory = service.policy.memory_limit.min(capacity.search_memory());
        Self { workers: Workers::new(service, capacity), streams, search_memory, recorder }
    }

    async fn admit_solve(
        &self,
        mut request: proto::SolveRequest,
        context: &mut CallContext,
    ) -> Result<AdmittedSearch, Error> {
        self.workers.prepare(request.problem.as_mut(), context)?;
        let recorder = self.recorder.as_ref().and_then(Recorder::sampled);
        let check = move |service: &Service, call| {
            let search = service.check_solve(&request, call)?;
            if let Some(recorder) = recorder {
                recorder.add_solve(search.problem.map.fingerprint(), request);
            }
            Ok(search)
        };
        let search = self.workers.check(context, check).await?;
        let (worker, queue) = self.admit(&search, context).await?;
        Ok(AdmittedSearch { search, worker, queue })
    }

    /// A worker for `search`, and how long it took to get.
    async fn admit(
        &self,
        search: &CheckedSearch,
        context: &mut CallContext,
    ) -> Result<(WorkerPermit, Duration), Error> {
        context.report.note_search(search);
        let needed = planner::least_memory(&search.problem);
        if needed > self.search_memory {
            let [needed, limit] = [needed, self.search_memory].map(|bytes| ByteSize(bytes as u64));
            let fault = format!(
                "this fleet needs {needed} on this map, and a search has {limit} (memory_limit, total_memory)"
            );
            return Err(Error::new(Code::ResourceExhausted, fault).because(Refusal::Limit));
        }
        let began = Instant::now();
        let worker =
            self.workers.searches.admit(search.deadline, Arc::clone(&search.call.preemption)).await?;
        Ok((worker, *context.report.queue.insert(began.elapsed())))
    }

    async fn search(
        &self,
        AdmittedSearch { search, worker, queue }: AdmittedSearch,
        context: &mut CallContext,
        progress: Option<ProgressSender>,
    ) -> Result<proto::SolveResponse, Error> {
        let service = Arc::clone(&self.workers.service);
        let solve = move || {
            let began = Instant::now();
            let times = || Times { queue, solve: began.elapsed() };
            let outcome = match progress {
                Some(progress) => {
                    let mut send = |best| _ = progress.send_replace(Some(search.progress(best, times())));
                    service.solve(&search, Some(&mut send))
                }
                None => service.solve(&search, None),
            }?;
            let (limit, response) = (outcome.limit(), search.answer(outcome, times()));
            Ok((response, limit, search.shadow.is_some().then_some((search, began))))
        };
        let (response, limit, sampled) = worker.run(solve).await?;
        context.report.limit = limit;
        if let Some((search, began)) = sampled {
            let (service, map) = (Arc::clone(&self.workers.service), context.report.labels.map.clone());
            start_shadow(search, began, &self.workers.searches, map, move |search| {
                service.solve(search, None)
            });
        }
        Ok(response)
    }
}

/// A client that refuses an answer as too large still gets its headers, so they say what to do.
fn with_size_hint(mut response: Response<proto::SolveResponse>) -> Response<proto::SolveResponse> {
    let bytes = response.get_ref().encoded_len();
    if bytes > USUAL_CLIENT_LIMIT {
        let hint = format!(
            "this answer has {bytes} bytes; raise the client's limit for received messages \
             (grpc.max_receive_message_length, or max_decoding_message_size in tonic)"
        );
        hint.parse().into_iter().for_each(|hint| _ = response.metadata_mut().insert("clearway-hint", hint));
    }
    response
}

type RpcResult<M> = Result<Response<M>, Status>;

#[tonic::async_trait]
impl PlannerService for Handlers {
    async fn solve(&self, request: Request<proto::SolveRequest>) -> RpcResult<proto::SolveResponse> {
        let (mut context, request) = CallContext::of(request)?;
        let answer = async {
            let search = self.admit_solve(request, &mut context).await?;
            self.search(search, &mut context, None).await
        };
        let answer = answer.await;
        context.report.end_solve(answer).map(with_size_hint)
    }

    type SolveStreamStream = SolveMessages;

    async fn solve_stream(&self, request: Request<proto::SolveStreamRequest>) -> RpcResult<SolveMessages> {
        let (mut context, request) = CallContext::of(request)?;
        // A client retries a call only if it is refused before its headers, which go out when this returns.
        let search = match self.admit_solve(request.into(), &mut context).await {
            Ok(search) => search,
            Err(refusal) => return Err(context.report.fail(refusal)),
        };
        let handlers = self.clone();
        Ok(Response::new(stream::relay(|progress| async move {
            let answer = handlers.search(search, &mut context, Some(progress)).await;
            context.report.end_solve(answer).map(Response::into_inner)
        })))
    }

    async fn rank(&self, request: Request<proto::RankRequest>) -> RpcResult<proto::RankResponse> {
        let (mut context, mut request) = CallContext::of(request)?;
        let answer = async {
            self.workers.prepare(request.problem.as_mut(), &mut context)?;
            let ranking =
                self.workers.check(&context, move |service, call| service.check_rank(&request, call)).await?;
            let (worker, _) = self.admit(&ranking.search, &mut context).await?;
            let service = Arc::clone(&self.workers.service);
            worker.run(move || service.rank(&ranking)).await
        };
        let answer = answer.await;
        context.report.end(answer, |_| "ok")
    }

    async fn validate(&self, request: Request<proto::ValidateRequest>) -> RpcResult<proto::ValidateResponse> {
        let (mut context, mut request) = CallContext::of(request)?;
        let answer = async {
            self.workers.prepare(request.problem.as_mut(), &mut context)?;
            self.workers.check(&context, move |service, _| service.validate(&request)).await
        };
        let answer = answer.await;
        context.report.end(answer, |answer| if answer.violations.is_empty() { "valid" } else { "violations" })
    }

    async fn advance(&self, request: Request<proto::AdvanceRequest>) -> RpcResult<proto::AdvanceResponse> {
        let (mut context, mut request) = CallContext::of(request)?;
        let answer = async {
            self.workers.prepare(request.problem.as_mut(), &mut context)?;
            self.workers.check(&context, move |service, _| service.advance(&request)).await
        };
        let answer = answer.await;
        context.report.end(answer, |_| "ok")
    }

    async fn dispatch(&self, request: Request<proto::DispatchRequest>) -> RpcResult<proto::DispatchResponse> {
        let (mut context, mut request) = CallContext::of(request)?;
        let answer = async {
            self.workers.prepare(request.problem.as_mut(), &mut context)?;
            reserve(&context.memory, api::execution::size_of_orders(&request))?;
            self.workers.check(&context, move |service, _| service.dispatch(&request)).await
        };
        let answer = answer.await;
        context.report.end(answer, |_| "ok")
    }

    type DriveStream = DriveMessages;

    async fn drive(&self, request: Request<Streaming<proto::DriveRequest>>) -> RpcResult<DriveMessages> {
        let upload = upload_of(&request)?;
        let (context, _) = CallContext::of(request)?;
        let recorder = self.recorder.as_ref().and_then(Recorder::sampled);
        self.streams.open(self.workers.clone(), context, upload, recorder).map(Response::new)
    }

    async fn list_catalogue(
        &self,
        request: Request<proto::ListCatalogueRequest>,
    ) -> RpcResult<proto::ListCatalogueResponse> {
        let (context, _) = CallContext::of(request)?;
        let answer = self.workers.check(&context, |service, _| Ok(service.list())).await;
        context.report.end(answer, |_| "ok")
    }
}
