//! The gRPC handlers. They only wait: checks run on one pool of threads, and searches on another.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use prost::Message;
use tonic::{Request, Response, Status};

use super::calls::Search;
use super::pool::{Pool, Worker};
use super::record::Record;
use super::stream::{self, Bulletin, Messages};
use super::{Call, Calls};
use crate::api::proto::planner_service_server::PlannerService;
use crate::api::{self, Error, proto};
use crate::search::Limit;

/// What most clients take in one message, unless told otherwise.
const USUAL_CLIENT_LIMIT: usize = 4 << 20;

#[derive(Clone)]
pub struct Handlers {
    calls: Arc<Calls>,
    checks: Arc<Pool>,
    searches: Arc<Pool>,
}

impl Handlers {
    pub fn new(calls: Arc<Calls>, workers: NonZeroUsize) -> Self {
        Self {
            calls,
            checks: Pool::new("checks", workers).into(),
            searches: Pool::new("searches", workers).into(),
        }
    }

    fn map_label(&self, problem: Option<&proto::Problem>) -> String {
        match api::problem::map_id(problem) {
            Some(id) if self.calls.catalogue().map(id).is_ok() => id.into(),
            Some(_) => "unknown".into(),
            None => "inline".into(),
        }
    }

    /// Runs work that does not search. Building a large map is still too slow for an async thread.
    async fn check<T: Send + 'static>(
        &self,
        record: &Record,
        work: impl FnOnce(&Calls, &Call) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (calls, call) = (Arc::clone(&self.calls), record.call.clone());
        self.checks.admit().await?.run(move || work(&calls, &call)).await
    }

    async fn check_solve(&self, request: proto::SolveRequest, record: &mut Record) -> Result<Search, Error> {
        record.map = self.map_label(request.problem.as_ref());
        self.check(record, |calls, call| calls.check_solve(request, call)).await
    }

    async fn search(
        &self,
        search: Search,
        record: &mut Record,
        bulletin: Option<Bulletin>,
    ) -> Result<proto::SolveResponse, Error> {
        let worker = self.admit(&search, record).await?;
        let (calls, queue) = (Arc::clone(&self.calls), record.queue.unwrap_or_default());
        let Some(worker) = worker else { return Ok(search.never_begun(queue)) };
        let solve = move || match bulletin {
            Some(bulletin) => calls.solve(&search, queue, Some(&|best| bulletin.post(best))),
            None => calls.solve(&search, queue, None),
        };
        worker.run(solve).await
    }

    /// A worker for `search`, unless its time runs out first.
    async fn admit(&self, search: &Search, record: &mut Record) -> Result<Option<Worker>, Error> {
        record.selector = search.selection().name().into();
        let began = Instant::now();
        let worker = tokio::time::timeout_at(search.deadline.into(), self.searches.admit()).await;
        record.queue = Some(began.elapsed());
        worker.ok().transpose()
    }
}

/// A client that refuses an answer as too large still gets its headers, so they say what to do.
fn with_size_hint(mut response: Response<proto::SolveResponse>) -> Response<proto::SolveResponse> {
    let bytes = response.get_ref().encoded_len();
    let hint = format!(
        "this answer has {bytes} bytes; raise the client's limit for received messages \
         (grpc.max_receive_message_length, or max_decoding_message_size in tonic)"
    );
    if let (true, Ok(hint)) = (bytes > USUAL_CLIENT_LIMIT, hint.parse()) {
        response.metadata_mut().insert("clearway-hint", hint);
    }
    response
}

#[tonic::async_trait]
impl PlannerService for Handlers {
    async fn solve(
        &self,
        request: Request<proto::SolveRequest>,
    ) -> Result<Response<proto::SolveResponse>, Status> {
        let mut record = Record::begin("Solve", &request);
        let answer = async {
            let search = self.check_solve(request.into_inner(), &mut record).await?;
            self.search(search, &mut record, None).await
        };
        let answer = answer.await;
        record.end_solve(answer).map(with_size_hint)
    }

    type SolveStreamStream = Messages;

    async fn solve_stream(
        &self,
        request: Request<proto::SolveStreamRequest>,
    ) -> Result<Response<Messages>, Status> {
        let mut record = Record::begin("SolveStream", &request);
        let proto::SolveStreamRequest { problem, options } = request.into_inner();
        let search = match self.check_solve(proto::SolveRequest { problem, options }, &mut record).await {
            Ok(search) => search,
            Err(refusal) => return record.end(Err(refusal), |_| "ok"),
        };
        let handlers = self.clone();
        Ok(Response::new(stream::relay(|bulletin| async move {
            let answer = handlers.search(search, &mut record, Some(bulletin)).await;
            record.end_solve(answer).map(Response::into_inner)
        })))
    }

    async fn rank(
        &self,
        request: Request<proto::RankRequest>,
    ) -> Result<Response<proto::RankResponse>, Status> {
        let mut record = Record::begin("Rank", &request);
        let request = request.into_inner();
        record.map = self.map_label(request.problem.as_ref());
        let answer = async {
            let ranking = self.check(&record, |calls, call| calls.check_rank(request, call)).await?;
            let worker = self.admit(&ranking.search, &mut record).await?.ok_or(Limit::Time)?;
            let calls = Arc::clone(&self.calls);
            worker.run(move || calls.rank(&ranking)).await
        };
        let answer = answer.await;
        record.end(answer, |_| "ok")
    }

    async fn validate(
        &self,
        request: Request<proto::ValidateRequest>,
    ) -> Result<Response<proto::ValidateResponse>, Status> {
        let mut record = Record::begin("Validate", &request);
        let request = request.into_inner();
        record.map = self.map_label(request.problem.as_ref());
        let answer = self.check(&record, |calls, _| calls.validate(request)).await;
        record.end(answer, |response| if response.violations.is_empty() { "valid" } else { "violations" })
    }

    async fn list_catalogue(
        &self,
        request: Request<proto::ListCatalogueRequest>,
    ) -> Result<Response<proto::ListCatalogueResponse>, Status> {
        let record = Record::begin("ListCatalogue", &request);
        let answer = self.check(&record, |calls, _| Ok(calls.list())).await;
        record.end(answer, |_| "ok")
    }
}
