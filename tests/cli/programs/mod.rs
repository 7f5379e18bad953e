//! Models that are external programs. These are `sh` scripts, so that the tests need nothing installed.

mod batches;
mod broken_workers;
mod experiments;
mod faults;
mod files;
mod pest;
mod refusals;
mod stopping;
mod tasks;
mod workers;

use std::fs;

pub(crate) use experiments::{FIT, LINE};

use crate::support::{Sandbox, wait_until};

/// `$notes` is a folder that outlives the evaluation, and `get a` sets `$a` from the request in `$line`.
const PRELUDE: &str = r#"#!/bin/sh
notes=$1
get() { rest=${line#*\"$1\":}; eval "$1=\${rest%%[,\}]*}"; }
"#;

const SWEEP: &str = "
    [parameters]
    a = { min = 1, max = 4 }
    [experiment]
    kind = 'sweep'
    design = 'grid'
    levels = 4
";

/// `rest` goes on from `[model]`.
pub(crate) fn study(script: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_script("model.sh", &format!("{PRELUDE}{script}\n"));
    let notes = sandbox.path("");
    let model =
        format!("[model]\nkind = 'command'\ncommand = ['./model.sh', {notes:?}]\nfiles = ['model.sh']");
    sandbox.write("study.toml", format!("{model}\n{rest}"));
    sandbox
}

/// A sweep of `a` over 1, 2, 3 and 4, whose script prints `y`.
pub(crate) fn sweep(script: &str, keys: &str) -> Sandbox {
    study(script, &format!("outputs = ['y']\n{keys}\n{SWEEP}"))
}

pub(crate) fn column(sandbox: &Sandbox, name: &str) -> Vec<String> {
    sandbox.table("out/results.csv").iter().map(|row| row.text(name).to_owned()).collect()
}

pub(crate) fn lines(sandbox: &Sandbox, name: &str) -> Vec<String> {
    fs::read_to_string(sandbox.path(name)).unwrap_or_default().lines().map(str::to_owned).collect()
}

/// The folders of failed evaluations, from the sandbox.
fn kept(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("out/failed-evaluations")).into_iter().flatten();
    entries.map(|entry| format!("out/failed-evaluations/{}", entry.unwrap().file_name().display())).collect()
}

/// Notes `a` in `calls`, and answers with it.
pub(crate) const ECHO: &str = r#"echo $a >>"$notes/calls"; echo "{\"y\": $a}""#;

/// Hangs with a child, a child without its environment, and one that has left its group. Notes the four ids.
const HANG: &str = r#"
    sleep 600 & first=$!
    env -i sleep 600 & second=$!
    setsid sleep 600 >/dev/null 2>&1 &
    printf '%s\n' $$ $first $second $! >>"$notes/pids"
    wait"#;

#[track_caller]
fn wait_until_all_have_ended(sandbox: &Sandbox) {
    let pids = lines(sandbox, "pids");
    assert!(!pids.is_empty());
    // A process that only waits to be reaped has no command line.
    let has_ended = |pid: &String| fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default().is_empty();
    wait_until("the program and its descendants have ended", || pids.iter().all(has_ended));
}
