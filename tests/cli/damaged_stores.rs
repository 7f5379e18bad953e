//! A full disk, and stores that were damaged while nobody was looking.

use std::fs;

use crate::crashes::assert_resumed;
use crate::support::{Cluster, Process, Sandbox};
use crate::unruly_workers::QUICK_SWEEP;

const SAMPLES: i64 = 20_000;
const FLAGS: &str = "--task-size 100";
const DAMAGES: [fn(&Sandbox, &str); 3] = [flip_a_result, truncate, ruin_the_header];

fn calm_run() -> Sandbox {
    let sandbox = Sandbox::with_study(&QUICK_SWEEP.replace("samples = 64", &format!("samples = {SAMPLES}")));
    sandbox.run(FLAGS);
    sandbox
}

fn edit(sandbox: &Sandbox, store: &str, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(sandbox.path(store)).unwrap();
    change(&mut bytes);
    sandbox.write(store, bytes);
}

fn flip_a_result(sandbox: &Sandbox, store: &str) {
    let query = "SELECT substr(result, -32) FROM chunks WHERE first >= 10000 ORDER BY first";
    let tail: Vec<u8> = rusqlite::Connection::open(sandbox.path(store))
        .unwrap()
        .query_row(query, [], |row| row.get(0))
        .unwrap();
    edit(sandbox, store, |bytes| {
        let place = bytes.windows(tail.len()).rposition(|window| window == tail).unwrap();
        bytes[place] ^= 1;
    });
}

fn truncate(sandbox: &Sandbox, store: &str) {
    edit(sandbox, store, |bytes| bytes.truncate(bytes.len() * 3 / 4));
}

fn ruin_the_header(sandbox: &Sandbox, store: &str) {
    edit(sandbox, store, |bytes| bytes[..4096].fill(0xAA));
}

#[track_caller]
fn assert_mostly_saved(sandbox: &Sandbox, folder: &str) {
    assert!(sandbox.answer(folder) == sandbox.answer("out"));
    let sittings = sandbox.sittings(folder);
    assert!(sittings.len() == 2 && sittings[1] < SAMPLES / 2, "{sittings:?}");
}

#[test]
fn report_names_the_damage_and_run_saves_what_is_whole() {
    let sandbox = calm_run();
    for (index, damage) in DAMAGES.iter().enumerate() {
        let folder = format!("damaged-{index}");
        sandbox.write(&format!("{folder}/run.db"), fs::read(sandbox.path("out/run.db")).unwrap());
        damage(&sandbox, &format!("{folder}/run.db"));
        sandbox.sinodal(&format!("report {folder}")).exits(1).says("is damaged");
        sandbox.sinodal(&format!("run study.toml --out {folder}")).exits(0).says("is damaged");
        assert_mostly_saved(&sandbox, &folder);
        assert!(sandbox.path(&folder).join("run.damaged.db").exists());
    }
}

#[test]
fn a_coordinator_never_hands_out_a_damaged_store_and_a_submission_mends_it() {
    let sandbox = calm_run();
    for (index, damage) in DAMAGES.iter().enumerate() {
        let mut cluster = Cluster::start(&sandbox, &format!("state-{index}"), 1, "");
        let run = cluster.submit(&format!("study.toml {FLAGS}"));
        cluster.client("submit study.toml --wait").exits(0);
        cluster.coordinator = None;
        damage(&sandbox, &format!("state-{index}/runs/{run}/run.db"));
        cluster.restart_coordinator();
        let fetched = cluster.client(&format!("fetch {run} --out mended-{index}")).says("is damaged");
        assert_ne!(fetched.code, Some(0));
        cluster.client(&format!("submit study.toml --out mended-{index}")).exits(0);
        assert_mostly_saved(&sandbox, &format!("mended-{index}"));
    }
}

#[test]
fn a_full_disk_stops_the_run_with_the_cause_and_it_resumes() {
    let sandbox = calm_run();
    let line = format!("run study.toml --out full --threads 1 {FLAGS}");
    let mut limited = sandbox.program("sh", "-c");
    limited.arg(format!("ulimit -f 400; exec \"$0\" {line}")).arg(env!("CARGO_BIN_EXE_sinodal"));
    Process::start(&mut limited).finish().exits(1).says("full/run.db").says("disk is full");
    let before = sandbox.assert_mid_run("full");
    sandbox.sinodal(&line).exits(0);
    assert_resumed(&sandbox, "full", before);
}

#[test]
fn a_salvaged_fit_keeps_its_placement_and_so_its_results() {
    let fit = "kind = 'fit'\nmethod = 'ga'\nstarts = 1\nmax_evaluations = 300";
    let sandbox = Sandbox::with_study(&format!("{}{fit}", crate::same_bytes::MODEL));
    sandbox.run("--placement spread --task-size 8");
    let calm = sandbox.answer("out");
    let lost = sandbox.stored("out", "SELECT evaluations FROM chunks WHERE rowid = 1");
    let spoil = "UPDATE chunks SET checksum = 0 WHERE rowid = 1";
    rusqlite::Connection::open(sandbox.path("out/run.db")).unwrap().execute_batch(spoil).unwrap();
    sandbox.sinodal("run study.toml --out out --placement starts").exits(0).says("is damaged");
    assert_eq!(sandbox.answer("out"), calm);
    assert_eq!(sandbox.sittings("out")[1], lost);
}
