//! Runs that an earlier release left unfinished.

use std::fs;
use std::path::Path;

use rusqlite::{Connection, params};
use serde_json::{Value, json};
use sinodal_experiment::NUMERICS_VERSION;
use twox_hash::XxHash3_64;

use super::fixture::Fixture;
use crate::support::{Cluster, Sandbox, warning};

const RESUME: &str = "run study.toml --out out --threads 1";
/// Numerics version 1 stored this search's terms with another meaning.
const OUTDATED_TERMS: &str = "petab-spread-fit";

fn unfinished(name: &str) -> (Fixture, Sandbox) {
    let fixture = Fixture::all().find(|fixture| fixture.study.name == name).unwrap();
    let sandbox = fixture.study.sandbox();
    fixture.copy_unfinished_store(&sandbox, "out");
    (fixture, sandbox)
}

/// The answer must be the pinned one, with a warning and a record of the earlier version.
fn assert_mixed_answer(fixture: Fixture, sandbox: &Sandbox, folder: &str) {
    let mut summary = sandbox.json(&format!("{folder}/summary.json"));
    let provenance = sandbox.json(&format!("{folder}/run.json"));
    let mut earlier = Vec::new();
    if fixture.version < NUMERICS_VERSION {
        let words = format!("numerics version {}, and now {NUMERICS_VERSION}", fixture.version);
        assert!(warning(&summary, "mixed-numerics").contains(&words), "for {fixture}");
        summary["warnings"].as_array_mut().unwrap().retain(|warning| warning["code"] != "mixed-numerics");
        earlier.push(fixture.version);
    }
    assert_eq!(provenance["numerics_version"], NUMERICS_VERSION);
    assert_eq!(provenance["earlier_numerics_versions"], json!(earlier), "for {fixture}");
    if fixture.is_latest() {
        fixture.assert_same_tables(sandbox, folder);
        fixture.assert_summary_kept(&summary);
    } else {
        // A fit that is cut short ends where the steps of the release that made it lead.
        let [old, new] =
            [fixture, Fixture::latest(fixture.study)].map(|each| objectives(&each.path("results.csv")));
        let found = objectives(&sandbox.path(folder).join("results.csv"));
        assert!(!found.is_empty() && found.len() == old.len(), "for {fixture}");
        for (found, pinned) in found.into_iter().zip(old.into_iter().zip(new)) {
            let is_close = |pinned: f64| (found - pinned).abs() <= 1e-6 * pinned.abs();
            assert!(
                is_close(pinned.0) || is_close(pinned.1),
                "{found} is neither of {pinned:?}, for {fixture}"
            );
        }
    }
}

fn objectives(table: &Path) -> Vec<f64> {
    let text = fs::read_to_string(table).unwrap();
    let column = text.lines().next().unwrap().split(',').position(|heading| heading == "objective").unwrap();
    text.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect()
}

/// The answer must be that of a run that never met an earlier release.
fn assert_fresh_answer(fixture: Fixture, sandbox: &Sandbox) {
    Fixture::latest(fixture.study).assert_same_answer(sandbox, "out");
    assert_eq!(sandbox.json("out/run.json")["earlier_numerics_versions"], json!([]));
}

/// This also pins each study's fingerprint and the ids of its batches.
#[test]
fn every_unfinished_store_resumes_and_pays_only_for_what_it_lacks() {
    for fixture in
        Fixture::all().filter(|fixture| (fixture.study.name, fixture.version) != (OUTDATED_TERMS, 1))
    {
        let sandbox = fixture.study.sandbox();
        fixture.copy_store(&sandbox, "whole");
        fixture.copy_unfinished_store(&sandbox, "out");
        let lacking = sandbox.stored_evaluations("whole") - sandbox.stored_evaluations("out");
        sandbox.sinodal(RESUME).exits(0);
        assert_mixed_answer(fixture, &sandbox, "out");
        if fixture.is_latest() {
            assert_eq!(sandbox.sittings("out")[1], lacking, "for {fixture}");
        }
    }
}

