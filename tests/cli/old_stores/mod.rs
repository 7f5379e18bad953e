//! The second promise: what a release stored opens in every later one. `tests/stores/README.md` says how to add to it.

mod fixture;
mod resuming;
mod studies;

use std::fs;

use fixture::{Fixture, PINNED_FILES};
use sinodal_experiment::NUMERICS_VERSION;
use studies::STUDIES;

use crate::support::{Process, Sandbox};

#[test]
fn report_writes_the_same_answer_from_every_finished_store() {
    for fixture in Fixture::all() {
        let sandbox = Sandbox::new();
        fixture.copy_store(&sandbox, "out");
        sandbox.sinodal("report out").exits(0);
        fixture.assert_same_answer(&sandbox, "out");
    }
}

/// Workers and stored results are trusted by this number, so it must change with any bit of a result.
#[test]
fn the_numerics_version_stands_for_the_pinned_bytes() {
    for study in STUDIES {
        let (sandbox, fixture) = (study.sandbox(), Fixture::latest(study));
        assert!(fixture.version <= NUMERICS_VERSION, "{fixture} needs a rise of NUMERICS_VERSION");
        sandbox.run(&format!("--threads 1 {}", study.flags));
        fixture.assert_same_answer(&sandbox, "out");
    }
}

#[test]
#[ignore = "writes fixtures; one that exists has been released, and is left alone"]
fn add_missing_fixtures() {
    let program = std::env::var("FIXTURES_FROM").unwrap_or(env!("CARGO_BIN_EXE_sinodal").to_owned());
    for fixture in Fixture::all().filter(|fixture| !fixture.path("").exists()) {
        let sandbox = fixture.study.sandbox();
        let line = format!("run study.toml --out out --threads 1 {}", fixture.study.flags);
        Process::start(&mut sandbox.program(&program, &line)).finish().exits(0);
        assert_eq!(sandbox.json("out/run.json")["numerics_version"], fixture.version, "for {fixture}");
        let compact = "UPDATE chunks SET worker = 'node:1'; PRAGMA journal_mode = DELETE; PRAGMA page_size = 512; VACUUM";
        sandbox.edit_store("out", compact);
        fs::create_dir_all(fixture.path("")).unwrap();
        for name in ["run.db", "summary.json"].iter().chain(&PINNED_FILES) {
            if sandbox.path("out").join(name).exists() {
                fs::copy(sandbox.path("out").join(name), fixture.path(name)).unwrap();
            }
        }
    }
}
