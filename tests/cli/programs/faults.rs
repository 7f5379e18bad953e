//! Programs that misbehave.

use super::*;
use crate::support::{number, warning};

#[test]
fn each_way_to_fail_has_its_own_status() {
    let script = r#"read -r line; get a
        case $a in
            1.0) echo '{"y": 1}'; exit 3 ;;
            2.0) echo '{"error": "dry cell"}' ;;
            3.0) ;;
            4.0) echo '{"y": NaN}' ;;
        esac"#;
    let sandbox = sweep(script, "");
    sandbox.sinodal("run study.toml --out out").exits(1).says("all 4 points failed");
    assert_eq!(column(&sandbox, "status"), ["program-failed", "program-error", "bad-output", "not-finite"]);
    assert_eq!(kept(&sandbox).len(), 4);
}

#[test]
fn a_timeout_is_a_status_and_leaves_no_process() {
    let script = format!("read -r line; get a\nif [ $a = 2.0 ]; then {HANG}; fi\necho '{{\"y\": 1}}'");
    for keys in ["", "persistent = true"] {
        let sandbox = sweep(&script, &format!("timeout = '1s'\n{keys}"));
        // The worker stays up, so that it is the timeout which ends them.
        let mut cluster = crate::support::Cluster::start(&sandbox, "state", 0, "");
        cluster.add_worker("--threads 2 --allow-commands");
        cluster.client("submit study.toml --wait --out out").exits(0);
        assert_eq!(column(&sandbox, "status"), ["ok", "timeout", "ok", "ok"]);
        wait_until_all_have_ended(&sandbox);
    }
}

#[test]
fn without_a_timeout_a_slow_point_among_fast_ones_is_waited_for() {
    let sandbox = sweep("read -r line; get a; [ $a = 4.0 ] && sleep 1.5; echo '{\"y\": 1}'", "");
    assert_eq!(sandbox.run("--threads 1")["failed"], 0);
}

#[test]
fn what_a_program_leaves_running_is_neither_waited_for_nor_kept() {
    let sandbox = sweep("sleep 600 & echo $! >>\"$notes/pids\"; echo '{\"y\": 1}'", "");
    assert_eq!(sandbox.run("")["failed"], 0);
    wait_until_all_have_ended(&sandbox);
}

#[test]
fn a_flood_on_either_stream_blocks_nothing_and_is_cut_short() {
    let script = r#"read -r line; get a
        case $a in
            1.0) head -c 3000000 /dev/zero; echo; echo '{"y": 1}' ;;
            2.0) head -c 3000000 /dev/zero >&2; echo '{"y": 1}' ;;
            3.0) yes ;;
            4.0) yes >&2 ;;
        esac"#;
    let sandbox = sweep(script, "timeout = '2s'");
    sandbox.run("--threads 2");
    assert_eq!(column(&sandbox, "status"), ["ok", "ok", "timeout", "timeout"]);
    let size = |folder: &String| {
        ["stdout", "stderr"].map(|name| sandbox.read(&format!("{folder}/{name}.txt")).len())
    };
    let mut sizes: Vec<_> = kept(&sandbox).iter().map(size).collect();
    sizes.sort_unstable();
    assert_eq!(sizes, [[0, 65536], [65536, 0]]);
}

#[test]
fn a_program_need_not_read_a_request_that_overfills_its_pipe() {
    let rest =
        "outputs = ['y']\n[experiment]\nkind = 'simulate'\ntimes = { from = 0, to = 1, count = 20000 }";
    let sandbox = study("echo '{\"error\": \"unread\"}'", rest);
    sandbox.sinodal("run study.toml --out out").exits(1).says("unread");
}

