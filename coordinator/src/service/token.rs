//! The check that stands before every route.

use std::sync::Arc;

use subtle::ConstantTimeEq;
use tonic::service::Interceptor;
use tonic::{Request, Status};

#[derive(Clone)]
pub(crate) struct Token(Arc<str>);

impl Token {
    pub(crate) fn new(token: &str) -> Token {
        Token(token.into())
    }

    pub(crate) fn matches(&self, offered: &[u8]) -> bool {
        offered.ct_eq(self.0.as_bytes()).into()
    }
}

impl Interceptor for Token {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let header = request.metadata().get("authorization");
        match header.and_then(|header| header.as_bytes().strip_prefix(b"Bearer ")) {
            Some(offered) if self.matches(offered) => Ok(request),
            _ => Err(Status::unauthenticated(
                "the token is missing or wrong; use this coordinator's access.json",
            )),
        }
    }
}
