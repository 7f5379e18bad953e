//! The same bytes, stopping and resuming, more draws, and replicates.

use super::*;
use crate::same_bytes::assert_same_in;

fn curved(rest: &str) -> Sandbox {
    let model = "[model]\nkind = 'ode'\nstates.y = { initial = 1, rate = 'a * y^b' }\nderived.last = 'value_at(y, 5)'";
    with_data(model, "a = { min = 0, max = 5 }\nb = { min = -1, max = 1 }", KNOWN, rest)
}

#[test]
fn the_draws_are_the_same_everywhere() {
    assert_same_in(&curved("draws = 400\nstarts = 2\nmax_evaluations = 20000\ntimes = [6]"));
}

#[test]
fn a_stopped_run_shows_its_draws_and_resumes_where_it_was() {
    let sandbox = formula("a * t", "a = {}", KNOWN, "draws = 4000\nchains = 8");
    sandbox.run("--threads 1");
    let cut = |folder: &str, batches: u32| {
        sandbox.write(&format!("{folder}/run.db"), std::fs::read(sandbox.path("out/run.db")).unwrap());
        sandbox.forget_findings(folder);
        sandbox.edit_store(folder, &format!("DELETE FROM chunks WHERE batch IN (SELECT batch FROM chunks GROUP BY batch ORDER BY max(rowid) DESC LIMIT {batches})"));
    };
    // The simulation, the bands and the last stage of draws.
    cut("late", 3);
    sandbox.sinodal("report late --partial").exits(0).prints("The run is unfinished");
    let draws = number(&sandbox.json("late/summary.json"), "draws") as usize;
    assert!((1000..4000).contains(&draws) && sandbox.table("late/results.csv").len() == draws, "{draws}");
    let kept = sandbox.stored_evaluations("late");
    sandbox.sinodal("run study.toml --out late").exits(0);
    assert_eq!(sandbox.answer("late"), sandbox.answer("out"));
    assert_eq!(sandbox.sittings("late")[1], sandbox.sittings("out")[0] - kept);

    cut("early", 9);
    sandbox.sinodal("run study.toml --out early --threads 2").exits(0);
    sandbox.sinodal("report early").exits(0);
    assert_eq!(sandbox.answer("early"), sandbox.answer("out"));
    assert_eq!(sandbox.read("early/report.html"), sandbox.read("out/report.html"));
}

#[test]
fn more_draws_keep_the_warm_up() {
    let sandbox = formula("a * t", "a = {}", KNOWN, "");
    sandbox.run("--set experiment.draws=800");
    sandbox.sinodal("run study.toml --out grown --set experiment.draws=200").exits(0);
    sandbox.sinodal("run study.toml --out grown --set experiment.draws=800 --extend").exits(0);
    assert_eq!(sandbox.answer("grown"), sandbox.answer("out"));
    assert!(sandbox.sittings("grown")[1] < sandbox.sittings("out")[0] - 2000);
    let more_starts = "--set experiment.draws=800 --set experiment.starts=20";
    sandbox.run(more_starts);
    sandbox.sinodal(&format!("run study.toml --out grown --extend {more_starts}")).exits(0);
    assert_eq!(sandbox.answer("grown"), sandbox.answer("out"));
}

#[test]
fn credible_intervals_get_their_coverage() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\noutputs.y = 'a * t'\nderived.twice = '2 * a'\n[parameters]\na = {}\n\
         [data]\ntruth.a = 2\ntimes = [1, 2, 3, 4, 5]\nnoise = { kind = 'normal', level = 1.5 }\n\
         [objective]\nlikelihood = 'normal'\n[experiment]\nkind = 'sample'\ndraws = 400\nstarts = 1\n\
         [robustness]\nreplicates = 80\nvary.'objective.sigma' = [1.5, 0.3]",
    );
    let summary = sandbox.run("");
    // With a fifth of the true sigma, an interval reaches 0.39 standard errors each way.
    for (cell, coverage, tolerance) in [(0, 0.95, 0.075), (1, 0.305, 0.16)] {
        assert_near(number(&summary, &format!("cells.{cell}.parameters.a.coverage")), coverage, tolerance);
        assert_near(number(&summary, &format!("cells.{cell}.parameters.a.rmse")), SLOPE[1], 0.05);
        assert_near(number(&summary, &format!("cells.{cell}.responses.twice.median")), 4.0, 0.2);
    }
}
