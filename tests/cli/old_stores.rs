//! The second promise: what a release stored opens in every later one.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::Sandbox;

const MODEL: &str = "[model]\nkind = 'ode'\nstates.y = { initial = 'a', rate = '-k * y^1.1 * exp(-t / 9)' }\n\
    [parameters]\na = { min = 1, max = 5, start = 3 }\nk = { min = 0.1, max = 2, start = 1 }\n[data]\nfile = 'data.csv'\n";
const SITE: &str = "[model]\nkind = 'dengue'\nmap = 'map.csv'\ncell_size = 30\nend = 20\n\
    land.town = { code = 1, diffusion = 200, reproduction = 1, people = 100, mosquitoes = 200 }\n\
    mosquitoes.mortality = 0.1\nspraying.kill = 0.5\ntransmission = { bites = 0.5, to_mosquitoes = 0.75, to_people = 0.75 }\n\
    outbreaks = [{ x = 15, y = 15, infectious_mosquitoes = 5 }]\n";
/// One of each kind of findings: its name, model and experiment.
const STUDIES: [(&str, &str, &str); 6] = [
    ("simulate", MODEL, "kind = 'simulate'"),
    ("sweep", MODEL, "kind = 'sweep'\ndesign = 'sobol'\nsamples = 8"),
    (
        "fit",
        MODEL,
        "kind = 'fit'\nmethod = 'lm'\nstarts = 2\nuncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 40",
    ),
    ("sensitivity", MODEL, "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 8"),
    (
        "robustness",
        MODEL,
        "kind = 'fit'\nmax_evaluations = 300\n[robustness]\nreplicates = 2\nvary.'experiment.method' = ['auto', 'cma-es', 'ga', 'anneal']",
    ),
    ("spraying", SITE, "kind = 'spraying'\nbudget = 0.5"),
];

fn run_afresh(model: &str, experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("{model}[experiment]\n{experiment}\n"));
    sandbox.write("data.csv", "t,y\n0,3.1\n1,1.8\n2,1.1\n3,0.7\n");
    sandbox.write("map.csv", "1,1\n1,1\n");
    sandbox.run("--threads 1");
    sandbox
}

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
    for (kind, ..) in STUDIES {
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

/// Workers and stored results are trusted by this number, so it must change with any bit of a result.
#[test]
fn the_numerical_version_stands_for_the_stored_bytes() {
    assert_eq!(sinodal_study::experiment::NUMERICS_VERSION, 1, "pin the bytes of the new version here");
    for (kind, model, experiment) in STUDIES {
        let expected = fs::read_to_string(fixture(kind, "results.csv")).unwrap();
        assert_eq!(run_afresh(model, experiment).read("out/results.csv"), expected, "raise NUMERICS_VERSION");
    }
}

#[test]
#[ignore = "writes fixtures; one that exists has been released, and is left alone"]
fn add_missing_fixtures() {
    for (kind, model, experiment) in STUDIES.into_iter().filter(|(kind, ..)| !fixture(kind, "").exists()) {
        let sandbox = run_afresh(model, experiment);
        let compact = "UPDATE chunks SET worker = 'node:1'; PRAGMA journal_mode = DELETE; PRAGMA page_size = 512; VACUUM";
        rusqlite::Connection::open(sandbox.path("out/run.db")).unwrap().execute_batch(compact).unwrap();
        fs::create_dir_all(fixture(kind, "")).unwrap();
        for name in ["run.db", "summary.json", "results.csv"] {
            fs::copy(sandbox.path("out").join(name), fixture(kind, name)).unwrap();
        }
    }
}