#[test]
fn a_restarted_coordinator_resumes_what_an_earlier_release_left() {
    let (fixture, sandbox) = unfinished("stiff-fit");
    let run = document(&sandbox, "header")["fingerprint"].as_str().unwrap()[..12].to_owned();
    fixture.copy_unfinished_store(&sandbox, &format!("state/runs/{run}"));
    let cluster = Cluster::start(&sandbox, "state", 1, "");
    cluster.wait_for_status("it ends unasked", |status| status["runs"][0]["state"] != "running");
    cluster.client(&format!("fetch {run} --out fetched")).exits(0);
    assert_mixed_answer(fixture, &sandbox, "fetched");
}

#[test]
fn a_run_whose_title_was_in_its_fingerprint_is_found_retitled_extended_and_salvaged() {
    let (fixture, sandbox) = unfinished("titled-replicates");
    let run = document(&sandbox, "header")["fingerprint"].as_str().unwrap()[..12].to_owned();
    fixture.copy_store(&sandbox, &format!("state/runs/{run}"));
    fixture.copy_store(&sandbox, "whole");
    let whole = sandbox.stored_evaluations("whole");
    let lacking = whole - sandbox.stored_evaluations("out");
    let cluster = Cluster::start(&sandbox, "state", 0, "");
    assert_eq!(cluster.submit("study.toml"), run);

    let reworded = format!("{RESUME} --set title='Slope' --set model.timeout='1h'");
    sandbox.sinodal(&reworded).exits(0).says(&run);
    assert_mixed_answer(fixture, &sandbox, "out");
    // The first release's steps led to other points, so only the evaluations before them still serve.
    assert!((lacking..whole).contains(&sandbox.sittings("out")[1]));
    sandbox.sinodal(&format!("{reworded} --extend --set robustness.replicates=3")).exits(0);
    sandbox.sinodal("run study.toml --out fresh --set robustness.replicates=3").exits(0);
    assert_eq!(sandbox.read("out/results.csv"), sandbox.read("fresh/results.csv"));
    assert_eq!(sandbox.sittings("out")[2], sandbox.sittings("fresh")[0] - whole);

    fixture.copy_store(&sandbox, "out");
    put_document(&sandbox, "header", &"another layout".into());
    sandbox.sinodal(RESUME).exits(0).says("is damaged");
    assert!(sandbox.sittings("out")[1] < whole);
}

#[test]
fn the_warning_outlasts_a_second_interruption_a_salvage_and_a_report() {
    let (fixture, sandbox) = unfinished("spread-fit");
    sandbox.sinodal(RESUME).exits(0).prints("earlier release");
    let last = "rowid = (SELECT max(rowid) FROM chunks)";
    sandbox.forget_findings("out");
    sandbox.edit_store("out", &format!("DELETE FROM chunks WHERE {last}"));
    sandbox.sinodal(RESUME).exits(0);
    assert_mixed_answer(fixture, &sandbox, "out");
    sandbox.edit_store("out", &format!("UPDATE chunks SET numerics_version = 1 WHERE {last}"));
    sandbox.sinodal(RESUME).exits(0).says("is damaged");
    assert_eq!(sandbox.sittings("out")[2..], [1, 1]);
    sandbox.sinodal("report out").exits(0);
    assert_mixed_answer(fixture, &sandbox, "out");
}

#[test]
fn a_finished_run_stays_that_of_its_own_version() {
    let (fixture, sandbox) = unfinished("fit");
    fixture.copy_store(&sandbox, "out");
    sandbox.sinodal(RESUME).exits(0).says("finished before");
    fixture.assert_same_answer(&sandbox, "out");
    assert_eq!(sandbox.json("out/run.json")["numerics_version"], 1);
    assert_eq!(sandbox.stored("out", "PRAGMA user_version"), 1);
}

