//! What a program that starts `sinodal` relies on, as the Python package does.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::programs::{column, sweep};
use crate::support::Sandbox;

#[test]
fn a_supervised_run_reports_its_progress_and_stops_when_stdin_ends() {
    let script = r#"read -r line; get a
        while [ $a = 4.0 ] && [ ! -e "$notes/gate" ]; do sleep 0.1; done; echo "{\"y\": $a}""#;
    let sandbox = sweep(script, "");
    let mut command = sandbox.command("run study.toml --out out --supervised --log-format json");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines();
    let mut events = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    assert_eq!(events.find(|event| event["done"] == 3).unwrap()["total"], 4);
    drop(child.stdin.take());
    assert_eq!(child.wait().unwrap().code(), Some(130));

    sandbox.write("gate", "");
    sandbox.sinodal("run study.toml --out out").exits(0).says("Resuming");
    assert_eq!(column(&sandbox, "y"), ["1.0", "2.0", "3.0", "4.0"]);
}

#[test]
fn a_study_may_lie_apart_from_its_files() {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.run("");
    sandbox.write("apart/copy.toml", sandbox.read("study.toml"));
    let refusal = sandbox.sinodal("run apart/copy.toml --out far --log-format json").exits(2).stderr;
    let problem: Value = serde_json::from_str(refusal.lines().next().unwrap()).unwrap();
    assert!(problem["rendered"].as_str().unwrap().contains("^^^"), "{problem}");
    sandbox.sinodal("run apart/copy.toml --out far --paths-from .").exits(0);
    assert_eq!(sandbox.answer("far"), sandbox.answer("out"));
    sandbox.sinodal("report far").exits(0);
}
