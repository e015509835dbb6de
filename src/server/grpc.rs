//! The gRPC handlers. They only wait: checks run on one pool of threads, and searches on another.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytesize::ByteSize;
use prost::Message;
use tonic::{Code, Request, Response, Status};

use super::admission::{Capacity, Pool, Worker};
use super::calls::Search;
use super::gate::Pass;
use super::stream::{self, Bulletin, Messages};
use super::trials::{Recorder, Rerun};
use super::{Call, Calls};
use crate::api::answer::Times;
use crate::api::proto::planner_service_server::PlannerService;
use crate::api::{self, Error, Refusal, proto};
use crate::planner;

/// What most clients take in one message, unless told otherwise.
const USUAL_CLIENT_LIMIT: usize = 4 << 20;

/// The time of a check whose call has no deadline.
const LONGEST_CHECK: Duration = Duration::from_secs(10);

/// Checks are brief, so a short queue for searches is no reason to refuse a burst of them.
const LEAST_CHECK_QUEUE: usize = 256;

#[derive(Clone)]
pub struct Handlers {
    calls: Arc<Calls>,
    checks: Arc<Pool>,
    pub searches: Arc<Pool>,
    /// The most that one search can have.
    search_memory: usize,
    recorder: Option<Recorder>,
}

impl Handlers {
    pub fn new(calls: Arc<Calls>, capacity: Capacity, recorder: Option<Recorder>) -> Self {
        let search_memory = calls.policy().memory_limit.min(capacity.search_memory());
        let checks = Pool::new(
            "checks",
            Capacity { max_queued: capacity.max_queued.max(LEAST_CHECK_QUEUE), ..capacity },
        );
        let searches = Pool::new("searches", capacity);
        Self { calls, checks, searches, search_memory, recorder }
    }

    /// Names the map in the call's report, and claims the memory to build one that came with the request.
    fn meet(&self, problem: Option<&proto::Problem>, pass: &mut Pass) -> Result<(), Error> {
        pass.report.labels.map = match api::problem::map_id(problem) {
            Some(id) if self.calls.has_map(id) => id.into(),
            Some(_) => "unknown".into(),
            None => "inline".into(),
        };
        pass.claim.add(api::map::weight(problem, &self.calls.policy().limits))
    }