#[test]
fn terms_whose_meaning_has_changed_are_redone_and_then_nothing_is_mixed() {
    let (fixture, sandbox) = unfinished(OUTDATED_TERMS);
    for _ in 0..2 {
        sandbox.sinodal(RESUME).exits(0);
        assert_fresh_answer(fixture, &sandbox);
        sandbox.forget_findings("out");
    }
    assert_eq!(sandbox.sittings("out")[2], 0);
}

#[test]
fn batches_that_are_no_longer_asked_for_are_kept_and_cause_no_warning() {
    let (fixture, sandbox) = unfinished("spread-fit");
    let mut options = document(&sandbox, "options");
    options["placement"] = "starts".into();
    put_document(&sandbox, "options", &options);
    let before = sandbox.stored_evaluations("out");
    sandbox.sinodal(RESUME).exits(0);
    assert_fresh_answer(fixture, &sandbox);
    assert_eq!(sandbox.stored_evaluations("out"), before + sandbox.sittings("out")[1]);
}

#[test]
fn a_chunk_that_no_longer_decodes_is_redone_beside_those_that_do() {
    let (fixture, sandbox) = unfinished("stiff-sweep");
    let store = Connection::open(sandbox.path("out/run.db")).unwrap();
    let batch: Vec<u8> = store.query_row("SELECT batch FROM chunks", [], |row| row.get(0)).unwrap();
    let key = [&batch[..], &0_u64.to_le_bytes(), &3_u64.to_le_bytes()].concat();
    let (update, result) = ("UPDATE chunks SET result = ?, checksum = ? WHERE first = 0", b"another layout");
    store.execute(update, params![result, checksum(&key, result)]).unwrap();
    drop(store);
    sandbox.sinodal(RESUME).exits(0);
    assert_mixed_answer(fixture, &sandbox, "out");
    assert!(!sandbox.path("out/run.damaged.db").exists());
    assert_eq!(sandbox.sittings("out")[1], 9);
}

#[test]
fn a_document_that_no_longer_decodes_is_made_again_from_the_chunks() {
    for name in ["header", "options", "findings", "ending"] {
        let (fixture, sandbox) = unfinished("stiff-sweep");
        fixture.copy_store(&sandbox, "out");
        put_document(&sandbox, name, &"another layout".into());
        sandbox.sinodal(RESUME).exits(0).says("saved 4 whole results");
        assert_mixed_answer(fixture, &sandbox, "out");
        assert_eq!(sandbox.sittings("out")[1], 0);
    }
}

#[test]
fn an_unfinished_run_of_a_later_release_is_left_alone() {
    let (_, sandbox) = unfinished("stiff-sweep");
    let mut header = document(&sandbox, "header");
    header["numerics_version"] = (NUMERICS_VERSION + 1).into();
    put_document(&sandbox, "header", &header);
    sandbox.sinodal(RESUME).exits(2).says("upgrade to finish it");
    assert_eq!(sandbox.stored_evaluations("out"), 6);
}

fn document(sandbox: &Sandbox, name: &str) -> Value {
    let store = Connection::open(sandbox.path("out/run.db")).unwrap();
    let query = "SELECT content FROM documents WHERE name = ?";
    serde_json::from_slice(&store.query_row(query, [name], |row| row.get::<_, Vec<u8>>(0)).unwrap()).unwrap()
}

/// With a checksum that matches, as another release would have written it.
fn put_document(sandbox: &Sandbox, name: &str, value: &Value) {
    let content = value.to_string().into_bytes();
    let row = params![name, checksum(name.as_bytes(), &content), content];
    let store = Connection::open(sandbox.path("out/run.db")).unwrap();
    store.execute("REPLACE INTO documents VALUES (?, ?, ?)", row).unwrap();
}

fn checksum(key: &[u8], content: &[u8]) -> i64 {
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(key), content).cast_signed()
}
