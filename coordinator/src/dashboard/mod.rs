//! The read-only views over HTTP: a live page for people, and metrics for Prometheus.

mod metrics;
mod page;

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;

use crate::hub::Hub;

/// Titles and worker names are other people's text. They are escaped, and nothing may run besides.
const PAGE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

pub(crate) fn routes(hub: Arc<Hub>) -> Router {
    Router::new().route("/", get(live_page)).route("/metrics", get(metrics)).with_state(hub)
}

async fn live_page(State(hub): State<Arc<Hub>>) -> impl IntoResponse {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, PAGE_POLICY),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, page::render(&hub.overview()))
}

async fn metrics(State(hub): State<Arc<Hub>>) -> impl IntoResponse {
    let headers = [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")];
    (headers, metrics::render(&hub.overview(), hub.totals()))
}
