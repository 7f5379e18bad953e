//! Every way a command can end badly, and its exit code.

use std::process::ExitCode;

use sinodal_config::Diagnostic;
use sinodal_coordinator::{FolderError, RewriteError, StoreError};
use sinodal_proto::{AccessError, ConnectError};
use sinodal_worker::WorkerError;
use tonic::{Code, Status};

#[derive(Debug)]
pub(crate) enum Failure {
    /// Exit 1.
    Run(String),
    /// Exit 1, unless the caller chooses to wait for the coordinator.
    Unreachable(String),
    /// Exit 2.
    Usage(String),
    /// Exit 2.
    Study(Vec<Diagnostic>),
    /// Exit 128 plus the signal's number, with advice on how to go on.
    Interrupted(i32, String),
    /// Exit 3, or 4 if no result came in that time.
    OutOfTime { has_progressed: bool, advice: String },
}

impl Failure {
    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self {
            Failure::Run(_) | Failure::Unreachable(_) => 1,
            Failure::Usage(_) | Failure::Study(_) => 2,
            Failure::OutOfTime { has_progressed: true, .. } => 3,
            Failure::OutOfTime { .. } => 4,
            Failure::Interrupted(signal, _) => 128 + *signal as u8,
        })
    }
}

impl From<RewriteError> for Failure {
    fn from(error: RewriteError) -> Failure {
        match error {
            RewriteError::Folder(FolderError::Store(StoreError::Empty { .. })) => {
                Failure::Usage(format!("{error}; name a folder of results, as given to --out"))
            }
            RewriteError::Folder(error) => error.into(),
            RewriteError::Unfinished(_) | RewriteError::NothingYet(_) => Failure::Usage(error.to_string()),
            RewriteError::Failed(_) => Failure::Run(error.to_string()),
        }
    }
}

impl From<FolderError> for Failure {
    fn from(error: FolderError) -> Failure {
        match &error {
            FolderError::Store(StoreError::Damaged { .. } | StoreError::Unusable { .. }) => {
                Failure::Run(error.to_string())
            }
            FolderError::Io { source, .. } if source.kind() == std::io::ErrorKind::StorageFull => {
                Failure::Run(error.to_string())
            }
            _ => Failure::Usage(error.to_string()),
        }
    }
}

impl From<AccessError> for Failure {
    fn from(error: AccessError) -> Failure {
        match error {
            AccessError::Unreadable { .. } | AccessError::Malformed { .. } => {
                Failure::Usage(error.to_string())
            }
            AccessError::Unwritable { .. } | AccessError::NoKey(_) => Failure::Run(error.to_string()),
        }
    }
}

impl From<ConnectError> for Failure {
    fn from(error: ConnectError) -> Failure {
        match error {
            ConnectError::Access(error) => error.into(),
            ConnectError::WrongCertificate { .. } => Failure::Usage(error.to_string()),
            ConnectError::Unreachable { .. } => Failure::Unreachable(error.to_string()),
        }
    }
}

impl From<WorkerError> for Failure {
    fn from(error: WorkerError) -> Failure {
        match error {
            WorkerError::Connect(error) => error.into(),
            WorkerError::TurnedAway(_) => Failure::Usage(error.to_string()),
            WorkerError::SetAside(_) | WorkerError::Threads(_) => Failure::Run(error.to_string()),
        }
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Failure {
        let message = status.message().to_owned();
        // A status with a source was made by the transport, not sent by the coordinator.
        if std::error::Error::source(&status).is_some() {
            return Failure::Unreachable(format!("lost the coordinator: {message}"));
        }
        match status.code() {
            Code::InvalidArgument | Code::NotFound | Code::Unauthenticated | Code::FailedPrecondition => {
                Failure::Usage(message)
            }
            Code::Unavailable | Code::Cancelled | Code::Unknown => {
                Failure::Unreachable(format!("lost the coordinator: {message}"))
            }
            _ => Failure::Run(message),
        }
    }
}
