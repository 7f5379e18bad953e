//! The second promise: what a release stored opens in every later one.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Sandbox;

const KINDS: [&str; 2] = ["sweep", "fit"];

fn fixture(kind: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/format-1").join(kind).join(name)
}

/// A later release may add fields, and may change none.
fn assert_kept(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), _) => {
            old.iter().for_each(|(key, value)| assert_kept(value, &new[key], &format!("{path}.{key}")))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).for_each(|(old, new)| assert_kept(old, new, path));
        }
        _ => assert_eq!(old, new, "at {path}"),
    }
}

#[test]
fn report_writes_the_same_answer_from_a_format_1_store() {
    for kind in KINDS {
        let sandbox = Sandbox::new();
        let expected = |name| fs::read_to_string(fixture(kind, name)).unwrap();
        sandbox.write("out/run.db", fs::read(fixture(kind, "run.db")).unwrap());
        sandbox.sinodal("report out").exits(0);
        assert_eq!(sandbox.read("out/results.csv"), expected("results.csv"));
        assert_kept(
            &serde_json::from_str(&expected("summary.json")).unwrap(),
            &sandbox.json("out/summary.json"),
            kind,
        );
    }
}

#[test]
#[ignore = "rewrites the fixtures, which is allowed only until their format is released"]
fn regenerate() {
    let model = "[model]\nkind = 'formula'\noutputs = { y = 'a * exp(-k * t)' }\n\
        [parameters]\na = { min = 1, max = 5 }\nk = { min = 0.1, max = 2 }\n[data]\nfile = 'data.csv'\n";
    for (kind, settings) in
        KINDS.into_iter().zip(["design = 'sobol'\nsamples = 8", "method = 'lm'\nstarts = 2"])
    {
        let sandbox = Sandbox::with_study(&format!("{model}[experiment]\nkind = '{kind}'\n{settings}\n"));
        sandbox.write("data.csv", "t,y\n0,3.1\n1,1.8\n2,1.1\n3,0.7\n");
        sandbox.run("--threads 1");
        let compact = "UPDATE chunks SET worker = 'node:1'; PRAGMA journal_mode = DELETE; PRAGMA page_size = 512; VACUUM";
        rusqlite::Connection::open(sandbox.path("out/run.db")).unwrap().execute_batch(compact).unwrap();
        fs::create_dir_all(fixture(kind, "")).unwrap();
        for name in ["run.db", "summary.json", "results.csv"] {
            fs::copy(sandbox.path("out").join(name), fixture(kind, name)).unwrap();
        }
    }
}
