//! Programs that take many points in one line.

use super::*;
use crate::support::{Cluster, assert_close, number};

/// Answers a single request or a batch with `y = a + b t`, or without times with `a` plus a share of its seed and
/// index. `on_point` is awk that may exit, or set `why` to refuse the point. It notes the size of each request.
fn script(on_point: &str) -> String {
    format!(
        r#"while read -r line; do echo "$line" | awk -v notes="$notes" '
        function list(key, into) {{
            if (!match($0, "\"" key "\":(\\[[^]]*|[^],}}]*)")) return 0
            text = substr($0, RSTART + length(key) + 3, RLENGTH - length(key) - 3); sub(/^\[/, "", text)
            return split(text, into, ",")
        }}
        {{
            count = list("seed", seeds); list("a", as); list("b", bs); list("index", rows); times = list("times", t)
            print count >>(notes "/sizes")
            for (i = 1; i <= count; i++) {{
                a = as[i] + 0; why = "null"; y = ""
                {on_point}
                for (j = 1; j <= times; j++) y = y (j > 1 ? "," : "") sprintf("%.17g", a + bs[i] * t[j])
                y = times ? "[" y "]" : sprintf("%.17g", a + seeds[i] % 7 / 8 + 1000 * rows[i])
                all = all (i > 1 ? "," : "") y; errors = errors (i > 1 ? "," : "") why
            }}
            if ($0 ~ /"seed":\[/) print "{{\"y\": [" all "], \"error\": [" errors "]}}"
            else print "{{\"y\": " all ", \"error\": " errors "}}"
        }}' || exit 1; done"#
    )
}

const SIXTY: &str = "--set parameters.a.max=60 --set experiment.levels=60";

/// Runs the study one point at a time and then with each `batch`, and gives the largest request of the first of those.
#[track_caller]
fn assert_batches_change_no_byte(sandbox: &Sandbox, flags: &str, batches: &[&str]) -> usize {
    sandbox.sinodal(&format!("run study.toml --out single --overwrite {flags}")).exits(0);
    let largest = |batch: &&str| {
        sandbox.write("sizes", "");
        sandbox.run(&format!("--threads 2 {flags} --set model.batch={batch}"));
        assert_eq!(sandbox.answer("out"), sandbox.answer("single"), "{flags} {batch}");
        lines(sandbox, "sizes").iter().map(|size| size.parse().unwrap()).max().unwrap()
    };
    batches.iter().map(largest).collect::<Vec<usize>>()[0]
}

#[test]
fn each_point_of_a_batch_has_the_seed_and_the_row_that_it_would_have_alone() {
    let sandbox = sweep(&script(""), "");
    assert_eq!(assert_batches_change_no_byte(&sandbox, SIXTY, &["7", "auto", "1000"]), 7);
    let last = sandbox.table("out/results.csv").pop().unwrap();
    assert_eq!(last.number("y").floor(), 59_060.0);
    let repeated = "--set experiment.repeats=3 --set model.persistent=true";
    assert_eq!(assert_batches_change_no_byte(&sandbox, repeated, &["4"]), 4);
    let sobol = "--set experiment={kind='sensitivity',method='sobol',samples=8,repeats=2}";
    assert_eq!(assert_batches_change_no_byte(&sandbox, sobol, &["5"]), 5);
}

#[test]
fn a_request_is_one_line_of_lists_with_the_times_once() {
    let echo = r#"read -r line; echo "$line" >"$notes/line"; echo '{"y": [[1, 2], [3, 4]]}'"#;
    let sandbox = sweep(echo, "batch = 2");
    sandbox
        .run("--threads 1 --set experiment.levels=2 --set experiment.times=[0,5] --set parameters.w='dry'");
    let line = sandbox.json("line");
    assert_eq!(line["parameters"], serde_json::json!({"a": [1.0, 4.0], "w": ["dry", "dry"]}));
    assert_eq!((line["times"].to_string(), line["index"].to_string()), ("[0.0,5.0]".into(), "[0,1]".into()));
    assert_eq!(line["seed"].as_array().unwrap().len(), 2);
    assert_eq!([column(&sandbox, "y@0"), column(&sandbox, "y@5")], [["1.0", "3.0"], ["2.0", "4.0"]]);
}

#[test]
fn populations_conditions_and_synthetic_data_go_in_batches() {
    let sandbox =
        study(&script(""), &format!("persistent = true\n{FIT}[data]\nfile = 'data.csv'\nby = 'site'"));
    sandbox.write("data.csv", "site,t,y\nA,0,1\nA,1,3\nB,2,4\nB,3,8\n");
    assert_batches_change_no_byte(&sandbox, "", &["9"]);
    // By hand: Sxy = 11 and Sxx = 5.
    assert_close(number(&sandbox.json("out/summary.json"), "best.parameters.b"), 2.2, 1e-6);
    let population = "--set experiment={kind='fit',method='ga',max_evaluations=60,repeats=2}";
    assert_eq!(assert_batches_change_no_byte(&sandbox, population, &["9"]), 9);
    let synthetic = "--set data={truth={a=1,b=2},times=[1,2,3]} --set experiment={kind='sweep',design='lhs',samples=6} \
                     --set robustness.replicates=2";
    assert_eq!(assert_batches_change_no_byte(&sandbox, synthetic, &["3"]), 3);
}

#[test]
fn a_point_that_spoils_its_batch_fails_alone() {
    let faults = r#"if (a == 5) why = "\"dry\""
        if (a == 20) exit 1
        if (a == 21) { print "{\"y\": []}"; exit }
        if (a == 50) { print "{\"error\": \"wet\"}"; exit }"#;
    let sandbox = sweep(&script(faults), "persistent = true");
    assert_batches_change_no_byte(&sandbox, SIXTY, &["auto", "16"]);
    let statuses = column(&sandbox, "status");
    let failed: Vec<_> = (1..)
        .zip(&statuses)
        .filter(|(_, status)| *status != "ok")
        .map(|(a, status)| (a, &**status))
        .collect();
    assert_eq!(
        failed,
        [(5, "program-error"), (20, "program-failed"), (21, "bad-output"), (50, "program-error")]
    );
    assert_eq!(kept(&sandbox).len(), 4);
    let crashed = kept(&sandbox).into_iter().find(|folder| folder.contains("program-failed")).unwrap();
    sandbox.sinodal(&format!("repeat {crashed}")).exits(1).says(r#""a":[20.0]"#);
}

#[test]
fn a_timeout_is_for_each_request_and_fails_only_a_point_that_is_slow_alone() {
    let sandbox = sweep(&script(r#"if (a == 3) system("sleep 600")"#), "batch = 2\ntimeout = '2s'");
    sandbox.run("--threads 1");
    assert_eq!(column(&sandbox, "status"), ["ok", "ok", "timeout", "ok"]);
}

#[test]
fn a_broken_worker_changes_no_byte_of_a_batch() {
    let sandbox = sweep(&script(r#"if (ENVIRON["BROKEN"] || a == 33) exit 1"#), "batch = 8");
    sandbox.run(SIXTY);
    let mut cluster = Cluster::start(&sandbox, "state", 0, "--lease 5m");
    let mut command = sandbox.command("worker --threads 1 --allow-commands --access state/access.json");
    let _broken = crate::support::Process::start(command.env("BROKEN", "1"));
    sandbox.write("sizes", "");
    let waiting = cluster.start_client(&format!("submit study.toml --out far {SIXTY}"));
    wait_until("it has failed", || lines(&sandbox, "sizes").len() > 8);
    cluster.add_worker("--threads 1 --allow-commands");
    waiting.finish().exits(0);
    assert_eq!(sandbox.answer("far"), sandbox.answer("out"));
}
