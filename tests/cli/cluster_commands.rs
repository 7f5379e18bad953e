//! status, cancel, fetch and access, and what a submission may name.

use std::os::unix::fs::PermissionsExt;

use sinodal_proto::{Target, v1};

use crate::crashes::{assert_resumed, slow_sweep};
use crate::support::{Cluster, Sandbox, number};
use crate::unruly_workers::QUICK_SWEEP;

#[test]
fn a_cancelled_run_stays_cancelled_until_it_is_submitted_again() {
    let sandbox = Sandbox::with_study(&slow_sweep());
    sandbox.run("");
    let mut cluster = Cluster::start(&sandbox, "state", 1, "");
    let run = cluster.submit("study.toml --task-size 32");
    let folder = format!("state/runs/{run}");
    sandbox.wait_for_more_results(&folder);
    cluster.workers[0].signal(rustix::process::Signal::STOP);
    cluster.client(&format!("cancel {run}")).exits(0).prints("is cancelled");
    cluster.workers[0].signal(rustix::process::Signal::CONT);
    let before = sandbox.assert_mid_run(&folder);
    cluster.restart_coordinator();
    cluster.client("status").exits(0).prints(&run).prints("cancelled").prints("/4,096");
    cluster.client("submit study.toml --out resumed").exits(0);
    assert_resumed(&sandbox, "resumed", before);
    cluster.client(&format!("cancel {run}")).exits(0).prints("already ended (done)");
}

#[test]
fn fetch_refuses_unknown_and_unfinished_runs_and_spares_other_results() {
    let sandbox = Sandbox::with_study(QUICK_SWEEP);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    let run = cluster.submit("study.toml");
    cluster.client("fetch 0123456789ab --out out").exits(2).says("0123456789ab");
    cluster.client(&format!("fetch {run} --out out")).exits(2).says("not finished");
    assert!(!sandbox.path("out").exists());

    cluster.add_worker("--threads 1");
    cluster.client("submit study.toml --wait").exits(0);
    sandbox.run("--set experiment.samples=8");
    cluster.client(&format!("fetch {run} --out out")).exits(2).says("different study");
    sandbox.write("out/run.db", "no longer says whose results these are");
    cluster.client(&format!("fetch {run} --out out")).exits(2).says("may hold another run");
    assert_eq!(sandbox.table("out/results.csv").len(), 8);
    cluster.client(&format!("fetch {run} --out out --overwrite")).exits(0);
    assert_eq!(sandbox.table("out/results.csv").len(), 64);
}

#[test]
fn a_short_run_does_not_wait_for_a_long_one() {
    let sandbox = Sandbox::with_study(&slow_sweep().replace("4096", "4000000"));
    sandbox.write("quick.toml", QUICK_SWEEP);
    let cluster = Cluster::start(&sandbox, "state", 1, "");
    let long = format!("state/runs/{}", cluster.submit("study.toml --task-size 32"));
    sandbox.wait_for_more_results(&long);
    cluster.client("submit quick.toml --wait").exits(0);
    sandbox.wait_for_more_results(&long);
    let status = cluster.status();
    assert_eq!([&status["runs"][0]["state"], &status["runs"][1]["state"]], ["running", "done"]);
    assert_eq!([number(&status, "runs.1.done"), number(&status, "workers.0.threads")], [64.0, 1.0]);
}

