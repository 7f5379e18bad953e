//! The store and outputs that one numerics version made of one study.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use serde_json::Value;

use super::studies::{Pinned, STUDIES};
use crate::support::Sandbox;

/// Compared byte for byte, where the experiment writes them.
pub(super) const PINNED_FILES: [&str; 2] = ["results.csv", "simulation.csv"];

/// Warnings that a pinned study rightly gets, and that its fixture is too old to have.
const ADDED_WARNINGS: [&str; 1] = ["sigma-reads-measurement"];

#[derive(Clone, Copy)]
pub(super) struct Fixture {
    pub(super) study: &'static Pinned,
    pub(super) version: u32,
}

impl fmt::Display for Fixture {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} of numerics version {}", self.study.name, self.version)
    }
}

impl Fixture {
    pub(super) fn all() -> impl Iterator<Item = Fixture> {
        STUDIES.iter().flat_map(|study| study.versions.iter().map(move |&version| Fixture { study, version }))
    }

    /// The one whose bytes this build must give.
    pub(super) fn latest(study: &'static Pinned) -> Fixture {
        Fixture { study, version: *study.versions.last().unwrap() }
    }

    pub(super) fn is_latest(&self) -> bool {
        self.version == Fixture::latest(self.study).version
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(format!("tests/stores/numerics-{}/{}/{name}", self.version, self.study.name))
    }

    pub(super) fn summary(&self) -> Value {
        serde_json::from_slice(&fs::read(self.path("summary.json")).unwrap()).unwrap()
    }

    pub(super) fn copy_store(&self, sandbox: &Sandbox, folder: &str) {
        sandbox.write(&format!("{folder}/run.db"), fs::read(self.path("run.db")).unwrap());
    }

    /// The store as a kill would have left it, with the first half of its chunks.
    pub(super) fn copy_unfinished_store(&self, sandbox: &Sandbox, folder: &str) {
        self.copy_store(sandbox, folder);
        sandbox.forget_findings(folder);
        sandbox
            .edit_store(folder, "DELETE FROM chunks WHERE rowid > (SELECT (count(*) + 1) / 2 FROM chunks)");
    }

    pub(super) fn assert_same_answer(&self, sandbox: &Sandbox, folder: &str) {
        self.assert_same_tables(sandbox, folder);
        self.assert_summary_kept(&sandbox.json(&format!("{folder}/summary.json")));
    }

    pub(super) fn assert_same_tables(&self, sandbox: &Sandbox, folder: &str) {
        for name in PINNED_FILES {
            let [found, pinned] = [sandbox.path(folder).join(name), self.path(name)];
            assert_eq!(fs::read_to_string(found).ok(), fs::read_to_string(pinned).ok(), "{name}, for {self}");
        }
    }

    pub(super) fn assert_summary_kept(&self, summary: &Value) {
        let (old, mut new) = (self.summary(), summary.clone());
        let is_old = |warning: &Value| old["warnings"].as_array().unwrap().contains(warning);
        let is_added = |warning: &Value| ADDED_WARNINGS.iter().any(|code| warning["code"] == *code);
        new["warnings"].as_array_mut().unwrap().retain(|warning| is_old(warning) || !is_added(warning));
        assert_kept(&old, &new, &format!("{self}, at summary"));
    }
}

/// A later release may add fields, and may change none.
fn assert_kept(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let path = format!("{path}.{key}");
                assert_kept(old, new.get(key).unwrap_or_else(|| panic!("nothing for {path}")), &path);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).for_each(|(old, new)| assert_kept(old, new, path));
        }
        _ => assert_eq!(new, old, "for {path}"),
    }
}
