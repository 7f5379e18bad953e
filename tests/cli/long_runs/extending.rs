//! `run --extend`

use super::*;
use crate::programs::{ECHO, lines, sweep};

#[test]
fn an_extended_run_has_the_bytes_of_a_fresh_one_and_pays_for_nothing_twice() {
    let cases = [
        (SWEEP, "experiment.samples", ""),
        (&SWEEP.replace("sobol", "random"), "experiment.samples", ""),
        (SOBOL, "experiment.samples", ""),
        (MORRIS, "experiment.trajectories", ""),
        (FIT, "experiment.starts", "--placement starts"),
        (FIT, "experiment.starts", "--placement spread"),
        (FITS, "robustness.replicates", "--placement starts"),
        (FITS, "robustness.replicates", "--placement spread"),
        (SWEEPS, "robustness.replicates", ""),
    ];
    for (keys, size, flags) in cases {
        let sandbox = with_experiment(keys);
        sandbox.run(&format!("--set {size}=45 {flags}"));
        sandbox.sinodal(&format!("run study.toml --out grown {flags}")).exits(0);
        sandbox.sinodal(&format!("run study.toml --out grown --set {size}=45")).exits(2).says("run --extend");
        for count in [40, 45] {
            sandbox.sinodal(&format!("run study.toml --out grown --extend --set {size}={count}")).exits(0);
        }
        assert_eq!(sandbox.answer("grown"), sandbox.answer("out"), "{keys}");
        assert_eq!(sandbox.read("grown/report.html"), sandbox.read("out/report.html"), "{keys}");
        // A fit looks again at its best point, where that has changed.
        let extra = sandbox.sittings("grown").iter().sum::<i64>() - sandbox.sittings("out")[0];
        assert!(extra == 0 || (keys == FIT && extra <= 8), "{extra} more for {keys}");
        sandbox.sinodal("report grown").exits(0);
        assert_eq!(sandbox.answer("grown"), sandbox.answer("out"), "{keys}");
    }
}

#[test]
fn rows_added_to_a_table_are_all_that_a_program_is_asked() {
    let sandbox = sweep(&format!("read -r line; get a; {ECHO}"), "");
    let line =
        "run study.toml --out out --extend --set experiment.design='table' --set experiment.file='a.csv'";
    for table in ["a\n1\n2\n", "a\n1\n2\n4\n3\n", "a\n1\n2\n4\n3\n"] {
        sandbox.write("a.csv", table);
        sandbox.sinodal(&format!("{line} --threads 1")).exits(0);
    }
    assert_eq!(lines(&sandbox, "calls"), ["1.0", "2.0", "4.0", "3.0"]);
    sandbox.write("a.csv", "a\n1\n2\n3\n4\n4\n");
    sandbox.sinodal(line).exits(2).says("point 2 would not stay");
}

#[test]
fn what_would_change_a_stored_result_is_refused_and_nothing_is_lost() {
    let grid = "kind = 'sweep'\ndesign = 'grid'\nlevels = 3";
    for (keys, flags, reason) in [
        (SWEEP, "experiment.samples=16", "it is smaller"),
        (SWEEP, "experiment.samples=64 --set seed=3", "seed was not set"),
        (&SWEEP.replace("sobol", "lhs"), "experiment.samples=64", "in place of `lhs`"),
        (grid, "experiment.levels=5", "only `samples`"),
        (SWEEPS, "experiment.samples=9", "only `replicates` can grow"),
    ] {
        let sandbox = with_experiment(keys);
        sandbox.run("");
        let answer = sandbox.answer("out");
        sandbox.sinodal(&format!("run study.toml --out out --extend --set {flags}")).exits(2).says(reason);
        assert_eq!(sandbox.answer("out"), answer);
    }
}

#[test]
fn an_extended_run_that_is_damaged_keeps_its_results() {
    let sandbox = with_experiment(SWEEP);
    sandbox.run("--task-size 4");
    let line = "run study.toml --out out --extend --task-size 4 --set experiment.samples=64";
    sandbox.sinodal(line).exits(0);
    sandbox.edit_store("out", "UPDATE chunks SET checksum = 0 WHERE first = 0");
    sandbox.sinodal(line).exits(0).says("is damaged");
    assert_eq!(sandbox.sittings("out"), [32, 32, 4]);
}