#[test]
fn access_is_private_and_outlives_a_restart_and_a_second_coordinator_is_refused() {
    let sandbox = Sandbox::new();
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--listen 127.0.0.1:0");
    for name in ["state/access.json", "state/identity.json"] {
        assert_eq!(sandbox.path(name).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    sandbox.write("copy.json", sandbox.read("state/access.json"));
    sandbox.sinodal("coordinator --state state").exits(2).says("in use by sinodal coordinator (process");
    cluster.restart_coordinator();
    sandbox.sinodal("status --access copy.json").exits(0).prints("No runs");
}

#[test]
fn access_made_ahead_of_time_reaches_a_coordinator_with_that_identity() {
    let sandbox = Sandbox::new();
    sandbox.sinodal("access create --out secret").exits(0);
    let token = sandbox.json("secret/access.json")["token"].clone();
    let _cluster =
        Cluster::start(&sandbox, "state", 0, "--identity secret/identity.json --advertise localhost");
    let address = sandbox.json("state/access.json")["address"].as_str().unwrap().to_owned();
    assert!(address.starts_with("localhost:"));
    sandbox.sinodal(&format!("access create --out secret --advertise {address}")).exits(0);
    assert_eq!(sandbox.json("secret/access.json")["token"], token);
    sandbox.sinodal("status --access secret/access.json").exits(0);
}

#[tokio::test]
async fn a_submission_can_name_only_its_own_files() {
    let sandbox = Sandbox::new();
    sandbox.write("data.csv", "t,y\n0,1\n1,2\n");
    let cluster = Cluster::start(&sandbox, "state", 0, "");
    let mut client = Target::AccessFile(sandbox.path("state/access.json")).connect().await.unwrap().runs();
    let mut submit = async |files: &[(&str, &str)]| {
        let part = |&(name, text): &(&str, &str)| v1::FilePart {
            name: name.into(),
            content: text.to_owned().into(),
        };
        let request = v1::SubmitRequest {
            entry: "study.toml".into(),
            files: files.iter().map(part).collect(),
            ..Default::default()
        };
        client.submit(tokio_stream::iter([request])).await
    };
    let absolute = sandbox.path("data.csv").display().to_string();
    for name in ["../data.csv", "a/../../data.csv", &absolute] {
        let refusal = submit(&[("study.toml", QUICK_SWEEP), (name, "")]).await.unwrap_err();
        assert!(refusal.message().contains("leaves the study's folder"), "{refusal}");
    }
    let reading = |path: &str| format!("{QUICK_SWEEP}[data]\nfile = '{path}'");
    for path in ["data.csv", "../../../data.csv", &absolute] {
        let refusal = submit(&[("study.toml", &reading(path))]).await.unwrap_err();
        assert!(
            refusal.code() == tonic::Code::InvalidArgument && refusal.message().contains("data.csv"),
            "{refusal}"
        );
    }
    cluster.client("status").exits(0).prints("No runs");
    submit(&[("study.toml", &reading("data.csv")), ("data.csv", &sandbox.read("data.csv"))]).await.unwrap();
}

#[test]
fn health_fails_on_a_frozen_coordinator_though_its_port_is_open() {
    let sandbox = Sandbox::new();
    let cluster = Cluster::start(&sandbox, "state", 0, "--advertise nowhere.invalid");
    let address = sandbox.json("state/access.json")["address"]
        .as_str()
        .unwrap()
        .replace("nowhere.invalid", "127.0.0.1");
    cluster.client("health --address 127.0.0.1 --timeout 3m").exits(0);
    cluster.coordinator.as_ref().unwrap().signal(rustix::process::Signal::STOP);
    std::net::TcpStream::connect(&address).unwrap();
    cluster.client(&format!("health --address {address} --timeout 300ms")).exits(1).says("gave no answer");
}

#[test]
fn a_summary_of_megabytes_is_printed_without_a_folder() {
    let outputs = String::from_iter((0..1200).map(|index| format!("y{index} = 'a * b + {index} * c * d'\n")));
    let parameters =
        String::from_iter(["a", "b", "c", "d"].map(|name| format!("{name} = {{ min = 0, max = 1 }}\n")));
    let sandbox = Sandbox::with_study(&format!(
        "experiment = {{ kind = 'sensitivity', method = 'morris', trajectories = 4 }}\n\
         [parameters]\n{parameters}[model]\nkind = 'formula'\n[model.outputs]\n{outputs}"
    ));
    sandbox.run("");
    let expected = sandbox.read("out/summary.json");
    let printed = Cluster::start(&sandbox, "state", 1, "").client("submit study.toml --json").exits(0).stdout;
    assert!(expected.len() > 1 << 20 && printed == expected, "{} bytes", printed.len());
}
