//! What a task tells the coordinator of its program, and asks it. None of it can change an answer,
//! so a call that fails is dropped.

use std::sync::mpsc;
use std::time::Duration;

use sinodal_program::{Key, Outcome, decode_outcome};
use sinodal_proto::{Connection, PART_BYTES, v1};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tonic::{Response, Status};

const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Link {
    pub(crate) run: String,
    pub(crate) shares_outcomes: bool,
    /// The latest: a task may outlive the connection that brought it.
    pub(crate) connection: watch::Receiver<Option<Connection>>,
    pub(crate) runtime: Handle,
}

impl Link {
    pub(super) fn recall(&self, key: Key) -> Option<Outcome> {
        let request = v1::RecallRequest { run: self.run.clone(), key: key.to_vec().into() };
        decode_outcome(
            &self.call(|connection| async move { connection.work().recall(request).await })?.outcome,
        )
    }

    pub(super) fn remember(&self, key: Key, outcome: &[u8]) {
        if outcome.len() <= PART_BYTES {
            let (run, key, outcome) = (self.run.clone(), key.to_vec().into(), outcome.to_vec().into());
            let request = v1::RememberRequest { run, key, outcome };
            self.call(|connection| async move { connection.work().remember(request).await });
        }
    }

    pub(super) fn keep_failure(&self, key: Key, status: &str, files: Vec<(String, Vec<u8>)>) {
        let request = v1::KeepFailureRequest {
            run: self.run.clone(),
            key: key.to_vec().into(),
            status: status.to_owned(),
            files: files
                .into_iter()
                .map(|(name, content)| v1::KeptFile { name, content: content.into() })
                .collect(),
        };
        self.call(|connection| async move { connection.work().keep_failure(request).await });
    }

    /// Waits, so that the call has taken effect before the task's result is sent.
    fn call<T: Send + 'static, Call>(&self, make: impl FnOnce(Connection) -> Call) -> Option<T>
    where
        Call: Future<Output = Result<Response<T>, Status>> + Send + 'static,
    {
        let call = make(self.connection.borrow().clone()?);
        let (sender, answer) = mpsc::channel();
        let task = self.runtime.spawn(async move { drop(sender.send(call.await)) });
        let answer = answer.recv_timeout(PATIENCE);
        task.abort();
        Some(answer.ok()?.ok()?.into_inner())
    }
}