#[test]
fn a_persistent_program_that_dies_fails_only_a_point_that_kills_a_fresh_one() {
    let script = r#"echo >>"$notes/starts"
        while read -r line; do
            get a; answered=$((answered + 1))
            [ $answered = 4 ] || [ $a = 5.0 ] && exit 9
            echo "{\"y\": $a}"
        done"#;
    let sandbox = sweep(script, "persistent = true");
    sandbox.run("--threads 1 --set parameters.a.max=8 --set experiment.levels=8");
    for row in sandbox.table("out/results.csv") {
        match row.number("a") {
            5.0 => assert_eq!(row.text("status"), "program-failed"),
            a => assert_eq!(row.number("y"), a),
        }
    }
    assert_eq!(lines(&sandbox, "starts").len(), 4);
}

#[test]
fn a_second_answer_is_never_taken_for_the_next_points() {
    let sandbox = sweep(r#"while read -r line; do printf '{"y": 1}\n{"y": 2}\n'; done"#, "persistent = true");
    sandbox.sinodal("run study.toml --out out").exits(1).says("more than one JSON object");
}

#[test]
fn a_program_killed_from_outside_is_tried_once_more() {
    // Itself, a solver under its shell, and one that ends as Java does.
    for death in ["kill -9 $$", "sh -c 'kill -9 $$' || exit", "trap 'exit 143' TERM; kill $$"] {
        let script = format!(r#"if mkdir "$notes/once" 2>/dev/null; then {death}; fi; echo '{{"y": 1}}'"#);
        assert_eq!(sweep(&script, "").run("")["failed"], 0, "{death}");
    }
}

#[test]
fn one_failure_among_thousands_is_kept_and_one_command_repeats_it() {
    let script = r#"while read -r line; do
            get a
            case $a in 1234.0) echo 'half done' >log.txt; echo 'singular matrix' >&2; exit 3 ;; esac
            echo "{\"y\": $a}"
        done"#;
    let sandbox = sweep(script, "persistent = true");
    sandbox.write("points.csv", (0..2000).fold("a\n".to_owned(), |table, row| format!("{table}{row}\n")));
    let flags = "--set parameters.a={min=0,max=2000} --set experiment.design='table' --set experiment.file='points.csv'";
    let run = sandbox.sinodal(&format!("run study.toml --out out {flags}")).exits(0);
    let [folder] = &kept(&sandbox)[..] else { panic!("{:?}", kept(&sandbox)) };
    run.says("singular matrix").says(&format!("sinodal repeat {folder}"));
    assert!(warning(&sandbox.json("out/summary.json"), "failed-evaluations").starts_with("1 of 2000"));
    assert_eq!(sandbox.read(&format!("{folder}/stderr.txt")), "singular matrix\n");
    assert_eq!(sandbox.read(&format!("{folder}/folder/log.txt")), "half done\n");
    assert_eq!(number(&sandbox.json(&format!("{folder}/evaluation.json")), "values.0"), 1234.0);

    // It is the stored program that runs.
    fs::remove_file(sandbox.path("model.sh")).unwrap();
    sandbox.sinodal(&format!("repeat {folder}")).exits(1).says("\"a\":1234.0").says("  singular matrix");
    sandbox.sinodal("repeat out").exits(2).says("failed-evaluations");
}

#[test]
fn only_a_few_failures_are_kept_and_only_so_much_of_each() {
    let sandbox = sweep("head -c 2100000 /dev/zero >huge; ln -s \"$notes/study.toml\" link; exit 1", "");
    sandbox.sinodal("run study.toml --out out --set experiment.levels=12").exits(1);
    let folders = kept(&sandbox);
    assert_eq!(folders.len(), 5);
    assert_eq!(sandbox.read(&format!("{}/left-out.txt", folders[0])), "huge: 2100000 bytes\n");
    assert_eq!(fs::read_dir(sandbox.path(&format!("{}/folder", folders[0]))).unwrap().count(), 1);
    sandbox.run("--set model.command=['echo','{\"y\":1}']");
    assert!(!sandbox.path("out/failed-evaluations").exists());
}