    /// Runs work that does not search. Building a large map is still too slow for an async thread.
    async fn check<T: Send + 'static>(
        &self,
        pass: &Pass,
        work: impl FnOnce(&Calls, Call) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (calls, call) = (Arc::clone(&self.calls), pass.report.call.clone());
        let worker = self.checks.admit(call.deadline(LONGEST_CHECK), Arc::default()).await?;
        worker.run(move || work(&calls, call)).await
    }

    async fn check_solve(&self, request: proto::SolveRequest, pass: &mut Pass) -> Result<Search, Error> {
        self.meet(request.problem.as_ref(), pass)?;
        let recorder = self.recorder.clone();
        let check = move |calls: &Calls, call| {
            let search = calls.check_solve(&request, call)?;
            if let Some(recorder) = recorder {
                recorder.offer(search.problem.map.fingerprint(), request);
            }
            Ok(search)
        };
        self.check(pass, check).await
    }

    /// A worker for `search`, and how long it took to get.
    async fn admit(&self, search: &Search, pass: &mut Pass) -> Result<(Worker, Duration), Error> {
        pass.report.searches(search);
        let needed = planner::least_memory(&search.problem);
        if needed > self.search_memory {
            let [needed, limit] = [needed, self.search_memory].map(|bytes| ByteSize(bytes as u64));
            let fault = format!(
                "this fleet needs {needed} on this map, and a search has {limit} (memory_limit, total_memory)"
            );
            return Err(Error::new(Code::ResourceExhausted, fault).because(Refusal::Limit));
        }
        let began = Instant::now();
        let worker = self.searches.admit(search.deadline, Arc::clone(&search.call.preemption)).await?;
        Ok((worker, *pass.report.queue.insert(began.elapsed())))
    }

    async fn search(
        &self,
        search: Search,
        pass: &mut Pass,
        bulletin: Option<Bulletin>,
    ) -> Result<proto::SolveResponse, Error> {
        let (worker, queue) = self.admit(&search, pass).await?;
        let calls = Arc::clone(&self.calls);
        let solve = move || {
            let began = Instant::now();
            let times = || Times { queue, solve: began.elapsed() };
            let outcome = match bulletin {
                Some(bulletin) => {
                    calls.solve(&search, Some(&mut |best| bulletin.post(search.news(best, times()))))
                }
                None => calls.solve(&search, None),
            }?;
            let (limit, rerun) = (outcome.limit(), Rerun::of(&search, began));
            Ok((search.answer(outcome, times()), limit, rerun))
        };
        let (response, limit, rerun) = worker.run(solve).await?;
        pass.report.limit = limit;
        if let Some(rerun) = rerun {
            rerun.start(&self.calls, &self.searches, pass.report.labels.map.clone());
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

type Answer<M> = Result<Response<M>, Status>;

#[tonic::async_trait]
impl PlannerService for Handlers {
    async fn solve(&self, request: Request<proto::SolveRequest>) -> Answer<proto::SolveResponse> {
        let (mut pass, request) = Pass::of(request)?;
        let answer = async {
            let search = self.check_solve(request, &mut pass).await?;
            self.search(search, &mut pass, None).await
        };
        let answer = answer.await;
        pass.report.end_solve(answer).map(with_size_hint)
    }

    type SolveStreamStream = Messages;

    async fn solve_stream(&self, request: Request<proto::SolveStreamRequest>) -> Answer<Messages> {
        let (mut pass, request) = Pass::of(request)?;
        let search = match self.check_solve(request.into(), &mut pass).await {
            Ok(search) => search,
            Err(refusal) => return Err(pass.report.fail(refusal)),
        };
        let handlers = self.clone();
        Ok(Response::new(stream::relay(|bulletin| async move {
            let answer = handlers.search(search, &mut pass, Some(bulletin)).await;
            pass.report.end_solve(answer).map(Response::into_inner)
        })))
    }

    async fn rank(&self, request: Request<proto::RankRequest>) -> Answer<proto::RankResponse> {
        let (mut pass, request) = Pass::of(request)?;
        let answer = async {
            self.meet(request.problem.as_ref(), &mut pass)?;
            let ranking = self.check(&pass, move |calls, call| calls.check_rank(&request, call)).await?;
            let (worker, _) = self.admit(&ranking.search, &mut pass).await?;
            let calls = Arc::clone(&self.calls);
            worker.run(move || calls.rank(&ranking)).await
        };
        let answer = answer.await;
        pass.report.end(answer, |_| "ok")
    }

    async fn validate(&self, request: Request<proto::ValidateRequest>) -> Answer<proto::ValidateResponse> {
        let (mut pass, request) = Pass::of(request)?;
        let answer = async {
            self.meet(request.problem.as_ref(), &mut pass)?;
            self.check(&pass, move |calls, _| calls.validate(&request)).await
        };
        let answer = answer.await;
        pass.report
            .end(answer, |response| if response.violations.is_empty() { "valid" } else { "violations" })
    }

    async fn advance(&self, request: Request<proto::AdvanceRequest>) -> Answer<proto::AdvanceResponse> {
        let (mut pass, request) = Pass::of(request)?;
        let answer = async {
            self.meet(request.problem.as_ref(), &mut pass)?;
            self.check(&pass, move |calls, _| calls.advance(&request)).await
        };
        let answer = answer.await;
        pass.report.end(answer, |_| "ok")
    }

    async fn dispatch(&self, request: Request<proto::DispatchRequest>) -> Answer<proto::DispatchResponse> {
        let (mut pass, request) = Pass::of(request)?;
        let answer = async {
            self.meet(request.problem.as_ref(), &mut pass)?;
            pass.claim.add(api::execution::weight_of_orders(&request))?;
            self.check(&pass, move |calls, _| calls.dispatch(&request)).await
        };
        let answer = answer.await;
        pass.report.end(answer, |_| "ok")
    }

    async fn list_catalogue(
        &self,
        request: Request<proto::ListCatalogueRequest>,
    ) -> Answer<proto::ListCatalogueResponse> {
        let (pass, _) = Pass::of(request)?;
        let answer = self.check(&pass, |calls, _| Ok(calls.list())).await;
        pass.report.end(answer, |_| "ok")
    }
}
