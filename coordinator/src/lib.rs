//! The coordinator: it splits studies into tasks, leases them to workers, and stores what comes back.

mod dashboard;
mod event;
mod failures;
mod folder;
mod hub;
mod ids;
mod limits;
mod options;
mod outputs;
mod progress;
mod registry;
mod runner;
mod scheduler;
mod server;
mod service;
mod store;
mod tls;

pub use failures::kept_failures;
pub use folder::{Folder, FolderError};
pub use ids::RunId;
pub use outputs::{RewriteError, rewrite_outputs, study_in};
pub use server::Coordinator;
pub use store::StoreError;
