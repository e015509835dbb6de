//! Checks every request before it is decoded: its token, its size on the wire and its decoded size.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use arc_swap::ArcSwap;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use bytes::Bytes;
use bytesize::ByteSize;
use http_body_util::BodyExt;
use tonic::{Code, Status};

use crate::api::decoded_size::{self, MessageLayout};
use crate::api::proto::planner_service_server::SERVICE_NAME;
use crate::api::{Error, Refusal};
use crate::budget::{Holding, MemoryPool};
use crate::server::admission::{Capacity, deadline};
use crate::server::call::Call;
use crate::server::security::Tokens;
use crate::server::telemetry::Report;

/// A compression flag, and the message's length.
const PREFIX: usize = 5;

/// A caller that stalls in the middle of a request holds its memory no longer than this.
const LONGEST_UPLOAD: Duration = Duration::from_secs(30);

/// Decoding more than this would hold up the other calls of an async thread.
const LARGE: usize = 256 << 10;

const MEMORY_RETRY: Duration = Duration::from_millis(100);

pub struct Gate {
    tokens: Option<Arc<ArcSwap<Tokens>>>,
    max_message_bytes: usize,
    pub requests: Arc<MemoryPool>,
    pub searches: Arc<MemoryPool>,
}

/// What the gate hands to a handler.
pub struct CallContext {
    pub report: Report,
    /// What the request holds until its call ends.
    pub memory: Holding,
}

/// A request's extensions must be `Clone`, and a context is not.
type ContextSlot = Arc<Mutex<Option<CallContext>>>;

impl Gate {
    pub fn new(capacity: Capacity, tokens: Option<Arc<ArcSwap<Tokens>>>) -> Arc<Self> {
        let search_memory = capacity.search_memory();
        Arc::new(Self {
            tokens,
            max_message_bytes: capacity.max_message_bytes,
            requests: MemoryPool::new(capacity.request_memory(), 0),
            searches: MemoryPool::new(search_memory, search_memory / capacity.workers),
        })
    }

    fn authenticate(&self, headers: &http::HeaderMap) -> Result<(), Error> {
        self.tokens.as_ref().map_or(Ok(()), |tokens| tokens.load().check(headers))
    }

    /// The one message of a request, with its prefix.
    async fn receive(
        &self,
        mut body: Body,
        layout: &MessageLayout,
        memory: &Holding,
    ) -> Result<Bytes, Error> {
        let malformed = |why| Error::new(Code::InvalidArgument, why);
        let mut wire = Vec::new();
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|_| Error::new(Code::Cancelled, "the request broke off"))?;
            let data = frame.into_data().unwrap_or_default();
            reserve(memory, data.len())?;
            wire.extend_from_slice(&data);
            let Some(([_, length @ ..], message)) = wire.split_first_chunk::<PREFIX>() else { continue };
            let length = u32::from_be_bytes(*length) as usize;
            if length > self.max_message_bytes {
                let limit = self.max_message_bytes;
                let fault =
                    format!("a request of {length} bytes is over the limit of {limit} (max_message_size)");
                return Err(Error::new(Code::OutOfRange, fault).because(Refusal::Limit));
            }
            if message.len() > length {
                return Err(malformed("a call takes one request"));
            }
        }
        // tonic gives its own error for a request that is missing or compressed.
        if let Some(([0, ..], message)) = wire.split_first_chunk::<PREFIX>() {
            let size = block_if_large(message.len(), || layout.decoded_size(message));
            reserve(memory, size.ok_or_else(|| malformed("the request is not a protobuf message"))?)?;
        }
        Ok(wire.into())
    }
}

/// The middleware of the planner's own service.
pub async fn admit(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let name = request.uri().path().rsplit_once('/').filter(|(service, _)| service.ends_with(SERVICE_NAME));
    let Some((method, layout)) = name.and_then(|(_, name)| decoded_size::method(name)) else {
        return match gate.authenticate(request.headers()) {
            Ok(()) => next.run(request).await,
            Err(refusal) => Status::from(refusal).into_http(),
        };
    };
    let (mut head, body) = request.into_parts();
    let call = Call { memory: Some(Arc::clone(&gate.searches)), ..deadline::call(&head.headers) };
    let report = Report::begin(method, call, &head.headers);
    let memory = Holding::of(&gate.requests);
    let received = async {
        gate.authenticate(&head.headers)?;
        let received = tokio::time::timeout(LONGEST_UPLOAD, gate.receive(body, layout, &memory)).await;
        received.map_err(|_| Error::new(Code::DeadlineExceeded, "the request took too long to arrive"))?
    };
    let wire = match received.await {
        Ok(wire) => wire,
        Err(error) => return report.fail(error).into_http(),
    };

    let (size, slot) = (wire.len(), Arc::new(Mutex::new(Some(CallContext { report, memory }))));
    head.extensions.insert(slot.clone());
    let mut handler = std::pin::pin!(next.run(Request::from_parts(head, wire.into())));
    let response = std::future::poll_fn(|task| block_if_large(size, || handler.as_mut().poll(task))).await;
    // The context is still there if tonic could not decode the request.
    match (take(&slot), Status::from_header_map(response.headers())) {
        (Some(context), Some(status)) if status.code() == Code::Internal => {
            context.report.fail(Error::new(Code::InvalidArgument, status.message())).into_http()
        }
        (Some(context), Some(status)) => {
            context.report.fail(Error::new(status.code(), status.message()));
            response
        }
        _ => response,
    }
}

/// Does work on a request of `size` bytes, and moves the thread's other tasks away first if it is large.
fn block_if_large<T>(size: usize, work: impl FnOnce() -> T) -> T {
    if size > LARGE { tokio::task::block_in_place(work) } else { work() }
}

impl CallContext {
    /// Splits a request into its context and its message.
    pub fn of<M>(request: tonic::Request<M>) -> Result<(Self, M), Status> {
        let context = request.extensions().get().and_then(take);
        let context = context.ok_or_else(|| Status::internal("the request did not come through the gate"))?;
        Ok((context, request.into_inner()))
    }
}

fn take(slot: &ContextSlot) -> Option<CallContext> {
    slot.lock().ok()?.take()
}

/// Adds to a request's memory, or refuses the request.
pub fn reserve(memory: &Holding, bytes: usize) -> Result<(), Error> {
    let needed = memory.bytes().saturating_add(bytes);
    if needed > memory.pool_size() {
        let [needed, size] = [needed, memory.pool_size()].map(|bytes| ByteSize(bytes as u64));
        let fault =
            format!("the request needs {needed}, and all requests together have {size} (total_memory)");
        return Err(Error::new(Code::ResourceExhausted, fault).because(Refusal::Limit));
    }
    memory.add(bytes);
    if memory.may_add(0) {
        return Ok(());
    }
    Err(Error::overloaded(Refusal::Memory, "other requests hold the memory (total_memory)", MEMORY_RETRY))
}
