//! Asking the coordinator whether another worker has paid for an evaluation. That cannot change an answer,
//! so a call that fails is dropped.

use std::sync::mpsc;
use std::time::Duration;

use sinodal_program::{Key, Outcome, decode_outcome};
use sinodal_proto::{Connection, v1};
use tokio::runtime::Handle;
use tokio::sync::watch;

const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Link {
    pub(crate) run: String,
    /// The latest: a task may outlive the connection that brought it.
    pub(crate) connection: watch::Receiver<Option<Connection>>,
    pub(crate) runtime: Handle,
}

impl Link {
    pub(super) fn recall(&self, key: Key) -> Option<Outcome> {
        let request = v1::RecallRequest { run: self.run.clone(), key: key.to_vec().into() };
        let connection = self.connection.borrow().clone()?;
        let (sender, answer) = mpsc::channel();
        let call =
            self.runtime.spawn(async move { drop(sender.send(connection.work().recall(request).await)) });
        let answer = answer.recv_timeout(PATIENCE);
        call.abort();
        decode_outcome(&answer.ok()?.ok()?.into_inner().outcome)
    }
}
