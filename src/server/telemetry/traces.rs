//! A span for each call, under the caller's W3C trace context.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Context;
use http::HeaderMap;
use metrics::counter;
use opentelemetry::KeyValue;
use opentelemetry::global::{self, BoxedSpan};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Span, SpanKind, Status, Tracer};
use opentelemetry_otlp::{SpanExporter, WithExportConfig, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{self, SdkTracerProvider, SpanData};
use tonic::Code;
use tonic::transport::ClientTlsConfig;

use super::names;
use crate::api::proto::planner_service_server::SERVICE_NAME;

/// How long an exit waits for the last spans.
const FLUSH: Duration = Duration::from_millis(300);

/// Sends spans to an OTLP collector until it is dropped.
pub struct Exporter(SdkTracerProvider);

impl Exporter {
    /// Must be called inside a runtime.
    pub fn install(endpoint: &str) -> anyhow::Result<Self> {
        let mut exporter = SpanExporter::builder().with_tonic().with_endpoint(endpoint);
        if endpoint.starts_with("https://") {
            exporter = exporter.with_tls_config(ClientTlsConfig::new().with_native_roots());
        }
        // The library's error would quote the URL, which can hold a password.
        let exporter =
            exporter.build().ok().context("--otlp-endpoint: give a URL such as http://127.0.0.1:4317")?;
        let mut resource = Resource::builder();
        if std::env::var_os("OTEL_SERVICE_NAME").is_none() {
            resource = resource.with_service_name("clearway");
        }
        let provider = SdkTracerProvider::builder()
            .with_resource(resource.build())
            .with_batch_exporter(WatchedExporter { exporter, is_failing: AtomicBool::new(false) });
        let provider = provider.build();
        global::set_tracer_provider(provider.clone());
        Ok(Self(provider))
    }
}

impl Drop for Exporter {
    fn drop(&mut self) {
        let _ = self.0.shutdown_with_timeout(FLUSH);
    }
}

/// Counts the spans, and tells the log when the collector stops taking them, and when it takes them again.
#[derive(Debug)]
struct WatchedExporter {
    exporter: SpanExporter,
    is_failing: AtomicBool,
}

impl trace::SpanExporter for WatchedExporter {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let (spans, exported) = (batch.len() as u64, self.exporter.export(batch).await);
        for (result, is_ok) in [("exported", true), ("dropped", false)] {
            counter!(names::SPANS, "result" => result).increment(if is_ok == exported.is_ok() {
                spans
            } else {
                0
            });
        }
        // The library's error may quote the URL.
        match (self.is_failing.swap(exported.is_err(), Relaxed), &exported) {
            (false, Err(_)) => {
                tracing::warn!("the OTLP collector takes no spans, so they are dropped; check otlp_endpoint")
            }
            (true, Ok(())) => tracing::info!("the OTLP collector takes spans again"),
            _ => {}
        }
        exported
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.exporter.shutdown_with_timeout(timeout)
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.exporter.set_resource(resource);
    }
}

/// With no exporter, the span only carries the caller's ids.
pub(super) fn begin(method: &str, headers: &HeaderMap) -> BoxedSpan {
    let (propagator, tracer) = (TraceContextPropagator::new(), global::tracer("clearway"));
    let field = |name: &str| Some((name.to_owned(), headers.get(name)?.to_str().ok()?.to_owned()));
    let parent = propagator.extract(&propagator.fields().filter_map(field).collect::<HashMap<_, _>>());
    let span = tracer.span_builder(format!("{SERVICE_NAME}/{method}")).with_kind(SpanKind::Server);
    span.start_with_context(&tracer, &parent)
}

/// Records how a call ended, by OpenTelemetry's conventions for a gRPC server.
pub(super) fn set_outcome(span: &mut BoxedSpan, method: &str, code: Code, error: Option<&str>) {
    #[rustfmt::skip]
    const NAMES: [&str; 17] = ["OK", "CANCELLED", "UNKNOWN", "INVALID_ARGUMENT", "DEADLINE_EXCEEDED", "NOT_FOUND",
        "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION", "ABORTED", "OUT_OF_RANGE",
        "UNIMPLEMENTED", "INTERNAL", "UNAVAILABLE", "DATA_LOSS", "UNAUTHENTICATED"];
    const SERVER_FAULTS: [Code; 6] = [
        Code::Unknown,
        Code::DeadlineExceeded,
        Code::Unimplemented,
        Code::Internal,
        Code::Unavailable,
        Code::DataLoss,
    ];
    let name = NAMES[code as usize];
    span.set_attributes([
        KeyValue::new("rpc.system.name", "grpc"),
        KeyValue::new("rpc.method", format!("{SERVICE_NAME}/{method}")),
        KeyValue::new("rpc.response.status_code", name),
    ]);
    if SERVER_FAULTS.contains(&code) {
        span.set_attribute(KeyValue::new("error.type", name));
        span.set_status(Status::error(error.unwrap_or_default().to_owned()));
    }
}
