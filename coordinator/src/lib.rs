//! The coordinator: it splits studies into tasks, leases them to workers, and stores what comes back.

mod attachments;
mod dashboard;
mod event;
mod folder;
mod hub;
mod ids;
mod limits;
mod options;
mod outputs;
mod partial;
mod progress;
mod registry;
mod runner;
mod scheduler;
mod server;
mod service;
mod store;
mod tls;

pub use attachments::kept_failures;
pub use folder::{Folder, FolderError};
pub use ids::RunId;
pub use outputs::{RewriteError, finished_run_in, holds_run, rewrite_outputs, study_in};
pub use partial::write_outputs_so_far;
pub use server::{Coordinator, RunHandle};
pub use store::StoreError;
