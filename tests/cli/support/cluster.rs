//! A coordinator process and its workers, on loopback.

use serde_json::Value;

use super::{Finished, Process, Sandbox, wait_until};

pub(crate) struct Cluster<'a> {
    sandbox: &'a Sandbox,
    state: String,
    flags: String,
    pub(crate) coordinator: Option<Process>,
    pub(crate) workers: Vec<Process>,
}

impl Cluster<'_> {
    /// Returns once `workers` one-thread workers have joined. `state` is the coordinator's folder.
    pub(crate) fn start<'a>(sandbox: &'a Sandbox, state: &str, workers: usize, flags: &str) -> Cluster<'a> {
        let (state, flags) = (state.to_owned(), flags.to_owned());
        let mut cluster = Cluster { sandbox, state, flags, coordinator: None, workers: Vec::new() };
        cluster.restart_coordinator();
        (0..workers).for_each(|_| cluster.add_worker("--threads 1"));
        cluster
    }

    /// Kills the coordinator with `kill -9`, if there is one, and starts another.
    pub(crate) fn restart_coordinator(&mut self) {
        self.coordinator = None;
        let mut process = self.sandbox.start(&format!("coordinator --state {} {}", self.state, self.flags));
        process.wait_for_log("listening");
        self.coordinator = Some(process);
    }

    pub(crate) fn add_worker(&mut self, flags: &str) {
        let mut worker = self.start_client(&format!("worker {flags}"));
        worker.wait_for_log("joined the coordinator");
        self.workers.push(worker);
    }

    /// Any command that takes `--access`.
    pub(crate) fn start_client(&self, line: &str) -> Process {
        self.sandbox.start(&format!("{line} --access {}/access.json", self.state))
    }

    pub(crate) fn client(&self, line: &str) -> Finished {
        self.start_client(line).finish()
    }

    /// Gives the run's id.
    pub(crate) fn submit(&self, arguments: &str) -> String {
        self.client(&format!("submit {arguments}")).exits(0).stdout.trim().to_owned()
    }

    pub(crate) fn status(&self) -> Value {
        serde_json::from_str(&self.client("status --json").exits(0).stdout).unwrap()
    }

    #[track_caller]
    pub(crate) fn wait_for_status(&self, what: &str, condition: impl Fn(&Value) -> bool) {
        wait_until(what, || condition(&self.status()));
    }
}
