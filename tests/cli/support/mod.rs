//! A folder to work in, and the means to run `sinodal` there and read what it wrote.

mod cluster;
mod mock;
mod process;
mod store;

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

pub(crate) use cluster::Cluster;
pub(crate) use mock::MockWorker;
pub(crate) use process::{Finished, Process, wait_until};
use serde_json::Value;

pub(crate) struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub(crate) fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub(crate) fn with_study(text: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("study.toml", text);
        sandbox
    }

    pub(crate) fn with_example(name: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.sinodal(&format!("init {name} .")).exits(0);
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn write_script(&self, name: &str, content: &str) {
        self.write(name, content);
        fs::set_permissions(self.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `line` is split at spaces. The developer's own settings are kept out.
    pub(crate) fn command(&self, line: &str) -> Command {
        self.program(env!("CARGO_BIN_EXE_sinodal"), line)
    }

    pub(crate) fn program(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path())
            .env("XDG_CONFIG_HOME", self.path("config"));
        for (name, _) in
            std::env::vars().filter(|(name, _)| name.starts_with("SINODAL_") || name.starts_with("SLURM_"))
        {
            command.env_remove(name);
        }
        command
    }

    pub(crate) fn start(&self, line: &str) -> Process {
        Process::start(&mut self.command(line))
    }

    pub(crate) fn sinodal(&self, line: &str) -> Finished {
        self.start(line).finish()
    }

    /// Runs study.toml afresh into `out`, which must succeed, and gives the summary.
    pub(crate) fn run(&self, flags: &str) -> Value {
        self.sinodal(&format!("run study.toml --out out --overwrite {flags}")).exits(0);
        self.json("out/summary.json")
    }

    /// The two files that promise the same bytes.
    pub(crate) fn answer(&self, folder: &str) -> [String; 2] {
        ["summary.json", "results.csv"].map(|name| self.read(&format!("{folder}/{name}")))
    }

    pub(crate) fn table(&self, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Row(BTreeMap<String, String>);

impl Row {
    pub(crate) fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub(crate) fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("no number in {column} of {self:?}"))
    }
}

/// The number at a dotted path.
#[track_caller]
pub(crate) fn number(json: &Value, path: &str) -> f64 {
    let value = json.pointer(&format!("/{}", path.replace('.', "/")));
    value.and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {path} in {json:#}"))
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "{found} is not within {relative} of {expected}"
    );
}

/// A fit's parameters, each with its estimate and standard error.
#[track_caller]
pub(crate) fn assert_estimates(summary: &Value, expected: &[(&str, f64, f64)]) {
    for (name, estimate, error) in expected {
        assert_close(number(summary, &format!("best.parameters.{name}")), *estimate, 1e-5);
        assert_close(number(summary, &format!("standard_errors.{name}")), *error, 1e-4);
    }
}

/// The message of the warning with this code.
#[track_caller]
pub(crate) fn warning<'a>(summary: &'a Value, code: &str) -> &'a str {
    let found = summary["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    found.unwrap_or_else(|| panic!("no warning {code} in {summary:#}"))["message"].as_str().unwrap()
}
