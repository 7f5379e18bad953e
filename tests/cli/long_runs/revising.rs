//! A new title or timeout, `--retry-failed`, and `delete`.

use super::*;
use crate::programs::{self, ECHO, LINE, column, lines, study, sweep};
use crate::support::{Cluster, wait_until};

#[test]
fn a_new_title_keeps_the_run_and_reaches_its_report() {
    for keys in [SWEEP, FITS] {
        let sandbox = with_experiment(keys);
        sandbox.run("");
        let answer = sandbox.answer("out");
        sandbox.sinodal("run study.toml --out out --set title='Slope'").exits(0).says("finished before");
        sandbox.sinodal("report out").exits(0);
        assert!(sandbox.read("out/report.html").contains("<title>Slope"));
        assert_eq!(sandbox.answer("out"), answer);
    }
}

#[test]
fn a_coordinator_gives_a_running_run_its_new_title_and_timeout() {
    let sandbox = sweep(
        &format!(r#"read -r line; get a; [ $a != 4.0 ] || {{ echo >>"$notes/slow"; sleep 600; }}; {ECHO}"#),
        "",
    );
    let mut cluster = Cluster::start(&sandbox, "state", 0, "");
    cluster.add_worker("--threads 1 --allow-commands");
    let run = cluster.submit("study.toml");
    cluster.wait_for_status("three are stored", |status| status["runs"][0]["done"] == 3);
    wait_until("the last has begun", || lines(&sandbox, "slow").len() == 1);
    assert_eq!(cluster.submit("study.toml --set title='Wells'"), run);
    assert_eq!(cluster.status()["runs"][0]["title"], "Wells");
    cluster.client(&format!("delete {run}")).exits(2).says("cancel it first");
    cluster.client("submit study.toml --set title='Wells' --set model.timeout='1s' --out out").exits(0);
    assert_eq!(column(&sandbox, "status"), ["ok", "ok", "ok", "timeout"]);
    // One more call is the control, since the worker has had no success under the new timeout.
    assert_eq!((lines(&sandbox, "calls").len(), lines(&sandbox, "slow").len()), (4, 2));
    cluster.client("submit study.toml --set title='Springs' --set model.timeout='1s' --out out").exits(0);
    assert!(sandbox.read("out/report.html").contains("<title>Springs"));

    cluster.client(&format!("delete {run}")).exits(0);
    cluster.client(&format!("delete {run}")).exits(2).says("no run");
    assert_eq!(std::fs::read_dir(sandbox.path("state/runs")).unwrap().count(), 0);
    cluster.restart_coordinator();
    assert!(cluster.status()["runs"][0].is_null());
}

#[test]
fn only_the_failed_points_are_evaluated_again_also_under_a_new_timeout() {
    let script = format!(
        r#"while read -r line; do
            get a
            case $a in
                7.0) sleep 1.5 ;;
                20.0|21.0) [ -e "$notes/mended" ] || {{ echo '{{"error": "no licence"}}'; continue; }} ;;
                33.0) [ -e "$notes/mended" ] || exit 1 ;;
            esac
            {ECHO}
        done"#
    );
    let sandbox = sweep(&script, "persistent = true\n[objective]\nminimize = 'abs(y - 22.4)'");
    let line = "run study.toml --set parameters.a.max=65 --set experiment.levels=65";
    sandbox.sinodal(&format!("{line} --out out --set model.timeout='1s'")).exits(0).says("--retry-failed");
    sandbox.write("mended", "");
    sandbox.write("calls", "");
    sandbox
        .sinodal(&format!("{line} --out out --threads 1 --set model.timeout='1m' --retry-failed"))
        .exits(0);
    assert_eq!(lines(&sandbox, "calls"), ["7.0", "20.0", "21.0", "33.0"]);
    assert!(!sandbox.path("out/failed-evaluations").exists());
    sandbox.sinodal(&format!("{line} --out calm")).exits(0);
    assert_eq!(sandbox.answer("out"), sandbox.answer("calm"));
}

#[test]
fn a_fit_that_met_a_passing_fault_gets_the_bytes_of_one_that_did_not() {
    let script = format!(
        r#"[ "$(cat "$notes/calls" 2>/dev/null | wc -l)" != 3 ] || ! mkdir "$notes/fault" || exit 1{LINE}"#
    );
    for placement in ["spread", "starts"] {
        let sandbox = study(&script, &format!("{}[data]\nfile = 'data.csv'", programs::FIT));
        sandbox.write("data.csv", "t,y\n0,1\n1,3\n2,4\n3,8\n");
        let line = format!("run study.toml --threads 1 --set experiment.starts=2 --placement {placement}");
        for out in ["out", "calm"] {
            sandbox.sinodal(&format!("{line} --out {out}")).exits(0);
        }
        assert_ne!(sandbox.answer("out"), sandbox.answer("calm"));
        sandbox.sinodal(&format!("{line} --out out --retry-failed")).exits(0);
        assert_eq!(sandbox.answer("out"), sandbox.answer("calm"));
        assert!(sandbox.sittings("out")[1] < sandbox.sittings("calm")[0]);
    }
}

#[test]
fn a_failure_that_repeats_gives_the_same_bytes_again() {
    for keys in [SWEEP, SOBOL, SWEEPS] {
        let sandbox = with_experiment(keys);
        let failed =
            sandbox.run("--set parameters.a.max=0.5 --set parameters.b.max=0.5")["failed"].as_i64().unwrap();
        let cluster = Cluster::start(&sandbox, "state", 1, "");
        for flag in ["", "--retry-failed"] {
            cluster
                .client(&format!(
                    "submit study.toml --set parameters.a.max=0.5 --set parameters.b.max=0.5 --out far {flag}"
                ))
                .exits(0);
        }
        assert_eq!(sandbox.answer("far"), sandbox.answer("out"));
        assert!(failed > 0 && (keys == SWEEPS || sandbox.sittings("far")[1] == failed));
    }
}
