//! A worker that speaks the real protocol, and says only what its test tells it to.

use sinodal_config::Bundle;
use sinodal_experiment::{NUMERICS_VERSION, Study, Watch};
use sinodal_model::Simd;
use sinodal_proto::v1::coordinator_message::Kind as Order;
use sinodal_proto::v1::worker_message::Kind;
use sinodal_proto::{Target, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming};

use super::Sandbox;
use super::process::PATIENCE;

pub(crate) struct MockWorker {
    outbound: mpsc::UnboundedSender<v1::WorkerMessage>,
    inbound: Streaming<v1::CoordinatorMessage>,
    study: Study,
}

impl MockWorker {
    /// Joins the coordinator of `state`, which will be given study.toml.
    pub(crate) async fn join(sandbox: &Sandbox, name: &str) -> MockWorker {
        MockWorker::join_with(sandbox, MockWorker::hello(name)).await.unwrap()
    }

    /// It has no self-test, which is optional.
    pub(crate) fn hello(name: &str) -> v1::Hello {
        v1::Hello {
            numerics_version: NUMERICS_VERSION,
            name: name.to_owned(),
            threads: 1,
            ..Default::default()
        }
    }

    pub(crate) async fn join_with(sandbox: &Sandbox, hello: v1::Hello) -> Result<MockWorker, Status> {
        let files = [("study.toml".to_owned(), sandbox.read("study.toml").into_bytes().into())].into();
        let study = Study::from_bundle(
            &Bundle { entry: "study.toml".into(), files, overrides: Vec::new() },
            Simd::Auto,
        )
        .unwrap();
        let (outbound, messages) = mpsc::unbounded_channel();
        outbound.send(v1::WorkerMessage { kind: Some(Kind::Hello(hello)) }).unwrap();
        let connection = Target::AccessFile(sandbox.path("state/access.json")).connect().await.unwrap();
        let inbound = connection.work().join(UnboundedReceiverStream::new(messages)).await?.into_inner();
        Ok(MockWorker { outbound, inbound, study })
    }

    /// `None` once the coordinator has closed the stream.
    pub(crate) async fn next_order(&mut self) -> Option<Order> {
        tokio::time::timeout(PATIENCE, self.inbound.message())
            .await
            .expect("the coordinator says nothing")
            .ok()??
            .kind
    }

    pub(crate) async fn next_task(&mut self) -> v1::Task {
        loop {
            if let Order::Task(task) = self.next_order().await.expect("the stream ended") {
                return task;
            }
        }
    }

    pub(crate) fn compute(&self, task: &v1::Task) -> Vec<u8> {
        let id = task.id.as_ref().unwrap();
        sinodal_experiment::execute(
            &self.study,
            &task.job,
            id.first..id.first + id.count,
            &task.inputs,
            &Watch::default(),
        )
        .unwrap()
    }

    pub(crate) fn send_result(&self, task: &v1::Task, result: Vec<u8>) {
        let tally = task.id.as_ref().map(|id| v1::Tally { evaluations: id.count, ..Default::default() });
        let part = v1::ResultPart {
            id: task.id.clone(),
            content: result.into(),
            last: true,
            tally,
            seconds: 0.01,
            ..Default::default()
        };
        self.outbound.send(v1::WorkerMessage { kind: Some(Kind::Result(part)) }).unwrap();
    }

    pub(crate) async fn wait_for_acknowledgement(&mut self, task: &v1::Task) {
        while self.next_order().await.expect("the stream ended")
            != Order::Acknowledge(task.id.clone().unwrap())
        {}
    }
}
