//! The gRPC services. Protobuf requests are checked here, and stop here.

mod runs;
mod submission;
mod token;
mod work;

use std::pin::Pin;

pub(crate) use runs::RunsService;
pub(crate) use token::Token;
use tokio_stream::Stream;
use tonic::Status;
pub(crate) use work::WorkService;

type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;
