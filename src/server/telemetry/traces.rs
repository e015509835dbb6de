//! A span for each call, under the caller's W3C trace context.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::Context;
use http::HeaderMap;
use opentelemetry::global::{self, BoxedSpan};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{SpanKind, Tracer};
use opentelemetry_otlp::{SpanExporter, WithExportConfig, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tonic::transport::ClientTlsConfig;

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
        let provider =
            SdkTracerProvider::builder().with_resource(resource.build()).with_batch_exporter(exporter);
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

/// With no exporter, the span only carries the caller's ids.
pub(super) fn begin(method: &str, headers: &HeaderMap) -> BoxedSpan {
    let (propagator, tracer) = (TraceContextPropagator::new(), global::tracer("clearway"));
    let field = |name: &str| Some((name.to_owned(), headers.get(name)?.to_str().ok()?.to_owned()));
    let parent = propagator.extract(&propagator.fields().filter_map(field).collect::<HashMap<_, _>>());
    let span = tracer.span_builder(format!("{SERVICE_NAME}/{method}")).with_kind(SpanKind::Server);
    span.start_with_context(&tracer, &parent)
}
