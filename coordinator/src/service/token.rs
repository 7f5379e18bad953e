//! The check that stands before every route and page.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use subtle::ConstantTimeEq;
use tonic::Status;

/// The check is a layer over the whole router, its fallback too, so no route can be added without it.
pub(crate) fn behind_token(router: Router, token: &str) -> Router {
    router.layer(middleware::from_fn_with_state(Arc::<str>::from(token), check))
}

async fn check(State(token): State<Arc<str>>, request: Request, next: Next) -> Response {
    if offered_token(&request).ct_eq(token.as_bytes()).into() {
        next.run(request).await
    } else if header_text(&request, header::CONTENT_TYPE).starts_with("application/grpc") {
        Status::unauthenticated("the token is missing or wrong; use this coordinator's access.json")
            .into_http()
    } else {
        let challenge = [(header::WWW_AUTHENTICATE, "Basic realm=\"Sinodal\"")];
        (
            StatusCode::UNAUTHORIZED,
            challenge,
            "Give the token in access.json as the password, with any user name.\n",
        )
            .into_response()
    }
}

fn offered_token(request: &Request) -> Vec<u8> {
    match header_text(request, header::AUTHORIZATION).split_once(' ') {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => token.as_bytes().to_vec(),
        // A browser repeats a password on requests that other sites cause, so it may only read.
        Some((scheme, login)) if scheme.eq_ignore_ascii_case("basic") && request.method().is_safe() => {
            let login = BASE64_STANDARD.decode(login).unwrap_or_default();
            login.splitn(2, |&byte| byte == b':').nth(1).unwrap_or_default().to_vec()
        }
        _ => Vec::new(),
    }
}

fn header_text(request: &Request, name: header::HeaderName) -> &str {
    request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}
