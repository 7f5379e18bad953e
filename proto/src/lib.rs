//! The wire: generated messages and services, the access file, and the means to connect.

mod access;
mod backoff;
mod connect;

pub use access::{Access, AccessError, Identity, SERVER_NAME};
pub use backoff::Backoff;
pub use connect::{ConnectError, Connection, Target};

/// Written by `proto/generate` and checked in, so that a build needs no protobuf compiler.
#[allow(clippy::all, unreachable_pub)]
pub mod v1 {
    include!("generated/sinodal.v1.rs");
}

impl v1::RunState {
    /// As people and JSON see it.
    pub fn word(self) -> &'static str {
        match self {
            v1::RunState::Unspecified => "unknown",
            v1::RunState::Running => "running",
            v1::RunState::Done => "done",
            v1::RunState::Failed => "failed",
            v1::RunState::Cancelled => "cancelled",
        }
    }
}

/// The .proto files, compiled, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");

/// Files and results are cut to this size, well under gRPC's 4 MiB a message.
pub const PART_BYTES: usize = 1 << 20;

/// `content` in parts. Empty content is one empty part, so that it is still sent.
pub fn parts(content: impl AsRef<[u8]> + Send + 'static) -> impl ExactSizeIterator<Item = bytes::Bytes> {
    let content = bytes::Bytes::from_owner(content);
    (0..content.len().max(1))
        .step_by(PART_BYTES)
        .map(move |start| content.slice(start..content.len().min(start + PART_BYTES)))
}
